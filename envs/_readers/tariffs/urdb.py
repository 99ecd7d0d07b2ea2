"""From a URDB record to `Tariff`'s arguments.

A field is billed, or is known to leave the bill alone, or is named in a warning.
"""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from longcycle.envs._model import MONTHS, STEP_NAMES, WEEKDAYS, YEAR
from longcycle.envs._readers.request import quote
from longcycle.envs._readers.tariffs.urdb_record import Fields
from longcycle.envs._readers.tariffs.urdb_tiers import (
    ListedTier,
    Period,
    in_blocks,
    in_one_unit,
    number_in,
    tidy,
)
from longcycle.envs._support import InputError

_HOURS = 24
_KW_PER_HP = 0.7457
_USUAL_DEMAND_MINUTES = 15
_PER_MONTH = {"day": YEAR / 12, "month": 1.0, "year": 1 / 12}
# What names a rate, dates it, or says who may take it. A site has one meter, so further ones cost nothing.
_HARMLESS = re.compile(
    r"id|label|uri|revisions|approved|isdefault|eiaid|supersedes|sector|servicetype|country|(start|end)date"
    r"|latestupdate|source(parent)?|phasewiring|voltage.*|peakkw(capacity|husage)(min|max|history)|demandunit"
    r"|.*toulabels|fixedchargeeaaddl"
)
_PROSE = re.compile(r"description|.*comments")


def _items(key: str, value: object, count: int | None = None) -> list[Any]:
    if not isinstance(value, list) or not value or len(value) != (count or len(value)):
        cause = "missing" if value is None else f"not a list of {count or 'one or more'} items"
        raise InputError(f"{key} is {cause}: download the record again, with all its details")
    return value


def _runs(hours: np.ndarray) -> list[tuple[int, int]]:
    """(from, to) of each stretch of the clock that is true. One may run over midnight."""
    edges = np.flatnonzero(np.diff(hours, prepend=False, append=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    if len(runs) > 1 and hours[0] and hours[-1]:
        return [*runs[1:-1], (runs[-1][0], runs[0][1])]
    return runs


def _windows(applies: np.ndarray) -> list[dict[str, Any]]:
    """Few windows that cover, without overlap, what is true by month, weekday or weekend, and hour."""
    months = defaultdict(list)
    for month, days in zip(MONTHS, applies, strict=True):
        working, resting = map(_runs, days)
        for hours in sorted({*working, *resting}):
            weekdays = WEEKDAYS[:5] * (hours in working) + WEEKDAYS[5:] * (hours in resting)
            months[hours, weekdays].append(month)
    return [{"hours": hours, "weekdays": days, "months": its} for (hours, days), its in months.items()]


class _Reading:
    def __init__(self, record: Fields) -> None:
        self.record = record
        self.warnings: list[str] = []
        self.unbilled: dict[str, Any] = {}

    def periods(self, key: str) -> list[Period]:
        given = self.record.take(key)
        return [
            self.period(f"{key}[{n}]", item) for n, item in enumerate(_items(key, given) if given else ())
        ]

    def period(self, key: str, given: Any) -> Period:
        if isinstance(given, Mapping) and len(given) == 1:  # the bulk download names its list of tiers
            (given,) = given.values()
        tiers, sells = list[ListedTier](), []
        for n, item in enumerate(_items(key, given)):
            if not isinstance(item, Mapping):
                raise InputError(f'{key}[{n}] is {quote(str(item))}: write a tier as {{"rate": 0.1}}')
            tier = Fields(item)
            if (rate := tier.take("rate")) is None:
                self.warnings.append(f"{key}[{n}] has no rate, which is taken as 0.")
            rate = number_in(f"{key}[{n}].rate", rate or 0)
            price = tidy(rate + number_in(f"{key}[{n}].adj", tier.take("adj", 0)))
            unit = str(tier.take("unit", tiers[0].unit if tiers else "kWh"))
            tiers.append(ListedTier(f"{key}[{n}]", price, unit, tier.take("max")))
            if key.startswith("energy") and (sell := tier.take("sell")) is not None:
                sells.append(number_in(f"{key}[{n}].sell", sell))
            self.unbilled |= {f"{key}.{name}": value for name, value in tier.left().items()}
        if len(set(sells)) > 1:
            self.warnings.append(f"{key} pays for export by tier, and all export earns the first's price.")
        sell, units = sells[0] if sells else None, {tier.unit.strip().lower() for tier in tiers[:-1]}
        if len(units) == 2 and "kwh" in units and any(tier.is_block for tier in tiers[:-1]):
            return in_blocks(tiers, sell)
        if len(units) > 1:
            first = quote(tiers[0].unit)
            self.warnings.append(f"{key} has tiers in several units, and all are read in {first}.")
        return in_one_unit(tiers, sell)

    def numbered(self, key: str, given: object, count: int, periods: list[Period]) -> list[int]:
        found = [number_in(f"an item of {key}", n) for n in _items(key, given, count)]
        for n in found:
            if n not in range(len(periods)):
                known = "only period 0" if len(periods) == 1 else f"periods 0 to {len(periods) - 1}"
                raise InputError(f"an item of {key} is {n:g}, but the record prices {known}: mend that item")
        return [int(n) for n in found]

    def schedule(self, kind: str, periods: list[Period]) -> np.ndarray:
        """The period of each month, weekday or weekend, and hour."""
        tables = []
        for key in (f"{kind}weekdayschedule", f"{kind}weekendschedule"):
            rows = self.record.take(key, [[0] * _HOURS] * 12 if len(periods) == 1 else None)
            tables.append([self.numbered(key, row, _HOURS, periods) for row in _items(key, rows, 12)])
        return np.stack(tables, axis=1)

    def kw_in(self, key: str, unit: str) -> float:
        """The kW in the unit of power that `unit` names."""
        if "kva" in unit.lower():
            self.warnings.append(f"{key} is in kVA, and is billed as kW: right only at a power factor of 1.")
        return _KW_PER_HP if "hp" in unit.lower() else 1.0

    def tier_unit(self, period: Period) -> tuple[str, float]:
        """`Rate.tier_unit`, and the factor that takes the record's amounts to it."""
        found = re.fullmatch(r"kwh(/(?:kw|kva|hp))?( daily)?", period.unit.strip().lower())
        if not found:
            raise InputError(f"energyratestructure has the unit {quote(period.unit)}: give it in kWh")
        if not period.above:
            return "kWh", 1.0
        unit = "kWh" + "/kW" * bool(found[1]) + "/day" * bool(found[2])
        return unit, 1 / self.kw_in("a tier of energyratestructure", period.unit)

    def rates(self, pays_export: bool) -> list[dict[str, Any]]:
        periods = self.periods("energyratestructure")
        if not periods:
            self.warnings.append("energy has no price, so energy is free: set tariff.rates.")
            return [{"price": 0.0}]
        schedule, key = self.schedule("energy", periods), "fueladjustmentsmonthly"
        fuel = np.array([number_in(key, x) for x in _items(key, self.record.take(key, [0] * 12), 12)])
        rates = []
        for period in dict.fromkeys(periods):
            applies = np.array([other == period for other in periods])[schedule]
            unit, size = self.tier_unit(period)
            for added in np.unique(fuel).tolist():
                terms = {
                    "price": tidy(period.prices[0] + added),
                    "export_price": period.sell if pays_export else None,
                    "tiers": period.tiers(added=added, size=size),
                    "tier_unit": unit,
                }
                rates += [terms | when for when in _windows(applies & (fuel == added)[:, None, None])]
        return rates

    def charges(self, key: str, periods: list[Period], schedule: np.ndarray) -> list[dict[str, Any]]:
        """One for each period that costs something. Periods share one if only their months differ."""
        unit = str(self.record.take(key, "kW"))
        if not re.fullmatch(r"(kw|kva|hp)( daily)?", unit.strip().lower()):
            raise InputError(f"{key} is {quote(unit)}: give demand in kW, kVA or hp")
        size, days = self.kw_in(key, unit), _PER_MONTH["day" if "daily" in unit.lower() else "month"]
        if days > 1:
            self.warnings.append(f"{key} is by the day, and is billed on the month's peak for 365/12 days.")
        merged: list[tuple[Period, np.ndarray]] = []
        for n, period in enumerate(periods):
            applies = schedule == n
            if min(period.prices) < 0:
                self.warnings.append(
                    f"a demand price of {min(period.prices):g} is a credit: billed, but not planned for."
                )
            if not (any(period.prices) and applies.any()):
                continue
            for other, covered in merged:
                if other == period and not covered[applies.any(axis=(1, 2))].any():
                    covered |= applies
                    break
            else:
                merged.append((period, applies))
        charges = []
        for period, applies in merged:
            first, *also = _windows(applies)
            tiers = period.tiers(price_factor=days / size, size=size)
            charges.append(
                {"price_per_kw": period.prices[0] * days / size, "tiers": tiers, "also": also}
                | first
                | {"credit": min(period.prices) < 0}
            )
        return charges

    def ratchet(self) -> dict[str, Any]:
        share = number_in("lookbackpercent", self.record.take("lookbackpercent", 0), least=0, most=100)
        back = self.record.take("lookbackrange", 0)
        flags = _items("lookbackmonths", self.record.take("lookbackmonths", [False] * 12), 12)
        months = [month for month, counts in zip(MONTHS, flags, strict=True) if counts]
        if not share:
            return {}
        if not (back or months):
            self.warnings.append("lookbackpercent comes with no months, and is applied over the last 11.")
        return {
            "ratchet": share / 100 if share > 1 else share,
            "ratchet_lookback": round(number_in("lookbackrange", back or 11, least=1)),
            "ratchet_months": months or MONTHS,
        }

    def all_hours_charges(self, tiers_follow_peak: bool) -> list[dict[str, Any]]:
        """Tiers of kWh per kW follow a ratchet too, so a charge that costs nothing may have to carry it."""
        charges = self.priced_at_all_hours()
        ratchet = self.ratchet() if charges or tiers_follow_peak else {}
        return [charge | ratchet for charge in charges or [{"price_per_kw": 0.0}] * bool(ratchet)]

    def priced_at_all_hours(self) -> list[dict[str, Any]]:
        if not (periods := self.periods("flatdemandstructure")):
            return []
        given = self.record.take("flatdemandmonths", [0] * 12 if len(periods) == 1 else None)
        by_month = np.array(self.numbered("flatdemandmonths", given, 12, periods))
        return self.charges("flatdemandunit", periods, np.tile(by_month[:, None, None], (1, 2, _HOURS)))

    def time_of_use_charges(self) -> list[dict[str, Any]]:
        periods = self.periods("demandratestructure")
        return self.charges("demandrateunit", periods, self.schedule("demand", periods)) if periods else []

    def monthly(self, key: str, unit_key: str, older_key: str) -> float:
        """An amount for each month. A record that has it under both its names is billed once."""
        unit = str(self.record.take(unit_key, "$/month"))
        amount = number_in(key, self.record.take(key, 0))
        if not amount:
            return number_in(older_key, self.record.take(older_key, 0))
        span = unit.rpartition("/")[2].strip().lower()
        if span not in _PER_MONTH:
            raise InputError(f"{unit_key} is {quote(unit)}: set it to $/day, $/month or $/year")
        if key == "mincharge" and span == "year":
            self.unbilled[key] = f"{amount:g} a year"
            return 0.0
        if (older := self.record.take(older_key, amount)) != amount:
            self.unbilled[older_key] = older
        return amount * _PER_MONTH[span]

    def export_rule(self, settled: bool, paid: bool) -> None:
        rule = str(self.record.take("dgrules", "Net Metering" if self.record.take("usenetmetering") else ""))
        if not rule or settled or (paid and "net billing instantaneous" in rule.lower()):
            return
        billed = "each step's export earns the record's sell price" if paid else "export is unpaid here"
        remedy = "net_metering=true" if "net metering" in rule.lower() else "export_price"
        self.warnings.append(f"dgrules is {quote(rule)}, but {billed}. If you qualify, set tariff.{remedy}.")

    def demand_minutes(self, needed: bool) -> int | None:
        """The window on which demand is metered, if the bill depends on a peak."""
        stated = (
            number_in("demandwindow", self.record.take("demandwindow", 0), least=0) or _USUAL_DEMAND_MINUTES
        )
        if not needed:
            return None
        minutes = min(STEP_NAMES, key=lambda known: abs(known - stated))
        if minutes != stated:
            self.warnings.append(f"demandwindow is {stated:g} minutes, and is taken as {minutes}.")
        return minutes

    def notes(self) -> list[str]:
        """What is left of the record, once all that can be billed has been taken."""
        record = self.record
        named = ", ".join(
            quote(str(text), 120) for text in (record.take("name"), record.take("utility")) if text
        )
        notes = [f"URDB record: {named or 'unnamed'}. Holidays are billed as ordinary days."]
        for name in ("flatdemandunit", "demandrateunit", "coincidentrateunit"):
            record.take(name)  # a unit without prices
        for name, value in (record.left() | self.unbilled).items():
            if _PROSE.fullmatch(name):
                words = quote(" ".join(str(value).split()), 240)
                notes.append(f"The record says, in words that set no price here: {words}.")
            elif not _HARMLESS.fullmatch(name):
                shown = quote(json.dumps(value, ensure_ascii=False, default=str), 90)
                self.warnings.append(f"{name[:60]} is not billed: {shown}.")
        return notes + [f"Warning: in the tariff, {text}" for text in dict.fromkeys(self.warnings)]


def terms_of_record(record: Fields, given: Mapping[str, Any]) -> dict[str, Any]:
    """`Tariff`'s arguments, notes among them. `given` are the user's own, which may settle export."""
    reading = _Reading(record)
    rates = reading.rates(pays_export=not ("export_price" in given or given.get("net_metering")))
    settled = bool({"export_price", "net_metering"} & set(given))
    reading.export_rule(settled, paid=any(rate.get("export_price") for rate in rates))
    tiers_follow_peak = any("/kW" in rate.get("tier_unit", "") for rate in rates)
    charges = reading.all_hours_charges(tiers_follow_peak) + reading.time_of_use_charges()
    return {
        "rates": rates,
        "demand_charges": charges,
        "demand_minutes": reading.demand_minutes(needed=bool(charges) or tiers_follow_peak),
        "fixed_per_month": reading.monthly("fixedchargefirstmeter", "fixedchargeunit", "fixedmonthlycharge"),
        "minimum_per_month": reading.monthly("mincharge", "minchargeunit", "minmonthlycharge"),
        "notes": tuple(reading.notes()),
    }

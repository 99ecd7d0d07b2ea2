"""What a tariff bills by the month: demand charges, tiers, ratchets, credits, fixed and minimum charges.

A demand charge is paid as its peak rises. All the rest is settled on the month's last step.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model.calendar import MONTH_DAYS, MONTH_STARTS, WEEK, month_of
from longcycle.envs._model.rates import MOST_TIERS, cover
from longcycle.envs._model.tariff import Tariff, charges_of, rates_of
from longcycle.envs._support import InputError, called_kernel, lean_kernel, number

# A day has `gone` days of its month's `length` before it. It `closes` a bill or not; `growth` is escalation.
_DAY = np.dtype(
    [(name, np.int64) for name in ("month", "weekday", "gone", "length", "closes")] + [("growth", np.float64)]
)
_SLOT = np.dtype([("charges", np.int64), ("ladder", np.int64)])  # a bit for each that applies; or -1 for none
_TIERS = ("tiers", np.float64, (MOST_TIERS, 2))  # from 0 on, and then padded with infinite amounts
_CHARGE = np.dtype(
    [("price", np.float64), ("ratchet", np.float64), _TIERS]
    + [(name, np.int64) for name in ("months", "lookback", "ratchet_months", "remembers")]
)
_LADDER = np.dtype([_TIERS, ("per_day", np.int64), ("per_kw", np.int64)])

# A meter's `totals` open with these. Then come each charge's peak, each ladder's kWh, and for each
# charge the peaks of earlier months, the latest first.
# The first two last until the true-up: net metering's credit, and what a later credit could still cancel.
CREDIT, REFUNDABLE, ENERGY_COST, DEMAND_COST, BILLED_KWH, BILLED_STEPS, SITE_PEAK, PEAKS = range(8)

# What a ratchet `remembers` of a month: at all hours the site's peak, even in months when it is not in force.
_ALL_HOURS, _OWN_PEAK = 4, 5  # a problem's digest holds these numbers


class Terms(NamedTuple):
    """A tariff's monthly terms, as kernels read them, VAT included.

    A ladder is a rate's tiers. Sets of months are bits.
    """

    days: np.ndarray  # with the day after the horizon
    slots: np.ndarray  # by month, weekday and step
    charges: np.ndarray
    ladders: np.ndarray
    fixed: float
    minimum: float
    net_metering: bool
    lookback: int  # the longest
    steps_per_hour: float
    last_step: int  # of a day
    above_kwh: np.ndarray  # by ladder and tier: a tier begins here at the latest
    true_up_month: int  # from 0
    yearly_netting: bool


class Meter(NamedTuple):
    terms: Terms
    totals: np.ndarray  # of the month so far


class MonthBill(NamedTuple):
    energy: float
    demand: float
    fixed: float
    minimum: float  # what raises the bill to the minimum


def _bits(flags: Any) -> np.ndarray:
    """The flags along the first axis, as the bits of whole numbers."""
    return np.tensordot(1 << np.arange(len(flags)), flags, 1)


def _padded(price: float, tiers: Sequence[Any], gross: float) -> list[tuple[float, float]]:
    own = [(np.inf if tier.above is None else tier.above, gross * tier.price) for tier in tiers]
    return [(0.0, gross * price), *own, *[(np.inf, 0.0)] * (MOST_TIERS - 1 - len(tiers))]


def _calendar(places: np.ndarray, weekdays: np.ndarray, growth: np.ndarray) -> np.ndarray:
    days = np.zeros(len(places), _DAY)
    days["month"], days["weekday"], days["growth"] = month_of(places), weekdays, growth
    days["gone"], days["length"] = places - MONTH_STARTS[days["month"]], MONTH_DAYS[days["month"]]
    days["closes"] = days["gone"] == days["length"] - 1
    days["closes"][-2] = True
    return days


def terms_of(
    tariff: Tariff, places: np.ndarray, weekdays: np.ndarray, growth: np.ndarray, steps: int
) -> Terms:
    """The arrays cover the horizon and the day after it."""
    slots, charges = np.zeros((12, WEEK, steps), _SLOT), np.zeros(len(tariff.demand_charges), _CHARGE)
    gross = 1 + tariff.vat
    for k, charge in enumerate(charges_of(tariff)):
        applies = cover(charge, steps)
        in_force = applies.any(axis=(1, 2))
        slots["charges"] |= applies.astype(np.int64) << k
        charges[k] = (
            gross * charge.price_per_kw,
            charge.ratchet,
            _padded(charge.price_per_kw, charge.tiers, gross),
            _bits(in_force),
            charge.ratchet_lookback if charge.ratchet else 0,
            _bits(np.isin(np.arange(1, 13), charge.ratchet_months)),
            _ALL_HOURS if applies[in_force].all() else _OWN_PEAK + k,
        )
    numbers: dict[tuple, int] = {}
    slots["ladder"] = -1
    for rate in (rate for rate in rates_of(tariff) if rate.tiers):
        slots["ladder"][cover(rate, steps)] = numbers.setdefault(
            (rate.price, rate.tiers, rate.tier_unit), len(numbers)
        )
    ladders = [
        (_padded(price, tiers, gross), "/day" in unit, "/kW" in unit) for price, tiers, unit in numbers
    ]
    above_kwh = np.full((len(ladders), MOST_TIERS), np.inf)
    for own, (_, tiers, _) in zip(above_kwh, numbers, strict=True):
        own[1 : 1 + len(tiers)] = [getattr(tier, "above_kwh", np.inf) for tier in tiers]
    return Terms(
        days=_calendar(places, weekdays, growth),
        slots=slots,
        charges=charges,
        ladders=np.array(ladders, _LADDER),
        fixed=gross * tariff.fixed_per_month,
        minimum=gross * tariff.minimum_per_month,
        net_metering=tariff.net_metering,
        lookback=int(charges["lookback"].max(initial=0)),
        steps_per_hour=steps / 24,
        last_step=steps - 1,
        above_kwh=above_kwh,
        true_up_month=tariff.true_up_month - 1,
        yearly_netting=tariff.yearly_netting,
    )


def bills_monthly(terms: Terms) -> bool:
    """Whether a bill is more than the sum of its steps."""
    return bool(
        len(terms.charges) or len(terms.ladders) or terms.fixed or terms.minimum or terms.net_metering
    )


def new_totals(terms: Terms, *shape: int) -> np.ndarray:
    """Of a meter that has seen nothing yet, or of an array of such meters."""
    return np.zeros((*shape, PEAKS + len(terms.ladders) + len(terms.charges) * (1 + terms.lookback)))


def checked_peaks(key: str, given: Any, charges: int) -> np.ndarray:
    """A peak in kW for each of so many demand charges, or an error that names `key`."""
    if not isinstance(given, list | tuple | np.ndarray) or np.shape(np.array(given, object)) != (charges,):
        raise InputError(f"{key} is {given!r}: give {charges} peak(s) in kW, one for each demand charge")
    return np.array([number(key, peak, least=0) for peak in given], np.float64)


def start_peaks(totals: np.ndarray, peaks_kw: np.ndarray) -> None:
    """Make the totals, of one meter or several, those of a month that has seen these peaks and no more."""
    totals[:] = 0.0
    totals[..., PEAKS : PEAKS + peaks_kw.shape[-1]] = peaks_kw
    totals[..., SITE_PEAK] = peaks_kw.max(axis=-1, initial=0.0)


@lean_kernel
def charges_now(terms: Terms, day: int, step: int) -> int:
    """A bit for each demand charge that applies."""
    today = terms.days[day]
    return terms.slots[today["month"], today["weekday"], step]["charges"]


@lean_kernel
def note_step(meter: Meter, today: np.record, step: int, grid_kwh: float, energy_cost: float) -> float:
    """Add a step to the month's totals. Return what it costs in higher peaks."""
    terms, totals = meter
    slot = terms.slots[today["month"], today["weekday"], step]
    demand_kw, cost = grid_kwh * terms.steps_per_hour, 0.0
    applying, k = slot["charges"], 0
    while applying:  # quicker than a loop over the charges, which the compiler would unroll
        if applying & 1 and demand_kw > totals[PEAKS + k]:
            cost += today["growth"] * terms.charges[k]["price"] * (demand_kw - totals[PEAKS + k])
            totals[PEAKS + k] = demand_kw
        applying, k = applying >> 1, k + 1
    billed_kwh = grid_kwh if terms.net_metering else max(grid_kwh, 0.0)
    if slot["ladder"] >= 0:
        totals[PEAKS + len(terms.charges) + slot["ladder"]] += billed_kwh
    totals[ENERGY_COST] += energy_cost
    totals[DEMAND_COST] += cost
    totals[BILLED_KWH] += billed_kwh
    totals[BILLED_STEPS] += 1.0
    totals[SITE_PEAK] = max(totals[SITE_PEAK], demand_kw)
    return cost


@lean_kernel
def tiered(tiers: np.ndarray, amount: float, unit: float) -> float:
    """What `amount` costs, where the tiers' own amounts count in this unit."""
    cost = tiers[0, 1] * amount
    for tier in range(1, len(tiers)):
        if amount > tiers[tier, 0] * unit:
            cost += (tiers[tier, 1] - tiers[tier - 1, 1]) * (amount - tiers[tier, 0] * unit)
    return cost


@lean_kernel
def _on_ladder(terms: Terms, n: int, kwh: float, unit: float) -> float:
    """What so many kWh cost on ladder `n`, whose own amounts count in this unit."""
    tiers, start = terms.ladders[n]["tiers"], 0.0
    cost = tiers[0, 1] * kwh
    for tier in range(1, len(tiers)):
        above = tiers[tier, 0] * unit if tiers[tier, 0] < np.inf else np.inf
        start = max(start, min(above, terms.above_kwh[n, tier]))
        if kwh > start:
            cost += (tiers[tier, 1] - tiers[tier - 1, 1]) * (kwh - start)
    return cost


@lean_kernel
def _energy_part(meter: Meter, today: np.record, demand_kw: float) -> float:
    """The month's energy at its tiers' prices. Under net metering, a surplus climbs the same tiers."""
    terms, totals = meter
    cost, whole_kwh = totals[ENERGY_COST], abs(totals[BILLED_KWH])
    days = totals[BILLED_STEPS] / (terms.last_step + 1)
    for n in range(len(terms.ladders) if whole_kwh > 0 else 0):
        ladder = terms.ladders[n]
        unit = (days if ladder["per_day"] else 1) * (demand_kw if ladder["per_kw"] else 1)
        dearer = _on_ladder(terms, n, whole_kwh, unit) / whole_kwh - ladder["tiers"][0, 1]
        cost += today["growth"] * dearer * totals[PEAKS + len(terms.charges) + n]
    return cost


@lean_kernel
def _demand_part(meter: Meter, today: np.record) -> tuple[float, float]:
    """The month's demand charges with their tiers and ratchets, and the site's demand after any ratchet.

    The month's peaks join those of earlier months.
    """
    terms, totals = meter
    cost, demand_kw = totals[DEMAND_COST], totals[SITE_PEAK]
    for k in range(len(terms.charges)):
        charge, peak = terms.charges[k], totals[PEAKS + k]
        earlier = totals[PEAKS + len(terms.charges) + len(terms.ladders) + k * terms.lookback :]
        billed, all_hours = peak, charge["remembers"] == _ALL_HOURS
        for back in range(charge["lookback"] - 1, -1, -1):
            if charge["ratchet_months"] >> (today["month"] - 1 - back) % 12 & 1:
                billed = max(billed, charge["ratchet"] * earlier[back])
            earlier[back] = earlier[back - 1] if back else totals[SITE_PEAK] if all_hours else peak
        if charge["months"] >> today["month"] & 1:
            cost += today["growth"] * (tiered(charge["tiers"], billed, 1.0) - charge["price"] * peak)
        demand_kw = max(demand_kw, billed) if all_hours else demand_kw
    return cost, demand_kw


@called_kernel
def close_month(meter: Meter, today: np.record) -> MonthBill:
    """The bill of the month that ends with `today`. The totals start again."""
    terms, totals = meter
    demand, demand_kw = _demand_part(meter, today)
    energy = _energy_part(meter, today, demand_kw)
    if terms.net_metering:
        energy -= totals[CREDIT]
        energy, totals[CREDIT] = max(energy, 0.0), max(-energy, 0.0)
    fixed, minimum = today["growth"] * terms.fixed, today["growth"] * terms.minimum
    short = max(minimum - (energy + demand + fixed), 0.0) if minimum else 0.0
    if terms.yearly_netting:  # a refund never takes an earlier month below its minimum
        refund = min(totals[CREDIT], totals[REFUNDABLE])
        above_minimum = min(energy, energy + demand + fixed + short - minimum) if minimum else energy
        totals[CREDIT] -= refund
        totals[REFUNDABLE] += above_minimum - refund
        energy -= refund
    first = CREDIT if today["month"] == terms.true_up_month else ENERGY_COST
    for place in range(first, PEAKS + len(terms.charges) + len(terms.ladders)):
        totals[place] = 0.0
    return MonthBill(energy, demand, fixed, short)


@lean_kernel
def metered(
    meter: Meter | None, day: int, step: int, grid_kwh: float, energy_cost: float
) -> tuple[float, float]:
    """A step's whole bill, given what its energy costs; and the part that is demand charges."""
    if meter is None:
        return energy_cost, 0.0
    today, totals = meter.terms.days[day], meter.totals
    demand_cost = note_step(meter, today, step, grid_kwh, energy_cost)
    if step < meter.terms.last_step or not today["closes"]:
        return energy_cost + demand_cost, demand_cost
    paid_energy, paid_demand = totals[ENERGY_COST], totals[DEMAND_COST]
    month = close_month(meter, today)
    demand_cost += month.demand - paid_demand
    return energy_cost + (month.energy - paid_energy) + demand_cost + month.fixed + month.minimum, demand_cost

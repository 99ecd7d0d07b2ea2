"""Tables of plain values. Each is both a CSV file of a run and a data frame of a `Study`."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import YEAR
from longcycle.experiments._results import (
    BILL_PARTS,
    CashYear,
    Purchase,
    Results,
    Summary,
    flows_of,
    power_kw,
)

_BILL = ("days", "import_kwh", "export_kwh", *BILL_PARTS, "total", "peak_kw")
_PURCHASE = (
    "verdict",
    "solar_kw",
    "size_kwh",
    "power_kw",
    "cost",
    "first_year_saving",
    "payback_years",
    "saving",
)


class Sheet(NamedTuple):
    header: list[str]
    rows: Sequence[Sequence[Any]]


def bill_sheet(results: Results, summary: Summary) -> Sheet:
    """A row for each month as it was, and then for each with what is advised."""
    bills, charges = summary.bills, results.record.problem.demand_charges
    sides = {
        "before": bills.before if bills else {},
        "after": bills.after.months if bills and bills.after else {},
    }
    rows = [
        [month, side, *(getattr(own, name) for name in _BILL), *own.peaks_kw]
        for side, months in sides.items()
        for month, own in months.items()
    ]
    return Sheet(["month", "battery", *_BILL, *(f"peak_{n + 1}_kw" for n in range(charges))], rows)


def cash_sheet(results: Results, summary: Summary) -> Sheet:
    decided = summary.decision
    years = flows_of(results, decided.policy, decided).by_year() if decided else []
    return Sheet([item.name for item in fields(CashYear)], [astuple(year) for year in years])


def size_sheet(results: Results, summary: Summary) -> Sheet:
    battery = results.record.problem.battery
    rows = [
        [own.solar_kw, own.size_kwh, power_kw(battery, own.size_kwh), own.saving] for own in summary.sizes
    ]
    return Sheet(["solar_kw", "size_kwh", "power_kw", "saving"], rows)


def _values(own: Purchase) -> list[Any]:
    payback = own.simple_payback_days / YEAR if own.simple_payback_days and own.cost else np.nan
    sizes = [own.solar_kw, own.battery_kwh, own.battery_kwh and own.power_kw]
    return [own.verdict, *sizes, own.cost, own.first_year_saving, payback, own.saving]


def option_sheet(summary: Summary) -> Sheet:
    options = summary.options or ({"battery": summary.decision} if summary.decision else {})
    rows = [["nothing", "do_not_buy", 0.0, 0.0, 0.0, 0.0, 0.0, np.nan, 0.0]]
    return Sheet(["option", *_PURCHASE], rows + [[name, *_values(own)] for name, own in options.items()])


def sensitivity_sheet(summary: Summary) -> Sheet:
    rows = [[case.input or "none", case.value, *_values(case)] for case in summary.sensitivity or ()]
    return Sheet(["input", "value", *_PURCHASE], rows)


def dispatch_sheet(results: Results, summary: Summary) -> Sheet:
    """The recommended policy on the recorded dates. Where no battery is advised or in place, it has none."""
    decided = summary.decision
    if not decided or not (columns := dict(results.policies[decided.policy][0].dispatch)):
        return Sheet(["time"], [])
    if not (decided.battery_kwh or results.record.problem.battery.installed_kwh):
        columns |= dict.fromkeys(("charge_kwh", "stored_kwh", "capacity_kwh"), np.zeros(len(columns["time"])))
        columns["grid_kwh"] = columns["no_battery_grid_kwh"]
    times = np.char.replace(np.datetime_as_string(columns.pop("time"), "m"), "T", " ").tolist()
    numbers = ((values.round(8) + 0.0).tolist() for values in columns.values())
    return Sheet(["time", *columns], list(zip(times, *numbers, strict=True)))

"""Tables of money and peaks: by period, by year and by recorded month."""

import calendar
import math
from collections.abc import Iterable
from dataclasses import replace

from longcycle.envs._model import YEAR
from longcycle.experiments._outputs.tables import SMALL_COST, TextTable
from longcycle.experiments._outputs.words import fixed, percent, quantity
from longcycle.experiments._project import Finance
from longcycle.experiments._results import (
    BILL_PARTS,
    FLOWS,
    HEALTH_LEFT,
    Bills,
    CashFlows,
    RunRecord,
    Summary,
)

_CASH_COLUMNS = {
    "lower_bills": "lower bills",
    "upkeep": "upkeep",
    "panels": "panels",
    "purchases": "batteries",
    "salvage": "salvage",
    "tax": "tax on savings",
    "write_offs": "tax saved by write-offs",
    "tax_credits": "tax credits",
    "net": "net",
    "discounted": "in today's money",
    "discounted_so_far": "so far",
}
_MONTHS_SHOWN = 12


def _decimals(amounts: Iterable[float]) -> int:
    return 2 if max(map(abs, amounts)) < SMALL_COST else 0


def money_table(cash: CashFlows, currency: str) -> TextTable:
    """Where the saving comes from, in at most five periods."""
    flows = dict(zip(FLOWS, cash.discounted, strict=True))
    lower, salvage = flows["lower_bills"], flows["salvage"][-1]
    spent = cash.discounted.sum(axis=0) - lower - flows["salvage"]
    days = len(lower) - 1
    unit, noun = (YEAR, "years") if days >= 2 * YEAR else (1, "days")
    length, last = math.ceil(days / unit / 5), math.ceil(days / unit)
    lines = {}
    for start in range(0, last, length):
        part = slice(start * unit, (start + length) * unit)
        ends = dict.fromkeys((start + 1, min(start + length, last)))
        lines[" to ".join(map(str, ends))] = (lower[part].sum(), spent[part].sum())
    decimals = _decimals([lower.sum(), spent.sum()])
    if round(salvage, decimals):
        lines["salvage"] = (0.0, salvage)
    lines["in all"] = (lower.sum(), salvage + spent.sum())
    rows = [[label, *(fixed(x, decimals) for x in (*pair, sum(pair)))] for label, pair in lines.items()]
    notes = [f"The mean over the futures, in {currency} discounted to today."]
    notes += ["Costs include upkeep and any tax."] * bool(flows["upkeep"].any() or flows["tax"].any())
    return TextTable("Where the money goes", [noun, "lower bills", "costs", "net"], rows, notes)


def cash_table(cash: CashFlows, currency: str, finance: Finance) -> TextTable:
    """A flow that is always 0 is left out."""
    years = cash.by_year()
    totals = {name: sum(getattr(year, name) for year in years) for name in _CASH_COLUMNS}
    decimals = _decimals(totals[name] for name in FLOWS)
    names = [name for name in _CASH_COLUMNS if name not in FLOWS or round(totals[name], decimals)]
    rows = [[str(year.year), *(fixed(getattr(year, name), decimals) for name in names)] for year in years]
    rows.append(["in all", *(fixed(totals[name], decimals) for name in names[:-1]), ""])
    notes = [
        "Against buying nothing; money in is above zero. Each is the mean over the simulated futures, so a "
        "purchase whose date varies is spread over several years. Only the last two columns are discounted."
    ]
    notes += ["The others include inflation."] * bool(finance.inflation)
    notes += ["The last year holds the worth of any write-offs that come later."] * bool(finance.tax)
    header = ["year", *(_CASH_COLUMNS[name] for name in names)]
    return TextTable(f"Cash flow by year, in {currency}", header, rows, [" ".join(notes)])


def month_name(month: str) -> str:
    year, number = month.rsplit("-", 1)
    return f"{calendar.month_abbr[int(number)]} {year}"


def shown_months(bills: Bills) -> list[str]:
    """The last twelve; or thirteen, where the record's last year begins inside a month."""
    months = list(bills.before)
    broken = len(months) > _MONTHS_SHOWN and not bills.before[months[-1]].whole
    return months[-(_MONTHS_SHOWN + broken) :]


def shown_bills(summary: Summary, record: RunRecord) -> Bills:
    """A study shows the bills after a purchase only if it advises one, or a battery is in place."""
    bills, decided = summary.bills, summary.decision
    assert bills
    advised = decided and (decided.battery_kwh or decided.solar_kw or record.problem.battery.installed_kwh)
    return bills if advised or not record.is_study else replace(bills, after=None)


def _bill_notes(summary: Summary, record: RunRecord, months: list[str]) -> list[str]:
    bills, own_peaks = shown_bills(summary, record), record.problem.own_peaks
    before, after = bills.before, bills.after
    notes = ["The recorded days, on their real dates and at the tariff's listed prices."]
    if any(before[month].export_kwh for month in months):
        notes.append(
            f"Import and export within one {record.problem.step_name} cancel; a meter may count each."
        )
    if after:
        bought = [f"{quantity(record.solar_kw)} kW of new panels"] * bool(record.solar_kw)
        if after.dropped_in:
            bought.append(
                f"a battery of {quantity(after.size_kwh)} kWh with {percent(HEALTH_LEFT)} of its life left"
            )
        elif after.size_kwh:
            bought.append("the batteries that the policy buys, in a scenario that holds the record")
        said = f"Before is with no battery. After is with {' and '.join(bought)}."
        if after.size_kwh:
            said += f" The controller was fitted on {'some of ' * bool(summary.holdout)}these days."
        notes.append(said)
        if set(months) - set(after.months):
            notes.append("A month that the horizon cannot give it a battery for is left blank.")
    if not all(before[month].whole for month in months):
        notes.append("‡ Days are missing. The others are billed, with the whole of any monthly charge.")
    if len(months) < len(before):
        notes.append(f"These are the last {len(months)} months; monthly_bills.csv has all {len(before)}.")
    return [*notes, own_peaks] if own_peaks else notes


def bill_table(summary: Summary, record: RunRecord) -> TextTable:
    """Before, and after if there is a battery. A part that is always 0 is left out."""
    bills = shown_bills(summary, record)
    months, before, after = shown_months(bills), bills.before, bills.after.months if bills.after else {}
    parts = [
        part for part in BILL_PARTS if any(getattr(own, part) for own in (*before.values(), *after.values()))
    ]
    parts = parts if parts[1:] else []
    columns: dict[str, list[float | None]] = {
        "kWh in": [before[month].import_kwh for month in months],
        "peak kW": [before[month].peak_kw for month in months],
        **{part: [getattr(before[month], part) for month in months] for part in parts},
        "bill": [before[month].total for month in months],
    }
    if after:
        changing = {
            "peak kW": "peak_kw",
            **{part: part for part in parts if part != "fixed"},
            "bill": "total",
        }
        for name, key in changing.items():
            columns[f"{name} after"] = [
                getattr(after[month], key) if month in after else None for month in months
            ]
        columns["saving"] = [
            before[month].total - after[month].total if month in after else None for month in months
        ]
    cells = [[month_name(month) + " ‡" * (not before[month].whole) for month in months] + ["in all"]]
    decimals = _decimals(before[month].total for month in months)
    for name, values in columns.items():
        known, is_peak = [x for x in values if x is not None], name.startswith("peak")
        whole = (max if is_peak else sum)(known) if len(known) == len(values) else None
        shown = [
            None if x is None else quantity(x) if "kW" in name else fixed(x, decimals)
            for x in (*values, whole)
        ]
        cells.append([text or "" for text in shown])
    rows = [list(row) for row in zip(*cells, strict=True)]
    title = f"The bill by month, in {summary.currency}"
    return TextTable(title, ["month", *columns], rows, _bill_notes(summary, record, months))

"""The charts that a client sees: the money over time, the map of sizes, and what would change the answer."""

from typing import Any

import numpy as np
from markupsafe import Markup

from longcycle.envs._model import YEAR
from longcycle.experiments._outputs.client import advises, change_of
from longcycle.experiments._outputs.money import month_name, shown_months
from longcycle.experiments._outputs.report.drawing import (
    AMBER,
    FAINT,
    GREY,
    INK,
    PALE,
    RED,
    TEAL,
    as_svg,
    bar_axes,
    new_axes,
    sampled_days,
)
from longcycle.experiments._outputs.words import VERDICTS, quantity, rounded, span
from longcycle.experiments._results import Bills, Case, Cell, Results, Summary, flows_of

_MOST_COLUMNS = 10


def _totals(axes: Any, time: np.ndarray, paid: np.ndarray, discounted: np.ndarray, worth: float) -> None:
    """The running total of a decision's money, as it is paid and in today's money."""
    axes.fill_between(time, paid, where=paid >= 0, interpolate=True, color=PALE, alpha=0.7, linewidth=0)
    axes.fill_between(time, paid, where=paid <= 0, interpolate=True, color=RED, alpha=0.22, linewidth=0)
    axes.plot(time, paid, color=TEAL, label="money ahead or behind, as it is paid")
    axes.plot(time, discounted, color=INK, linewidth=1.1, linestyle="--", label="the same in today's money")
    axes.plot(time[-1], discounted[-1], "o", color=INK, markersize=5, clip_on=False)
    place = {"xytext": (7, 0), "textcoords": "offset points", "va": "center", "annotation_clip": False}
    axes.annotate(f"net present\nvalue\n{rounded(worth)}", (time[-1], discounted[-1]), fontsize=9, **place)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_xlim(0, time[-1])
    axes.locator_params(axis="x", integer=True)
    axes.locator_params(axis="y", nbins=8)
    axes.yaxis.set_major_formatter(lambda value, _: quantity(value))


def draw_decision(axes: Any, results: Results, summary: Summary) -> None:
    """The money of what is advised; or else that of an example; or else the bills that go on."""
    decided, example, unit = summary.decision, results.record.example, YEAR if summary.days >= 2 * YEAR else 1
    axes.set(xlabel=f"{'years' if unit == YEAR else 'days'} from now")
    axes.set_ylabel(summary.currency, parse_math=False)
    if decided and advises(summary):
        flows, days = flows_of(results, decided.policy, decided), sampled_days(summary.days + 1)
        paid, discounted = (np.cumsum(x.sum(axis=0))[days] for x in (flows.paid, flows.discounted))
        _totals(axes, days / unit, paid, discounted, decided.saving)
        if decided.verdict == "buy_now" and (payback := decided.simple_payback_days):
            start = (
                0 if decided.solar_kw or not decided.first_purchase_day else decided.first_purchase_day.p50
            )
            axes.plot(
                (start + payback) / unit, 0, "o", color=AMBER, zorder=5, label=f"paid back in {span(payback)}"
            )
    elif example:
        yearly = (example.paid_by_year, example.discounted_by_year)
        paid, discounted = (np.r_[-example.cost, np.cumsum(own)] for own in yearly)
        _totals(
            axes,
            np.minimum(np.arange(len(paid)) * YEAR, summary.days) / unit,
            paid,
            discounted,
            example.saving,
        )
    elif summary.bills:
        _draw_months(axes, summary.bills, "total", "with the battery in place")
        axes.set_xlabel("")


def decision(results: Results, summary: Summary) -> Markup:
    axes = new_axes("", "", (9.0, 3.2))
    draw_decision(axes, results, summary)
    return as_svg(axes.figure, legend=True)


def value_map(summary: Summary) -> Markup:
    """The planner's estimates, for the sizes of panels beside which batteries were planned."""
    cells = {(cell.solar_kw, cell.size_kwh): cell.saving for cell in summary.sizes}
    rows = sorted({kw for kw, size in cells if size})
    columns = sorted({size for _, size in cells if all((kw, size) in cells for kw in rows)})
    decided = summary.decision
    chosen = (decided.solar_kw, decided.battery_kwh) if decided else (0.0, 0.0)
    spaced = np.linspace(0, len(columns) - 1, _MOST_COLUMNS).round()
    columns = [size for n, size in enumerate(columns) if n in spaced or size == chosen[1]]
    values = np.array([[cells[kw, size] for size in columns] for kw in rows])
    idle = (values <= values[:, :1] + 0.005) & (np.array(columns) > 0)  # the plan would never buy that size
    axes = new_axes("battery, kWh", "new panels, kW", (8.0, 1.0 + 0.42 * len(rows)))
    from matplotlib.colors import LinearSegmentedColormap

    most, shades = (
        np.abs(values).max() or 1.0,
        LinearSegmentedColormap.from_list("", ["#e9a898", "white", "#5fb3ad"]),
    )
    shown = np.ma.masked_where(idle, values)
    axes.pcolormesh(
        shown, cmap=shades.with_extremes(bad="#f3f5f7"), vmin=-most, vmax=most, edgecolors="white"
    )
    for (row, column), value in np.ndenumerate(values):
        is_chosen, text = (rows[row], columns[column]) == chosen, quantity(float(f"{value:.4g}"))
        look = {"weight": "bold", "bbox": {"fill": False, "edgecolor": INK}} if is_chosen else {}
        text = "–" if idle[row, column] else text
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=9, **look)
    axes.set_xticks(np.arange(len(columns)) + 0.5, [quantity(size) if size else "none" for size in columns])
    axes.set_yticks(np.arange(len(rows)) + 0.5, [quantity(kw) if kw else "none" for kw in rows])
    axes.grid(visible=False)
    return as_svg(axes.figure)


def value_by_size(cells: list[Cell], currency: str) -> Markup:
    axes = new_axes("size, kWh", f"value it adds, {currency}")
    size, saving = np.transpose([(cell.size_kwh, cell.saving) for cell in cells])
    best = saving.argmax()
    axes.plot(size, saving, "o-", color=TEAL, markersize=4)
    axes.plot(
        size[best], saving[best], "o", color=AMBER, markersize=9, label=f"best: {quantity(size[best])} kWh"
    )
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_xlim(left=0)
    return as_svg(axes.figure, legend=True)


def _draw_months(axes: Any, bills: Bills, field: str, after: str) -> None:
    months = shown_months(bills)
    sides = [("before" if after == "after" else "with no battery", bills.before, "#b7c0c9", -0.2)]
    sides += [(after, bills.after.months, TEAL, 0.2)] if bills.after else []
    for label, own, colour, shift in sides:
        heights = [getattr(own[month], field) if month in own else 0.0 for month in months]
        axes.bar(np.arange(len(months)) + shift, heights, 0.38, color=colour, label=label)
    axes.set_xticks(range(len(months)), [month_name(month)[:3] for month in months], fontsize=9)
    axes.set_xlim(-0.8, max(len(months), 4) - 0.2)


def by_month(bills: Bills, field: str, unit: str) -> Markup:
    """One figure of each recorded month's `Bill`, before and after."""
    axes = new_axes("", unit, (5.0, 2.6))
    _draw_months(axes, bills, field, "after")
    return as_svg(axes.figure, legend=True)


def _advice(case: Case) -> str:
    verdict = case.battery_verdict or case.verdict
    size = f", {quantity(case.size_kwh or 0)} kWh" if verdict in ("buy_now", "wait") else ""
    if not case.solar_kw:
        return VERDICTS[verdict] + size
    if case.verdict == "do_not_buy":
        return VERDICTS[case.verdict]
    return f"panels, battery {'now' if verdict == 'buy_now' else 'later'}{size}" if size else "panels alone"


def sensitivity(cases: list[Case], currency: str) -> Markup:
    """The saving and the verdict, with one input changed at a time. The first case has none changed."""
    axes = bar_axes([change_of(case) for case in cases], f"net present value, {currency}", 0.27, 8.0)
    colours = [{"buy_now": TEAL, "wait": PALE}.get(case.verdict, AMBER) for case in cases]
    axes.barh(range(len(cases)), [case.saving for case in cases], 0.66, color=colours)
    axes.axvline(cases[0].saving, color=INK, linewidth=0.8, linestyle="--")
    for row, case in enumerate(cases):
        axes.text(1.02, row, _advice(case), transform=axes.get_yaxis_transform(), va="center", fontsize=9)
        if row and case.input != cases[row - 1].input:
            axes.axhline(row - 0.5, color=FAINT, linewidth=1)
    return as_svg(axes.figure)

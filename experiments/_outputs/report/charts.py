"""The charts of the report's appendix, of a battery at work, and of a sweep."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from markupsafe import Markup

from longcycle.envs._model import DAY_MINUTES, WEEK, YEAR
from longcycle.experiments._outputs.report.drawing import (
    AMBER,
    GREY,
    INK,
    OTHERS,
    PALE,
    RED,
    TEAL,
    as_svg,
    bar_axes,
    new_axes,
    new_figure,
    over_time,
    sampled_days,
    tick,
)
from longcycle.experiments._results import Description, Evaluation, Series, Summary, example_health

_Z90 = 1.2816


def _colours(names: Iterable[str], chosen: str | None = "adaptive") -> dict[str, str]:
    fixed, spare = {"no_battery": GREY, chosen: TEAL}, itertools.cycle(OTHERS)
    return {name: fixed.get(name) or next(spare) for name in names}


def savings(values: np.ndarray, currency: str) -> Markup:
    axes = new_axes(f"net present value, {currency}", "% of futures")
    margin = 1e-3 * max(np.abs(values).max(), 1.0)
    counts, edges = np.histogram(
        values, min(30, round(len(values) ** 0.5) + 3), (values.min() - margin, values.max() + margin)
    )
    colours = [RED if right <= 0 else PALE for right in edges[1:]]
    axes.bar(edges[:-1], 100 * counts / len(values), 0.92 * np.diff(edges), align="edge", color=colours)
    axes.axvline(values.mean(), color=TEAL, label="mean")
    for value, label in zip(np.percentile(values, [10, 90]), ("P10 and P90", None), strict=True):
        axes.axvline(value, color=INK, linewidth=1, linestyle="--", label=label)
    return as_svg(axes.figure, legend=True)


def battery_price(problem: Description, buy_below: float | None) -> Markup:
    axes, unit = over_time(problem.days, f"{problem.currency} per kWh")
    days, mean = np.array(problem.forecast.day), np.array(problem.forecast.per_kwh)
    axes.plot(days / unit, mean, color=TEAL, label="forecast")
    if problem.volatility:
        spread = problem.volatility * np.sqrt(days / YEAR)
        low, high = (mean * np.exp(z * spread - spread**2 / 2) for z in (-_Z90, _Z90))
        axes.fill_between(days / unit, low, high, color=PALE, alpha=0.5, linewidth=0, label="P10 to P90")
    if buy_below and buy_below > 0:
        axes.plot(0, buy_below, "o", color=AMBER, clip_on=False, zorder=5, label="buy today below")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return as_svg(axes.figure, legend=True)


def ranked_savings(summary: Summary, kind: str) -> Markup:
    names, decision, bars = summary.ranking[kind], summary.decision, {}
    most = max(summary.policies[name][kind].n for name in names)
    for name in names:
        own = summary.policies[name][kind]
        label = name + " (sees ahead)" * summary.about[name].sees_future + " †" * (own.n < most)
        bars[label] = own.expected_saving, own.expected_saving_ci95 or 0
    axes = bar_axes(list(bars), f"expected saving, {summary.currency}", 0.27)
    colours = [TEAL if decision and name == decision.policy else PALE for name in names]
    savings, errors = np.transpose(list(bars.values()))
    axes.barh(range(len(names)), savings, 0.66, xerr=errors, color=colours, error_kw={"linewidth": 1})
    return as_svg(axes.figure)


def compared(evaluations: dict[str, Evaluation], trace: str, summary: Summary) -> Markup:
    """Each policy's mean health, or its mean cost or saving so far."""
    currency, chosen = summary.currency, summary.decision.policy if summary.decision else None
    curves = {name: evaluation.daily[trace] for name, evaluation in evaluations.items()}
    days = len(next(iter(curves.values())))
    most = max(len(evaluation.scenario) for evaluation in evaluations.values())
    is_money = trace != "health_kwh"
    axes, unit = over_time(days, f"cumulative {trace}, {currency}" if is_money else "health, kWh")
    shown = sampled_days(days)
    for name, colour in _colours(curves, chosen).items():
        curve = np.cumsum(curves[name]) if is_money else curves[name]
        look = {"linewidth": 2.2, "zorder": 3} if name == chosen else {"linewidth": 1.1}
        label = name + " †" * (len(evaluations[name].scenario) < most)
        axes.plot((shown + 1) / unit, curve[shown], color=colour, label=label, **look)
    axes.figure.set_figheight(2.8 + 0.2 * np.ceil(len(curves) / 3))
    return as_svg(axes.figure, legend=True)


def health(evaluation: Evaluation) -> Markup:
    mean = evaluation.daily["health_kwh"]
    axes, unit = over_time(len(mean), "health, kWh")
    shown = sampled_days(len(mean))
    axes.plot((shown + 1) / unit, mean[shown], color=TEAL, linewidth=2.2, zorder=3, label="mean")
    for place, example in enumerate(example_health(evaluation)):
        label = None if place else "single futures"
        axes.plot((shown + 1) / unit, example[shown], color=GREY, linewidth=0.8, alpha=0.7, label=label)
    axes.set_ylim(bottom=0)
    return as_svg(axes.figure, legend=True)


def purchases(evaluation: Evaluation) -> Markup:
    days = len(evaluation.daily["purchases"])
    axes, unit = over_time(days, "% of futures")
    edges = np.linspace(0, days, min(days, 20) + 1)
    every = np.histogram(np.arange(days), edges, weights=evaluation.daily["purchases"])[0]
    dates = evaluation.first_purchase_day
    first = np.histogram(dates[~np.isnan(dates)], edges)[0] / len(dates)
    middle, width = (edges[1:] + edges[:-1]) / 2 / unit, 0.88 * np.diff(edges) / unit
    axes.bar(middle, 100 * first, width, color=TEAL, label="first purchase")
    axes.bar(middle, 100 * np.maximum(every - first, 0), width, 100 * first, color=AMBER, label="replacement")
    return as_svg(axes.figure, legend=True)


def dispatch(series: Series, problem: Description, narrow: bool) -> Markup:
    """Of a week, or of one day."""
    figure = new_figure((5.0, 5.2) if narrow else (10.4, 4.8))
    power, stored, tariff = figure.subplots(3, sharex=True, height_ratios=(3, 1.4, 1))
    power.use_sticky_edges = False
    edges = np.arange(len(series.price) + 1) * problem.step_minutes / DAY_MINUTES
    load = np.array(series.net_load_kw)
    grid = load + series.charge_kw
    power.stairs(load, edges, baseline=None, color=INK, linewidth=0.9, zorder=3, label="load less solar")
    power.stairs(np.maximum(grid, load), edges, baseline=load, fill=True, color=AMBER, label="charging")
    power.stairs(np.minimum(grid, load), edges, baseline=load, fill=True, color=TEAL, label="discharging")
    power.axhline(0, color=GREY, linewidth=0.8)
    stored.fill_between(edges[1:], series.stored_kwh, color=PALE, linewidth=0)
    stored.set_ylim(0, series.size_kwh)
    tariff.stairs(series.price, edges, baseline=None, color=GREY, linewidth=1.1)
    tariff.set_ylim(min(0, *series.price) * 1.2, max(1e-9, *series.price) * 1.2)
    for axes, label in ((power, "kW"), (stored, "kWh stored"), (tariff, f"{problem.currency}/kWh")):
        axes.set_ylabel(label)
        axes.yaxis.set_major_formatter(tick)
        axes.grid(axis="x")
        axes.tick_params(axis="x", which="both", length=0)
    tariff.set_xlim(0, edges[-1])
    if edges[-1] == WEEK:
        tariff.set_xticks(range(WEEK + 1), [])
        tariff.set_xticks(
            np.arange(WEEK) + 0.5, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], minor=True
        )
    else:
        tariff.set_xticks(np.linspace(0, 1, 5), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    figure.align_ylabels()
    return as_svg(figure, legend=True)


def _load_and_solar(
    axes: Any, across: np.ndarray, load: np.ndarray, solar: np.ndarray, width: float
) -> Markup:
    axes.plot(across, load, color=INK, linewidth=width, label="load")
    if np.nan_to_num(solar).any():
        axes.fill_between(across, solar, color=AMBER, alpha=0.55, linewidth=0, label="solar")
    axes.set_ylim(bottom=min(0, np.nanmin(load), np.nanmin(solar)))
    return as_svg(axes.figure, legend=True)


def mean_day(problem: Description) -> Markup:
    axes, day = new_axes("hour of the day", "kW"), problem.mean_day_kw
    axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    return _load_and_solar(
        axes,
        (np.arange(len(day.load)) + 0.5) * problem.step_minutes / 60,
        np.array(day.load),
        np.array(day.pv),
        1.8,
    )


def recorded(problem: Description) -> Markup:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes, daily = new_axes("", "kWh a day"), problem.daily_kwh
    dates = np.array(daily.date, dtype="datetime64[D]")
    calendar = np.arange(dates[0], dates[-1] + 1)
    values = np.full((2, len(calendar)), np.nan)  # days that were dropped show as gaps
    values[:, (dates - dates[0]).astype(np.int64)] = daily.load, daily.pv
    locator = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))
    axes.margins(x=0)
    return _load_and_solar(axes, calendar, values[0], values[1], 0.9)


def sweep(labels: list[str], summaries: list[Summary]) -> Markup:
    currencies = " or ".join(sorted({summary.currency for summary in summaries}))
    axes = bar_axes(labels, f"mean saving, {currencies}", 0.45, 7.0)
    names = dict.fromkeys(name for summary in summaries for name in summary.policies if name != "no_battery")
    for place, (name, colour) in enumerate(_colours(names).items()):
        points = [
            (
                own.expected_saving,
                row + 0.6 * ((place + 0.5) / len(names) - 0.5),
                own.expected_saving_ci95 or 0,
            )
            for row, summary in enumerate(summaries)
            if (own := summary.policies.get(name, {}).get(next(iter(summary.ranking), "")))
        ]
        if points:
            saving, rows, errors = np.transpose(points)
            axes.errorbar(
                saving, rows, xerr=errors, fmt="o", color=colour, markersize=5, linewidth=1, label=name
            )
    return as_svg(axes.figure, legend=bool(names))

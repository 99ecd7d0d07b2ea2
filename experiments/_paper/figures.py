"""The paper's figures, drawn in the report's style from what `paper.json` holds."""

from typing import Any

import numpy as np
from markupsafe import Markup

from longcycle.envs._model import DAY_MINUTES, STEP_NAMES
from longcycle.experiments._outputs import (
    AMBER,
    GREY,
    INK,
    OTHERS,
    PALE,
    TEAL,
    as_svg,
    new_axes,
    over_time,
    quantity,
    style,
)
from longcycle.experiments._paper.tables import solver_names

_METHODS = {"price": {"color": TEAL}, "resource": {"color": AMBER, "linestyle": "--"}}
_COLOURS = (TEAL, *OTHERS)
_LOW = (5.0, 2.5)


def _some_sizes(study: dict[str, Any]) -> list[tuple[int, float, str]]:
    """The smallest, a middle and the largest size: the place, kWh and colour of each."""
    sizes = study["sizes_kwh"]
    places = np.argsort(sizes)[sorted({0, len(sizes) // 2, len(sizes) - 1})]
    return [(place, sizes[place], colour) for place, colour in zip(places, _COLOURS, strict=False)]


def _battery_prices(study: dict[str, Any]) -> Markup:
    prices = study["battery_prices"]
    axes, unit = over_time(study["days"], f"{study['currency']} per kWh")
    days, paths = np.array(prices["day"]) / unit, np.array(prices["per_kwh"])
    axes.plot(days[::3], paths[:, ::3].T, color=GREY, linewidth=0.4, alpha=0.3)
    for place, number in enumerate(prices["highlighted"]):
        path = paths[prices["scenario"].index(number)]
        axes.plot(days, path, color=_COLOURS[place], linewidth=1.4, label=f"scenario {place + 1}")
    axes.set_ylim(bottom=0)
    return as_svg(axes.figure, legend=True)


def _net_load(study: dict[str, Any]) -> Markup:
    steps, bands = study["steps"], study["net_load"]["kwh"]
    axes = new_axes("hour of the day", f"kWh in the {STEP_NAMES[DAY_MINUTES // steps]}")
    hours = (np.arange(steps) + 0.5) * 24 / steps
    for band, (label, alpha) in enumerate({"all": 0.25, "P10 to P90": 0.6, "P25 to P75": 1.0}.items()):
        axes.fill_between(hours, bands[band], bands[-1 - band], color=PALE, alpha=alpha, lw=0, label=label)
    axes.plot(hours, bands[len(bands) // 2], color=TEAL)
    axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    return as_svg(axes.figure, legend=True)


def _intraday(study: dict[str, Any], quarter: dict[str, Any], method: str) -> Markup:
    intraday, currency = study["solvers"]["run"]["intraday"], study["currency"]
    if method == "price":
        axes = new_axes(f"wear price, {currency} per kWh", f"bill and wear, {currency}", _LOW)
    else:
        axes = new_axes("budget of wear, kWh", f"bill, {currency}", _LOW)
    for place, size, colour in _some_sizes(study):
        across = intraday["wear_price"] if method == "price" else size * np.array(intraday["budget_per_kwh"])
        marker = "o" if len(across) < 10 else None
        axes.plot(
            across, quarter[method][place], color=colour, marker=marker, ms=4, label=f"{quantity(size)} kWh"
        )
    axes.axhline(quarter["no_battery"], color=GREY, linewidth=0.8, linestyle=":", zorder=1)
    return as_svg(axes.figure, legend=True)


def _first_day(study: dict[str, Any], values: dict[str, Any]) -> Markup:
    axes, share = (
        new_axes("health, % of new", f"cost to go, {study['currency']}"),
        np.array(study["health_share"]),
    )
    for place, size, colour in _some_sizes(study):
        axes.plot(100 * share, values["price"][place], color=colour, lw=1.2, label=f"{quantity(size)} kWh")
        axes.plot(100 * share, values["resource"][place], color=colour, lw=1.2, linestyle="--")
    axes.set_xlim(0, 100)
    return as_svg(axes.figure, legend=True)


def _gaps(study: dict[str, Any]) -> Markup:
    axes, unit = over_time(study["days"], "% of the price value")
    for (name, label), colour in zip(solver_names(study).items(), (INK, TEAL), strict=True):
        found = study["solvers"][name]["largest_gap_by_day"]
        gaps = 100 * np.array(found["gap"], dtype=float)
        axes.plot(np.array(found["day"]) / unit, gaps, color=colour, linewidth=1.2, label=label)
    axes.axhline(0, color=GREY, linewidth=0.8)
    return as_svg(axes.figure, legend=True)


def _health(study: dict[str, Any], courses: dict[str, Any]) -> Markup:
    axes, unit = over_time(study["days"], "health, kWh")
    for method, look in _METHODS.items():
        course = courses[method]
        axes.plot((np.array(course["day"]) + 1) / unit, course["health_kwh"], label=method, **look)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.figure.set_size_inches(_LOW)
    return as_svg(axes.figure, legend=True)


def _renewal(study: dict[str, Any], quote: float) -> Markup:
    axes = new_axes("size, kWh", f"cost to go, {study['currency']}")
    for method, look in _METHODS.items():
        values = study["solvers"]["run"]["renewal"][method]
        sizes = np.array(study["sizes_kwh"][: len(values)])
        axes.plot(sizes, values + quote * sizes, marker="o", ms=3, label=method, **look)
    axes.set_xlim(left=0)
    return as_svg(axes.figure, legend=True)


def figures(study: dict[str, Any]) -> dict[str, Any]:
    solvers = study["solvers"]
    with style():
        return {
            "battery_prices": _battery_prices(study),
            "net_load": _net_load(study),
            "intraday": [
                (quarter["quarter"], method, _intraday(study, quarter, method))
                for quarter in solvers["run"]["intraday"]["quarters"]
                for method in ("resource", "price")
            ],
            "first_day": {name: _first_day(study, own["first_day"]) for name, own in solvers.items()},
            "gaps": _gaps(study),
            "health": {
                name: [_health(study, courses) for courses in own["scenarios"]]
                for name, own in solvers.items()
            },
            "renewal": _renewal(study, 0.0),
            "renewal_with_quote": _renewal(study, study["renewal"]["quote"]),
        }

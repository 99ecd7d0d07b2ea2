"""The problem as plain facts, so that a report can be written without the user's files."""

from dataclasses import asdict
from typing import Any

import numpy as np

from longcycle.envs._calendar import STEP_HOURS, YEAR
from longcycle.envs._problem import Problem
from longcycle.envs._tariff import Rate, Tariff

_FORECAST_POINTS = 81


def _clock(hour: float) -> str:
    return f"{int(hour):02}:{int(hour % 1 * 60):02}"


def _tariff_lines(tariff: Tariff) -> list[str]:
    lines, always = [], Rate(0.0)
    for rate in tariff.rates:
        assert isinstance(rate, Rate)
        start, end = rate.hours
        parts = ["at all hours" if end - start == 24 else f"from {_clock(start)} to {_clock(end)}"]
        if set(rate.weekdays) != set(always.weekdays):
            parts.append("on " + ", ".join(name.capitalize() for name in rate.weekdays))
        if set(rate.months) != set(always.months):
            parts.append("in months " + ", ".join(map(str, rate.months)))
        if rate.export_price is not None:
            parts.append(f"(export earns {rate.export_price:g})")
        lines.append(f"{rate.price:g} {tariff.currency} per kWh {' '.join(parts)}.")
    return [*lines, *tariff.notes]


def describe(problem: Problem) -> dict[str, Any]:
    site, export = problem.site, problem._prices.export_price
    days = np.unique(np.linspace(0, problem.days - 1, _FORECAST_POINTS).astype(np.int64))
    return {
        "site": site.name,
        "site_notes": list(site.notes),
        "tariff_notes": _tariff_lines(problem.tariff),
        "currency": problem.tariff.currency,
        "export_price": [float(export.min()), float(export.max())],
        "days": problem.days,
        "discount_rate": problem.discount_rate,
        "holdout": problem.holdout,
        "battery": asdict(problem.battery),
        "volatility": problem.battery_price.volatility,
        "forecast": {"day": days.tolist(), "per_kwh": problem._forecast[days].tolist()},
        "recorded_days": len(site.dates),
        "yearly_load_kwh": float(site.load.mean(axis=0).sum() * YEAR),
        "yearly_pv_kwh": float(site.pv.mean(axis=0).sum() * YEAR),
        "mean_day_kw": {
            "load": (site.load.mean(axis=0) / STEP_HOURS).tolist(),
            "pv": (site.pv.mean(axis=0) / STEP_HOURS).tolist(),
        },
        "daily_kwh": {
            "date": site.dates.astype(str).tolist(),
            "load": site.load.sum(axis=1).tolist(),
            "pv": site.pv.sum(axis=1).tolist(),
        },
    }

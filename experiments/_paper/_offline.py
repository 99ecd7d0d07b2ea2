"""Solve both decompositions stage by stage, to time the stages and to keep the intraday functions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._problem import Problem
from longcycle.experiments._paper._five_prices import value_on_tabulated_prices
from longcycle.policies._day_model import DayModel
from longcycle.policies._decomposition._price_table import price_table
from longcycle.policies._decomposition._recursion import cycle_wear, recurse
from longcycle.policies._decomposition._resource_day import ResourceDays, resource_table, solve_resource_days
from longcycle.policies._settings import SolverSettings
from longcycle.policies._thresholds import PricedDays, solve_priced_days


@contextmanager
def timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    cpu, wall = time.process_time(), time.perf_counter()
    yield
    seconds[f"{stage}_cpu"], seconds[f"{stage}_wall"] = time.process_time() - cpu, time.perf_counter() - wall


class _Stages(NamedTuple):
    model: DayModel
    priced: PricedDays
    budgeted: ResourceDays
    seconds: dict[str, dict[str, float]]


def _stages(problem: Problem, settings: SolverSettings) -> _Stages:
    model = DayModel.white_noise(problem)
    used, _ = model.affordable(settings), problem._quote_laws  # fitting the laws is not solving
    seconds: dict[str, dict[str, float]] = {"price": {}, "resource": {}}
    with timed(seconds["price"], "intraday"):
        priced = solve_priced_days(model, used)
        table = price_table(model, priced, used, convexify=True)
    with timed(seconds["price"], "values"):
        recurse(problem, table, priced.thresholds.wear_prices[-1], float)
    with timed(seconds["resource"], "intraday"):
        budgeted = solve_resource_days(model, used)
        table = resource_table(model, budgeted, used)
    with timed(seconds["resource"], "values"):
        recurse(problem, table, model.top_wear_price, float)
    return _Stages(model, priced, budgeted, seconds)


def _intraday(model: DayModel, priced: PricedDays, budgeted: ResourceDays) -> dict[str, Any]:
    """Where the tariff gives a quarter several classes of day, its functions are their mean."""
    problem, quarters = model.problem, []
    for quarter in np.unique(model.law_of_day):
        days = model.law_of_day == quarter
        classes = np.bincount(model.class_of_day[days], minlength=len(model.days)) / days.sum()
        types = np.bincount(model.type_of_day[days], minlength=len(model.types)) / days.sum()
        quarters.append(
            {
                "quarter": quarter + 1,
                "no_battery": classes @ model.bills,
                "resource": classes @ (budgeted.costs + model.bills[:, None]),
                "price": priced.costs @ types,
            }
        )
    return {
        "budget_per_kwh": np.arange(budgeted.costs.shape[2]) * cycle_wear(problem) / budgeted.cells,
        "wear_price": priced.thresholds.wear_prices,
        "quarters": quarters,
    }


def offline(problem: Problem, settings: SolverSettings) -> dict[str, Any]:
    """The solution cache is passed by, and a first small solve keeps kernel loading out of the times."""
    _stages(replace(problem, days=2, battery=replace(problem.battery, sizes_kwh=[1.0])), settings)
    model, priced, budgeted, seconds = _stages(problem, settings)
    literal = value_on_tabulated_prices(model, priced) if settings.paper_shortcuts else None
    return {
        "offline_seconds": seconds,
        "intraday": _intraday(model, priced, budgeted),
        "five_price_value": literal,
    }

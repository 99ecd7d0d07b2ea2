"""Solve both decompositions stage by stage, to time the stages and to keep the intraday functions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._problem import Problem
from longcycle.policies._day_model import DayModel
from longcycle.policies._decomposition._fenchel import fenchel
from longcycle.policies._decomposition._market import cycle_wear
from longcycle.policies._decomposition._price_table import price_table
from longcycle.policies._decomposition._recursion import recurse
from longcycle.policies._decomposition._resource_day import ResourceDays, resource_table, solve_resource_days
from longcycle.policies._settings import SolverSettings
from longcycle.policies._thresholds import PricedDays, solve_priced_days


@contextmanager
def timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    cpu, wall = time.process_time(), time.perf_counter()
    yield
    seconds[f"{stage}_cpu"], seconds[f"{stage}_wall"] = time.process_time() - cpu, time.perf_counter() - wall


class Stages(NamedTuple):
    model: DayModel
    priced: PricedDays
    budgeted: ResourceDays
    values: dict[str, float]  # less the cost of never having a battery
    seconds: dict[str, dict[str, float]]


def stages(problem: Problem, settings: SolverSettings) -> Stages:
    model = DayModel.white_noise(problem)
    used, _ = model.affordable(settings), problem._quote_laws  # fitting the laws is not solving
    seconds: dict[str, dict[str, float]] = {"price": {}, "resource": {}}
    with timed(seconds["price"], "intraday"):
        priced = solve_priced_days(model, used)
        lines = None if used.paper_shortcuts else price_table(model, priced, used, convexify=True)
    with timed(seconds["price"], "values"):
        top = priced.thresholds.wear_prices[-1]
        _, lower = fenchel(model, priced) if lines is None else recurse(problem, lines, top, float)
    with timed(seconds["resource"], "intraday"):
        budgeted = solve_resource_days(model, used)
        table = resource_table(model, budgeted, used)
    with timed(seconds["resource"], "values"):
        _, upper = recurse(problem, table, model.top_wear_price, float)
    return Stages(model, priced, budgeted, {"price": lower, "resource": upper}, seconds)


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
    stages(replace(problem, days=2, battery=replace(problem.battery, sizes_kwh=[1.0])), settings)
    model, priced, budgeted, _, seconds = stages(problem, settings)
    return {"offline_seconds": seconds, "intraday": _intraday(model, priced, budgeted)}

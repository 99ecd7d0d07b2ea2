"""The three decompositions of the white-noise model, and the bounds that two of them give.

price        each kWh of wear has a price                     its value is a lower bound
resource     each day has a budget of wear, never exceeded    its value is an upper bound
expectation  the budget binds only on average                 its value is an estimate

`docs/bounds.md` has the proofs.
"""

from collections.abc import Callable
from typing import NamedTuple

from longcycle.envs._problem import Problem
from longcycle.policies._day_model import DayModel, broken_assumption
from longcycle.policies._decomposition._fenchel import fenchel
from longcycle.policies._decomposition._price_table import price_table
from longcycle.policies._decomposition._recursion import recurse
from longcycle.policies._decomposition._resource_day import (
    BudgetedDispatch,
    resource_table,
    solve_resource_days,
)
from longcycle.policies._plan import PricedDispatch
from longcycle.policies._settings import Progress, SolverSettings, checked
from longcycle.policies._solution import Solution
from longcycle.policies._storage import cached
from longcycle.policies._thresholds import solve_priced_days

_INTRADAY_SHARE = 0.4  # of the progress bar


def no_battery_cost(problem: Problem) -> float:
    return float(problem._white_noise_bills @ problem._discounts[:-1])


def solve(
    method: str, problem: Problem, settings: SolverSettings, report: Callable[[float], object]
) -> Solution:
    """Solve afresh."""
    model = DayModel.white_noise(problem)
    used = model.affordable(settings)

    def slow(share: float) -> None:
        report(_INTRADAY_SHARE + (1 - _INTRADAY_SHARE) * share)

    dispatch: BudgetedDispatch | PricedDispatch
    if method == "resource":
        days = solve_resource_days(model, used)
        plan, value = recurse(problem, resource_table(model, days, used), model.top_wear_price, slow)
        dispatch = BudgetedDispatch(plan, days)
    else:
        priced = solve_priced_days(model, used)
        report(_INTRADAY_SHARE / 2)
        if method == "price" and settings.paper_shortcuts:
            plan, value = fenchel(model, priced)
        else:
            table = price_table(model, priced, used, convexify=method == "price")
            plan, value = recurse(problem, table, priced.thresholds.wear_prices[-1], slow)
        dispatch = PricedDispatch(plan, priced.thresholds)
    return Solution(method, dispatch, no_battery_cost(problem) + value, notes=model.notes(settings))


def _solution(method: str, problem: Problem, settings: SolverSettings | None, progress: Progress) -> Solution:
    settings = checked(problem, settings)
    return cached(problem, (method, settings), lambda: solve(method, problem, settings, progress or float))


def price(problem: Problem, settings: SolverSettings | None = None, *, progress: Progress = None) -> Solution:
    """The price decomposition. Solutions are cached on disk; `progress` is called with the share done."""
    return _solution("price", problem, settings, progress)


def resource(
    problem: Problem, settings: SolverSettings | None = None, *, progress: Progress = None
) -> Solution:
    """The resource decomposition, with the arguments of `price`."""
    return _solution("resource", problem, settings, progress)


def expectation(
    problem: Problem, settings: SolverSettings | None = None, *, progress: Progress = None
) -> Solution:
    """The decomposition whose daily budget of wear binds on average, with the arguments of `price`."""
    return _solution("expectation", problem, settings, progress)


class Bounds(NamedTuple):
    """Expected costs in the white-noise model. A bound that is not proven is None, and `notes` says why."""

    lower: float | None
    upper: float | None
    no_battery: float
    notes: tuple[str, ...]


def bounds(problem: Problem, settings: SolverSettings | None = None) -> Bounds:
    """Bracket the least expected cost that any policy can have on white-noise scenarios."""
    settings, plain = checked(problem, settings), no_battery_cost(problem)
    if reason := broken_assumption(problem):
        return Bounds(None, None, plain, (f"No bound is proven: {reason}.",))
    upper = resource(problem, settings).value
    if settings.paper_shortcuts:
        note = "No lower bound is proven with the paper's shortcuts: the price value is an estimate."
        return Bounds(None, upper, plain, (note,))
    return Bounds(price(problem, settings).value, upper, plain, ())

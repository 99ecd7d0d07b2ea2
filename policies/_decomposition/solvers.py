"""The three decompositions of the white-noise model, and the bounds that two of them give.

price        each kWh of wear has a price                     its value is a lower bound
resource     each day has a budget of wear, never exceeded    its value is an upper bound
expectation  the budget binds only on average                 its value is an estimate

`bracket.py` says under which options and adds a second upper bound, and `docs/bounds.md` has the proofs.
"""

from typing import NamedTuple

from longcycle.envs._model import Problem
from longcycle.policies._core import RULES, Progress, SolverSettings, options_of, reporter, settings_for
from longcycle.policies._decomposition.fenchel import fenchel
from longcycle.policies._decomposition.health_recursion import DayTable, recurse_on_health
from longcycle.policies._decomposition.no_battery import no_battery_cost
from longcycle.policies._decomposition.price_table import price_table
from longcycle.policies._decomposition.resource_day import (
    BudgetedDispatch,
    ResourceDays,
    resource_table,
    solve_resource_days,
)
from longcycle.policies._dispatch import DayModel, PricedDays, solve_priced_days
from longcycle.policies._plans import PricedDispatch, Solution, cached, scope_of

_INTRADAY_SHARE = 0.4  # of the progress bar


def ignoring(problem: Problem, plans_for: tuple[str, ...] = ()) -> tuple[str, ...]:
    """A white-noise solver's note on the options that it does not plan for, if the problem has any."""
    ignored = options_of(problem, but=plans_for)
    return (f"Planned without {', '.join(ignored)}.",) if ignored else ()


class SolvedDays(NamedTuple):
    """A decomposition's first stage: its days, solved."""

    model: DayModel
    solved: PricedDays | ResourceDays
    table: DayTable | None  # what the slow recursion reads; None for the paper's Fenchel recursion


def solve_days(method: str, problem: Problem, settings: SolverSettings) -> SolvedDays:
    model = DayModel.white_noise(problem)
    used = model.affordable(settings)
    if method == "resource":
        budgeted = solve_resource_days(model, used)
        return SolvedDays(model, budgeted, resource_table(model, budgeted, used))
    priced = solve_priced_days(model, used)
    if method == "price" and settings.paper_shortcuts:
        return SolvedDays(model, priced, None)
    return SolvedDays(model, priced, price_table(model, priced, used, convexify=method == "price"))


def solve_horizon(
    method: str, days: SolvedDays, settings: SolverSettings, progress: Progress = None
) -> Solution:
    """The second stage: the slow recursion."""
    model, solved, table = days
    problem, report = model.problem, reporter(progress)
    dispatch: BudgetedDispatch | PricedDispatch
    if isinstance(solved, ResourceDays):
        assert table is not None
        plan, value = recurse_on_health(problem, table, model.top_wear_price, report)
        dispatch = BudgetedDispatch(plan, solved)
    else:
        top = solved.thresholds.wear_prices[-1]
        plan, value = (
            fenchel(model, solved) if table is None else recurse_on_health(problem, table, top, report)
        )
        dispatch = PricedDispatch(plan, solved.thresholds)
    plans_for = () if isinstance(solved, ResourceDays) else (RULES,)
    notes, scope = [*model.notes(settings), *ignoring(problem, plans_for)], scope_of(problem, plans_for)
    return Solution(method, dispatch, no_battery_cost(problem) + value, notes=notes, scope=scope)


def solve(method: str, problem: Problem, settings: SolverSettings, progress: Progress = None) -> Solution:
    """Solve afresh."""
    days, report = solve_days(method, problem, settings), reporter(progress)
    return solve_horizon(
        method, days, settings, lambda share: report(_INTRADAY_SHARE + (1 - _INTRADAY_SHARE) * share)
    )


def _solution(method: str, problem: Problem, settings: SolverSettings | None, progress: Progress) -> Solution:
    settings = settings_for(problem, settings)
    return cached(problem, (method, settings), lambda: solve(method, problem, settings, progress))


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

"""Fit the loads, solve their priced days or months, try them on training scenarios, and run the recursion."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import Problem, derived
from longcycle.envs._support import flag, threaded
from longcycle.policies._adaptive.adjusting import Adjuster
from longcycle.policies._adaptive.level_recursion import recurse_on_levels
from longcycle.policies._adaptive.periods import lay_out
from longcycle.policies._adaptive.trials import Tester, Trials
from longcycle.policies._core import (
    DEMAND_CHARGES,
    FADE,
    LAPSING_CREDIT,
    LIMITS,
    MINIMUM,
    RATCHETS,
    RULES,
    TIERS,
    UPKEEP,
    Progress,
    SolverSettings,
    checked_by,
    options_of,
    reporter,
    settings_for,
)
from longcycle.policies._dispatch import MonthSolver, Table, fitted_months, fitted_thresholds, plans_by_month
from longcycle.policies._plans import (
    Fade,
    MonthlyDispatch,
    Plan,
    PricedDispatch,
    Solution,
    cached,
    scope_of,
)

_APPROXIMATED = (TIERS, RATCHETS, MINIMUM, LAPSING_CREDIT)
_MOST_SCREENED = 15  # sizes that get a month's table of their own before the best is known
_USUAL_TABLES = 15  # the best sizes get every wear price until there are so many
_REFINEMENTS = 2


class _Planned(NamedTuple):
    plan: Plan
    value: float
    saving_by_size: dict[float, float]


def _recurse(
    problem: Problem,
    settings: SolverSettings,
    class_of_day: np.ndarray,
    trials: Trials,
    top: float,
    price_level: bool,
) -> _Planned:
    """The slow recursion, once with all sizes on offer and once with each alone."""
    plan, periods = lay_out(problem, settings, class_of_day, trials, top, price_level)
    battery = problem.battery
    start = battery.installed_health if battery.installed_kwh else 0.0
    in_place = [derived(problem).start_size] if start else []

    def value(only: int | None) -> float:
        if only is None:
            sizes, offered = list(range(len(derived(problem).capacities))), len(battery.sizes_kwh)
        else:
            sizes, offered = sorted({only, *in_place}, key=lambda size: size != only), 1
        row = sizes.index(in_place[0]) if in_place else 0
        return recurse_on_levels(plan, periods, np.array(sizes), offered, row, start, only is None)

    if len(battery.sizes_kwh) == 1:
        alone = [free := value(None)]
    else:
        free, *alone = threaded(value, [None, *range(len(battery.sizes_kwh))])
    by_size = {size: 0.0 - cost for size, cost in zip(battery.sizes_kwh, alone, strict=True)}
    return _Planned(plan, trials.no_battery + free, by_size)


def _by_day(
    problem: Problem, settings: SolverSettings, parts: dict[str, bool], report: Callable[[float], object]
) -> tuple[Any, _Planned, list[str]]:
    """The dispatch rule, the plan and the notes, where days are all that the fast scale needs."""
    thresholds, model = fitted_thresholds(problem, settings, parts["weekends"], parts["residual"])
    report(0.5)
    trials = Tester(problem, model.class_of_day).trials(thresholds)
    report(0.7)
    top = thresholds.wear_prices[-1]
    planned = _recurse(problem, settings, model.class_of_day, trials, top, parts["price_level"])
    fade = Fade._make(getattr(derived(problem).physics, name) for name in Fade._fields)
    return PricedDispatch(planned.plan, thresholds, fade), planned, model.notes(settings)


def _first_tables(problem: Problem, solver: MonthSolver) -> list[Table]:
    """Each size at one wear price, and the battery in place at all; or, if that is affordable, everything."""
    arrays, offered = derived(problem), len(problem.battery.sizes_kwh)
    everything = solver.tables_of(range(len(arrays.capacities)))
    if len(everything) <= _USUAL_TABLES or solver.model.chained:
        return everything
    sizes = np.linspace(0, offered - 1, min(offered, _MOST_SCREENED)).round().astype(int).tolist()
    screened = [Table(size, solver.likeliest_wear_index) for size in sizes]
    return list(
        dict.fromkeys([*screened, *solver.tables_of([arrays.start_size] * bool(arrays.start_health_kwh))])
    )


def _by_month(
    problem: Problem, settings: SolverSettings, parts: dict[str, bool], report: Callable[[float], object]
) -> tuple[Any, _Planned, list[str]]:
    """Likewise with months. Sizes are compared at one wear price, and the best then get the others too."""
    solver = fitted_months(problem, settings, parts["weekends"], parts["residual"])
    tables, of_day = _first_tables(problem, solver), solver.model.month_of_day
    tester = Tester(problem, of_day)
    adjuster = Adjuster(solver, tester)
    for done in range(_REFINEMENTS + 1):
        thresholds = adjuster.thresholds(tables)
        trials = tester.trials(thresholds)
        planned = _recurse(problem, settings, of_day, trials, solver.top_wear_price, parts["price_level"])
        report(0.6 + 0.4 * done / _REFINEMENTS)
        ranked = np.argsort(np.negative(list(planned.saving_by_size.values())), kind="stable").tolist()
        lacking = [[table for table in solver.tables_of([size]) if table not in tables] for size in ranked]
        if not lacking[0]:
            break
        tables += lacking[0]
        for more in lacking[1:]:
            if len(tables) + len(more) > _USUAL_TABLES:
                break
            tables += more
    costs, wears = (np.ascontiguousarray(x.mean(axis=1).swapaxes(1, 2)) for x in (trials.costs, trials.wears))
    return MonthlyDispatch(planned.plan, thresholds, costs, wears), planned, solver.model.notes()


def _solve(
    problem: Problem, settings: SolverSettings, parts: dict[str, bool], report: Callable[[float], object]
) -> Solution:
    monthly = plans_by_month(problem)
    dispatch, planned, notes = (_by_month if monthly else _by_day)(problem, settings, parts, report)
    if rough := [name for name in options_of(problem) if name in _APPROXIMATED]:
        notes.append(
            f"Dispatch takes a usual month's marginal prices for {' and '.join(rough)}. Bills are exact."
        )
    plans_for = (*_APPROXIMATED, FADE, UPKEEP, RULES, *((DEMAND_CHARGES, LIMITS) if monthly else ()))
    scope = scope_of(problem, plans_for, reads_peaks=monthly)
    return Solution("adaptive", dispatch, planned.value, 0.0, notes, planned.saving_by_size, scope=scope)


def _check_options(price_level: bool, weekends: bool, residual: bool) -> None:
    flag("price_level", price_level)
    flag("weekends", weekends)
    flag("residual", residual)


@checked_by(_check_options)
def adaptive(
    problem: Problem,
    settings: SolverSettings | None = None,
    *,
    price_level: bool = True,
    weekends: bool = True,
    residual: bool = True,
    progress: Progress = None,
) -> Solution:
    """The recommended policy for true scenarios, fitted from the training weeks alone.

    Its value is an estimate of its own cost on them. Each switch turns off one part of the model.

    Args:
        price_level: follow the battery price as a random walk; without it, plan on the forecast.
        weekends: tell Fridays, Saturdays and Sundays from the other days.
        residual: let the latest net load say what the rest of the day will bring.
    """
    settings = settings_for(problem, settings)
    parts = {"price_level": price_level, "weekends": weekends, "residual": residual}
    return cached(problem, (parts, settings), lambda: _solve(problem, settings, parts, reporter(progress)))

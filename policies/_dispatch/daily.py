"""`longcycle/BatteryDaily-v0`: the daily environment, with the solver's thresholds as its dispatch rule."""

from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._gym import (
    BatteryDailyEnv,
    BatteryDailyVectorEnv,
    CompiledDispatch,
    dispatched,
    play_days,
    problem_with,
)
from longcycle.envs._model import PeakState, Physics, Problem, State, capacity_share, derived
from longcycle.envs._support import by_type, called_kernel, lean_kernel
from longcycle.policies._core import SolverSettings, settings_for
from longcycle.policies._dispatch.day_model import in_mid_life
from longcycle.policies._dispatch.either import AnyThresholds, follow
from longcycle.policies._dispatch.fitted import fitted_months, fitted_thresholds
from longcycle.policies._dispatch.month_model import MonthModel
from longcycle.policies._dispatch.month_solver import MonthSolver, plans_by_month
from longcycle.policies._dispatch.thresholds import nearest, thresholds_for

_KEPT = 4


class DailyTables(NamedTuple):
    thresholds: AnyThresholds
    physics: Physics


_solved: OrderedDict[tuple[str, SolverSettings], DailyTables] = OrderedDict()


def _solve(problem: Problem, settings: SolverSettings) -> AnyThresholds:
    """On a frozen chain, the thresholds of `adaptive`. Any others are as released, and must not change."""
    arrays, last = derived(problem), len(problem.battery.sizes_kwh) - 1
    if arrays.own_kind == "markov":
        if not plans_by_month(problem):
            return fitted_thresholds(problem, settings)[0]
        solver = fitted_months(problem, settings)
        return solver.thresholds(solver.tables_of(range(len(arrays.capacities))))
    if problem.tariff.demand_charges:
        solver = MonthSolver(MonthModel(problem, as_released=True), settings)
        sizes = {last // 7, last // 2, last, *([arrays.start_size] if arrays.start_health_kwh else [])}
        return solver.thresholds(solver.tables_of(sorted(sizes)))
    thresholds = thresholds_for(in_mid_life(problem), settings)
    return thresholds._replace(usable_fraction=arrays.physics.usable_fraction)


def shared_thresholds(problem: Problem, settings: SolverSettings | None) -> DailyTables:
    """The thresholds, solved once for all the environments that a process makes of one problem."""
    settings = settings_for(problem, settings)
    key = derived(problem).digest, settings
    if key not in _solved:
        _solved[key] = DailyTables(_solve(problem, settings), derived(problem).physics)
        if len(_solved) > _KEPT:
            _solved.popitem(last=False)
    return _solved[key]


@lean_kernel
def priced_charge(tables: DailyTables, state: State, wear_price: float) -> float:
    """The charge to request at the nearest wear price that was solved."""
    if state.health_kwh <= 0:
        return 0.0
    thresholds, share = (
        tables.thresholds,
        capacity_share(tables.physics, state.health_kwh, state.capacity_kwh),
    )
    size = nearest(thresholds.capacities, state.capacity_kwh)
    return follow(thresholds, size, nearest(thresholds.wear_prices, wear_price), share, state)


@by_type(dispatched)
def _dispatched_compiled(dispatch: Any, state: Any, wear_price: Any) -> Any:
    return lambda dispatch, state, wear_price: priced_charge(dispatch, state, wear_price)


_play_days = called_kernel(play_days, __name__)


class _ThresholdRule(CompiledDispatch):
    def __init__(self, tables: DailyTables) -> None:
        self.tables = tables

    def __call__(self, state: Any, wear_price: float) -> float:
        if isinstance(state, PeakState):
            state = state._replace(peaks_kw=np.array(state.peaks_kw))  # type: ignore[arg-type]
        return priced_charge(self.tables, state, wear_price)

    def engine(self) -> tuple[Any, DailyTables]:
        return _play_days, self.tables


def _with_rule(
    problem: Problem | None = None,
    days: int | None = None,
    settings: SolverSettings | None = None,
    **others: Any,
) -> dict[str, Any]:
    problem = problem_with(problem, days)
    tables = shared_thresholds(problem, settings)
    rule = {"dispatch": _ThresholdRule(tables), "top_wear_price": float(tables.thresholds.wear_prices[-1])}
    return {"problem": problem, **rule, **others}


def daily_env(**arguments: Any) -> BatteryDailyEnv:
    return BatteryDailyEnv(**_with_rule(**arguments))


def daily_vector_env(**arguments: Any) -> BatteryDailyVectorEnv:
    return BatteryDailyVectorEnv(**_with_rule(**arguments))

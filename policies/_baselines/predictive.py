"""Model predictive control: at each step, plan on one forecast and apply the first action.

The plan minimises bill + wear price × |charge| over the horizon, undiscounted, and leaves no worth
to what is stored at its end. It is a linear programme, but its first action needs only the
thresholds of the first step. If a stored kWh is worth μ, the level to aim for obeys

    S_t(μ) = clip( S_{t+1}(μ) - the change of stored energy that is best at step t at that worth ),

and clips compose into a clip. So a plan is read forward, only until what comes later can no longer
change the action. The wear price and the purchases are `adaptive`'s.
Demand charges add a ceiling to each step's charge: see `planned_peaks`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np

from longcycle.envs._model import (
    WEEK,
    Family,
    Physics,
    PriceTable,
    Problem,
    Scenario,
    State,
    capacity_share,
    derived,
    power_limit,
)
from longcycle.envs._support import InputError, choice, integer, lean_kernel
from longcycle.policies._adaptive import adaptive
from longcycle.policies._baselines.forecasts import FORECASTERS, LONGEST, MEMORY, OWN, WORK, Perfect, cautious
from longcycle.policies._baselines.planned_peaks import plan_peaks
from longcycle.policies._baselines.targets import Targets, targets_of
from longcycle.policies._baselines.tuning import climb, remembered
from longcycle.policies._core import (
    LIMITS,
    Decision,
    Progress,
    SolverSettings,
    Traits,
    apply_rule,
    checked_by,
    options_of,
    rollouts,
    rule,
    rules_of,
)
from longcycle.policies._dispatch import (
    EXPORT,
    GRID,
    LOAD,
    SURPLUS,
    TIE,
    Store,
    clipping_notes,
    convex_prices,
    marginal_costs,
    steer,
)
from longcycle.policies._plans import (
    CHOICE,
    MEMORY_SIZE,
    SHARE,
    SIZE,
    Plan,
    Solution,
    scope_of,
    starts_day,
    stored_as,
    wear_price,
)

_DAY_HALF_HOURS = 48  # `horizon` counts half hours, whatever the length of a step
_NO_FUTURE = "forecaster is 'perfect', which needs the whole scenario: run it with evaluate"
_TUNING_DAYS = 7000
_BEYOND_REACH = 1.001  # of the power limit, so that rounding leaves no request short of it
_NO_TARGET = -1e6  # a margin that takes every target to 0
_PEAK_OPTIONS = {
    "reserve": (0.5, 0.0, 0.25, 0.75, 0.95),
    "margin": (0.0, -0.6, -0.3, -0.12, 0.12, 0.3, _NO_TARGET),
    "caution": (0.0, 0.5, 1.0, 1.5),
}


class _Ahead(NamedTuple):
    store: Store
    prices: PriceTable
    wear: float
    state: State
    forecast: np.ndarray
    physics: Physics


@lean_kernel
def first_charge(
    physics: Physics,
    store: Store,
    prices: PriceTable,
    wear: float,
    state: State,
    forecast: np.ndarray,
    most: np.ndarray | None = None,
) -> float:
    """The first action of an optimal plan for the `forecast` net loads; this step's is not read.

    It keeps the rules on charging and export, which also cut its answer. `most` holds the highest charge
    that each step may have.
    """
    row, plan = prices.row[state.day], _Ahead(store, prices, wear, state, forecast, physics)
    now = marginal_costs(store, prices.price[row, state.step], prices.export_price[row, state.step], wear)
    middle = _aim(plan, most, now[LOAD] + TIE if state.net_load_kwh > 0 else now[SURPLUS] - TIE)
    levels = (_aim(plan, most, now[GRID] + TIE), middle, middle, _aim(plan, most, now[EXPORT] - TIE))
    charge = steer(levels, state, store.charge_efficiency, store.discharge_efficiency)
    return charge if most is None else min(charge, most[0])


@lean_kernel
def _aim(plan: _Ahead, most: np.ndarray | None, worth: float) -> float:
    """S(μ) after this step, as far as the power limit lets it matter.

    So far it is clip(a later S - `total`, `low`, `high`).
    """
    store, prices, wear, state, forecast, physics = plan
    usable, power = store.usable_kwh, store.power_kwh
    gain, loss = store.charge_efficiency, 1 / store.discharge_efficiency
    low = min(max(state.stored_kwh - _BEYOND_REACH * power * loss, 0.0), usable)
    high = min(max(state.stored_kwh + _BEYOND_REACH * power * gain, 0.0), usable)
    store_below, release_above = worth * gain - wear, worth * loss + wear  # prices
    day, step, total, last_step = state.day, state.step, 0.0, prices.price.shape[1] - 1
    for lead in range(1, len(forecast)):
        if low == high:
            break
        day, step = (day, step + 1) if step < last_step else (day + 1, 0)
        price, export_price = prices.price[prices.row[day], step], prices.export_price[prices.row[day], step]
        if price < store_below and physics.import_kwh > 0:
            change = gain * power
        elif export_price > release_above and physics.battery_export:
            change = -loss * power
        elif forecast[lead] > 0:
            change = -loss * min(forecast[lead], power) if price > release_above else 0.0
        else:
            change = gain * min(-forecast[lead], power) if export_price < store_below else 0.0
        total += change if most is None else min(change, most[lead] * gain, most[lead] * loss)
        low, high = min(max(-total, low), high), min(max(usable - total, low), high)
    return min(max(usable * (worth < 0) - total, low), high)


@stored_as("receding")
class _Receding(NamedTuple):
    plan: Plan
    physics: Physics
    prices: PriceTable
    forecaster: Any
    horizon: int  # in steps
    targets: Targets | None
    reserve: float = 0.0  # the share of the store that only a peak may use


@lean_kernel
def _first_action(
    tables: _Receding, targets: Targets | None, store: Store, memory: np.ndarray, state: Any
) -> float:
    steps = min(tables.horizon, (len(tables.plan.forecast) - state.day) * tables.physics.steps - state.step)
    forecast, most = memory[MEMORY_SIZE : MEMORY_SIZE + steps], memory[WORK : WORK + steps]
    if targets is None:
        return first_charge(tables.physics, store, tables.prices, memory[CHOICE], state, forecast, None)
    plan_peaks(
        targets,
        int(memory[SIZE]),
        store,
        state,
        forecast,
        memory[WORK + LONGEST : OWN],
        most,
        tables.physics.import_kwh > 0,
    )
    kept = tables.reserve * store.usable_kwh
    above = State(
        day=state.day,
        step=state.step,
        net_load_kwh=state.net_load_kwh,
        price=state.price,
        export_price=state.export_price,
        stored_kwh=state.stored_kwh - kept,
        health_kwh=state.health_kwh,
        capacity_kwh=state.capacity_kwh,
        quote=state.quote,
    )
    return first_charge(
        tables.physics,
        Store(store.usable_kwh - kept, *store[1:]),
        tables.prices,
        memory[CHOICE],
        above,
        forecast,
        most,
    )


@rule(_Receding)
def _dispatch(tables: _Receding, memory: np.ndarray, state: State) -> float:
    apply_rule(tables.forecaster, memory, state)
    if state.health_kwh <= 0:
        return 0.0
    plan, physics = tables.plan, tables.physics
    if starts_day(plan, memory, state):
        memory[CHOICE] = max(wear_price(plan, int(memory[SIZE]), state), 1e-6 * plan.top_wear_price)
        memory[SHARE] = capacity_share(physics, state.health_kwh, state.capacity_kwh)
    store = Store(
        memory[SHARE] * physics.usable_fraction * state.capacity_kwh,
        power_limit(physics, state.capacity_kwh),
        physics.charge_efficiency,
        physics.discharge_efficiency,
    )
    return _first_action(tables, tables.targets, store, memory, state)


class _Foreseeing(Solution):
    """It reads the coming net loads from its memory, so it can be neither asked nor saved."""

    @property
    def traits(self) -> Traits:
        return replace(super().traits, sees_future=True, saved_as=None)

    def _new_memory(self, future: Scenario | None) -> np.ndarray:
        return super()._new_memory(None) if future is None else np.append(np.zeros(OWN), future.net_load)

    def _act(self, state: State, memory: np.ndarray) -> Decision:
        raise InputError(_NO_FUTURE)

    def decide(self, *arguments: Any, **options: Any) -> NoReturn:
        raise InputError(_NO_FUTURE)

    def save(self, path: object) -> NoReturn:
        raise InputError(_NO_FUTURE)


def _tuned_for_peaks(problem: Problem, tables: _Receding, made: Callable[..., Solution]) -> Solution:
    """Choose the reserve, the targets' margin and the forecast's caution in turn, on training scenarios.

    A target is a guess at the month's peak. One that is too high by the battery's power loses the whole
    month, and beside a large load the months differ by more than that. So the search may drop the targets.
    A perfect forecast needs no such guess, and the training weeks would flatter one that was fitted on them.
    """
    family, targets = Family(problem, derived(problem).own_kind, training=True), targets_of(problem)
    keys = [family.key(index) for index in range(min(math.ceil(_TUNING_DAYS / problem.days), 16))]
    forecaster = cautious(problem, tables.forecaster, tables.horizon)

    def build(settings: dict[str, float]) -> Solution:
        own = tables._replace(
            forecaster=forecaster._replace(caution=settings["caution"] * forecaster.caution),
            targets=targets._replace(margins=targets.margins + settings["margin"]),
            reserve=settings["reserve"],
        )
        return made(own, settings=settings)

    @remembered
    def saving(settings: dict[str, float]) -> float:
        return sum(run.saving for run in rollouts(build(settings), problem, family.source, keys))

    if isinstance(tables.forecaster, Perfect):
        start = {"reserve": 0.0, "margin": _NO_TARGET, "caution": 0.0}
        return build(climb(start, {"reserve": _PEAK_OPTIONS["reserve"]}, saving))
    return build(climb({name: values[0] for name, values in _PEAK_OPTIONS.items()}, _PEAK_OPTIONS, saving))


def _check_options(forecaster: str, horizon: int) -> None:
    choice("forecaster", forecaster, FORECASTERS)
    integer("horizon", horizon, least=1, most=WEEK * _DAY_HALF_HOURS)


@checked_by(_check_options)
def mpc(
    problem: Problem,
    settings: SolverSettings | None = None,
    *,
    forecaster: str = "autoregressive",
    horizon: int = _DAY_HALF_HOURS,
    progress: Progress = None,
) -> Solution:
    """Receding-horizon dispatch, with `adaptive`'s wear price and purchases.

    Under demand charges its plan holds the peaks, with a reserve and a margin that are tuned.

    Args:
        forecaster: "autoregressive" (the class's mean and a regression on the latest residual),
            "persistence" (yesterday again), or "perfect", which sees the coming net loads.
        horizon: the length of a plan in half hours, whatever the length of a step; at most a week.
    """
    planned = adaptive(problem, settings, progress=progress)
    steps = math.ceil(int(horizon) * problem.steps / _DAY_HALF_HOURS)
    forecast, peaks = FORECASTERS[forecaster](problem, steps), bool(problem.tariff.demand_charges)
    plan, prices = rules_of(planned).renewal, convex_prices(problem)
    tables = _Receding(plan, derived(problem).physics, prices, forecast, steps, None)
    scope = scope_of(problem, options_of(problem, but=(LIMITS,)), reads_peaks=peaks, memory_size=MEMORY)
    notes = [*planned.notes, *clipping_notes(problem)]
    kind = _Foreseeing if isinstance(forecast, Perfect) else Solution
    made = partial(kind, "mpc", value=math.nan, notes=notes, scope=scope)
    return _tuned_for_peaks(problem, tables, made) if peaks else made(tables)

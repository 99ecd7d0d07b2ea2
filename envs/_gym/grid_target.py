"""An action that says what the site should draw from the grid, and the charge that follows from it."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._gym.stepping import REAL, Meters, meter_of, state_of
from longcycle.envs._model import (
    MONTH_STARTS,
    Physics,
    Problem,
    State,
    Terms,
    charges_now,
    day_of_year,
    days_apart,
    derived,
    power_limit,
    visible,
    weekday_of,
)
from longcycle.envs._support import lean_kernel

_STILL = 0.1  # actions this near to 0 hold still,
_WHOLE = 0.6  # and from this far on they go the whole way, so that noise in them does little harm
_MONTH_DAYS = 30


class Levels(NamedTuple):
    """Net loads of the training days, in kWh a step, by month and demand charge."""

    highest: np.ndarray  # in the charge's window
    mean: np.ndarray  # 0 unless the charge covers all hours


def levels_of(problem: Problem) -> Levels:
    terms, site, training = derived(problem).terms, problem.site, derived(problem).record.training_days
    levels = Levels(*np.zeros((2, 12, len(terms.charges))))
    for month, k in np.ndindex(levels.highest.shape):
        distance = days_apart(day_of_year(site.dates[training]), MONTH_STARTS[month] + _MONTH_DAYS / 2)
        rows = training[np.argsort(distance, kind="stable")[:_MONTH_DAYS]]
        applies = terms.slots["charges"][month, weekday_of(site.dates[rows])] >> k & 1 == 1
        levels.highest[month, k] = site.net_load[rows][applies].max(initial=0.0)
        levels.mean[month, k] = site.net_load[rows].mean() * applies.all()
    return levels


@lean_kernel
def ceiling_of(levels: Levels, terms: Terms, state: State, peaks_kw: np.ndarray, power_kwh: float) -> float:
    """The most that can be drawn now and raise no peak, of those that the month has set or is likely to."""
    month, applying, ceiling = (
        terms.days[state.day]["month"],
        charges_now(terms, state.day, state.step),
        np.inf,
    )
    for k in range(len(peaks_kw)):
        if applying >> k & 1:
            likely = max(levels.highest[month, k] - power_kwh, levels.mean[month, k])
            ceiling = min(ceiling, max(peaks_kw[k] / terms.steps_per_hour, likely))
    return ceiling


@lean_kernel
def _charge(net_load: float, power_kwh: float, ceiling: float, export: bool, action: float) -> float:
    share = min(max((abs(action) - _STILL) * (1 / (_WHOLE - _STILL)), 0.0), 1.0)
    beyond = min(max((abs(action) - _WHOLE) * (1 / (1 - _WHOLE)), 0.0), 1.0)
    held = min(max(net_load, 0.0), ceiling)
    if action < 0:
        target = held - share * min(held, max(held - net_load + power_kwh, 0.0))
        target -= export * beyond * max(target - net_load + power_kwh, 0.0)
    else:
        target = held + share * max(min(net_load + power_kwh, ceiling) - held, 0.0)
        target += beyond * max(net_load - ceiling, 0.0)
    return target - net_load


@lean_kernel
def to_charge_actions(
    physics: Physics,
    levels: Levels,
    meters: Meters | None,
    export: bool,
    sims: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Turn each sim's first action from a target into the share of the power limit that meets it."""
    for i in range(len(sims)):
        state = state_of(sims[i])
        power_kwh, ceiling = power_limit(physics, state.capacity_kwh), np.inf
        if meters is not None:
            peaks_kw = visible(state, meter_of(meters, i, REAL)).peaks_kw
            ceiling = ceiling_of(levels, meters.terms, state, peaks_kw, power_kwh)
        if np.isfinite(actions[i, 0]):  # or else the environment is to refuse it
            charge = _charge(state.net_load_kwh, power_kwh, ceiling, export, actions[i, 0])
            actions[i, 0] = min(max(charge / power_kwh, -1.0), 1.0) if power_kwh > 0 else 0.0

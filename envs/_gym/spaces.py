"""How a state becomes an observation, and an action a decision."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from longcycle.envs._model import (
    WEEK,
    YEAR,
    Physics,
    Problem,
    State,
    Terms,
    charges_now,
    derived,
    power_limit,
)
from longcycle.envs._support import lean_kernel

REACH = 100.0  # fields with no natural limit are clipped here, far outside any scenario of the problem's own
_RANGES = {
    "time_of_day": (0, 1),
    "time_of_week": (0, 1),
    "time_of_year": (0, 1),
    "time_of_horizon": (0, 1),
    "net_load": (-REACH, REACH),
    "price": (-1, 1),
    "export_price": (-1, 1),
    "stored": (0, 1),
    "health": (0, 1),
    "capacity": (0, 1),
    "quote": (0, REACH),
}
OBSERVATION_NAMES = tuple(_RANGES)
_MONTH = len(_RANGES)  # where the fields of demand charges start
_ROUNDING = 1e-6  # so that the float32 nearest to k/n buys size number k


class Scales(NamedTuple):
    """What the observation's fields are divided by."""

    days: float
    net_load_kwh: float
    price: float
    capacity_kwh: float
    quote: float
    usable_fraction: float
    lifetime_throughput: float
    first_place: int  # of day 0 in the year
    step_days: float  # the length of a step


def scales_of(problem: Problem) -> Scales:
    prices, battery = derived(problem).prices, problem.battery
    dearest = max(np.abs(prices.price).max(), np.abs(prices.export_price).max())
    return Scales(
        float(problem.days),
        float(np.abs(problem.site.net_load[derived(problem).record.training_days]).max()) or 1.0,
        float(dearest * derived(problem).growth.max()) or 1.0,
        float(derived(problem).capacities.max()),
        float(derived(problem).forecast.max()),
        derived(problem).physics.usable_fraction,
        battery.lifetime_throughput,
        derived(problem).first_place,
        1 / problem.steps,
    )


def _ranges(charges: int) -> dict[str, tuple[float, float]]:
    ranges: dict[str, tuple[float, float]] = {**_RANGES, "time_of_month": (0, 1)} if charges else {**_RANGES}
    for k in range(charges):
        ranges |= {f"peak_{k}": (0, REACH), f"peak_{k}_applies": (0, 1)}
    return ranges


def observation_names(charges: int) -> tuple[str, ...]:
    """The fields, under a tariff with so many demand charges."""
    return tuple(_ranges(charges))


def observation_space(charges: int) -> Box:
    low, high = np.array(list(_ranges(charges).values()), dtype=np.float32).T.copy()
    return Box(low, high)


def action_space(size: int = 2) -> Box:
    return Box(-1.0, 1.0, (size,), np.float32)


@lean_kernel
def observe(scales: Scales, state: State, out: np.ndarray) -> None:
    """Write the fields of `OBSERVATION_NAMES` to `out`."""
    clock = state.step * scales.step_days
    per_capacity = 1.0 / state.capacity_kwh if state.capacity_kwh > 0 else 0.0
    out[0] = clock
    out[1] = (state.day % WEEK + clock) * (1.0 / WEEK)
    out[2] = ((scales.first_place + state.day) % YEAR + clock) * (1.0 / YEAR)
    out[3] = (state.day + clock) / scales.days
    out[4] = min(max(state.net_load_kwh / scales.net_load_kwh, -REACH), REACH)
    out[5] = state.price / scales.price
    out[6] = state.export_price / scales.price
    out[7] = state.stored_kwh * per_capacity / scales.usable_fraction
    out[8] = state.health_kwh * per_capacity / scales.lifetime_throughput
    out[9] = state.capacity_kwh / scales.capacity_kwh
    out[10] = min(max(state.quote / scales.quote, 0.0), REACH)


@lean_kernel
def observe_month(scales: Scales, terms: Terms, state: State, peaks_kw: np.ndarray, out: np.ndarray) -> None:
    """Write the fields that demand charges add, if there are any. A peak has the net load's scale."""
    if len(peaks_kw):
        today, applying = terms.days[state.day], charges_now(terms, state.day, state.step)
        out[_MONTH] = (today["gone"] + state.step * scales.step_days) / today["length"]
        for k in range(len(peaks_kw)):
            out[_MONTH + 1 + 2 * k] = min(peaks_kw[k] / (terms.steps_per_hour * scales.net_load_kwh), REACH)
            out[_MONTH + 2 + 2 * k] = applying >> k & 1


@lean_kernel
def request_of(physics: Physics, capacity_kwh: float, action: float) -> float:
    return min(max(action, -1.0), 1.0) * power_limit(physics, capacity_kwh)


@lean_kernel
def wear_price_of(top_wear_price: float, action: float) -> float:
    """From 0 to the top as the square, since low wear prices are the ones that need telling apart."""
    return top_wear_price * ((min(max(action, -1.0), 1.0) + 1.0) / 2.0) ** 2


@lean_kernel
def purchase_of(sizes_kwh: np.ndarray, action: float) -> float:
    """Nothing at or below 0, else size number ⌈action · n⌉."""
    if action <= 0:
        return 0.0
    return sizes_kwh[max(math.ceil((min(action, 1.0) - _ROUNDING) * len(sizes_kwh)), 1) - 1]


def purchase_action(sizes_kwh: np.ndarray, purchase_kwh: float) -> float:
    """The middle of the range of actions that buy this size, or NaN if none does."""
    if purchase_kwh == 0:
        return -1.0
    place = np.flatnonzero(sizes_kwh == purchase_kwh)
    return (place[0] + 0.5) / len(sizes_kwh) if len(place) else math.nan


def charge_action(physics: Physics, capacity_kwh: float, charge_kwh: float) -> float:
    limit = power_limit(physics, capacity_kwh)
    return min(max(charge_kwh / limit, -1.0), 1.0) if limit > 0 else 0.0

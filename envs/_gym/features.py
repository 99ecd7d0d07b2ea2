"""Further observation fields that make learning easier. None shows more of the scenario."""

from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box

from longcycle.envs._gym.spaces import (
    OBSERVATION_NAMES,
    Scales,
    observation_names,
    observation_space,
    scales_of,
)
from longcycle.envs._model import WEEK, YEAR, Physics, Problem, derived, power_limit
from longcycle.envs._support import lean_kernel

_HOURS_AHEAD = ((0, 1), (1, 3), (3, 6), (6, 12), (12, 24))
_BY_STEP = ("day_sin", "day_cos", *(f"price_in_{start}_to_{end}_h" for start, end in _HOURS_AHEAD))
_BY_DAY = ("year_sin", "year_cos", "weekend")
_CLOCK, _HORIZON, _LOAD, _HEALTH, _CAPACITY = map(
    OBSERVATION_NAMES.index, ("time_of_day", "time_of_horizon", "net_load", "health", "capacity")
)
_FIRST_PEAK = observation_names(1).index("peak_0")


class Features(NamedTuple):
    scales: Scales
    physics: Physics
    pair: np.ndarray  # by day: which pair of today's and tomorrow's prices it has
    by_step: np.ndarray  # by pair and step
    by_day: np.ndarray
    plain: int  # how many fields come before these


def rich_names(charges: int) -> tuple[str, ...]:
    """All the fields, under a tariff with so many demand charges."""
    headroom = ("headroom_over_power",) if charges else ()
    return *observation_names(charges), *_BY_STEP, *_BY_DAY, "load_over_power", "alive", *headroom


def features_of(problem: Problem, charges: int) -> Features:
    scales, (price, _, row) = scales_of(problem), derived(problem).prices
    day = np.arange(problem.days + 1)  # an episode's last observation is of the day after the horizon
    rows = row[np.minimum(np.c_[day, day + 1], problem.days - 1)]
    pairs, pair = np.unique(rows, axis=0, return_inverse=True)
    paid = np.cumsum(price[pairs].reshape(len(pairs), -1) / scales.price, axis=1)
    step, hour = np.arange(problem.steps), problem.steps // 24
    ahead = [
        (paid[:, step + hour * b] - paid[:, step + hour * a]) / (hour * (b - a)) for a, b in _HOURS_AHEAD
    ]
    clock, season = 2 * np.pi * step / problem.steps, 2 * np.pi * (scales.first_place + day) / YEAR
    by_step = np.stack(np.broadcast_arrays(np.sin(clock), np.cos(clock), *ahead), axis=2).clip(-1, 1)
    by_day = np.stack([np.sin(season), np.cos(season), day % WEEK >= 5], axis=1)
    by_step, by_day = (np.ascontiguousarray(table, np.float32) for table in (by_step, by_day))
    return Features(
        scales, derived(problem).physics, pair.ravel(), by_step, by_day, len(observation_names(charges))
    )


def rich_space(charges: int) -> Box:
    plain = observation_space(charges)
    extra = np.ones(len(rich_names(charges)) - len(plain.low), np.float32)
    return Box(np.r_[plain.low, -extra], np.r_[plain.high, extra])


@lean_kernel
def _headroom(features: Features, row: np.ndarray) -> float:
    """The kWh that the site could draw on top of its net load, and raise no peak."""
    lowest = np.inf
    for field in range(_FIRST_PEAK, features.plain, 2):
        lowest = min(lowest, row[field]) if row[field + 1] else lowest
    return (lowest - row[_LOAD]) * features.scales.net_load_kwh


@lean_kernel
def enrich(features: Features, row: np.ndarray) -> None:
    """Fill in the rest of `rich_names` from the plain observation at the start of `row`."""
    scales, steps = features.scales, features.physics.steps
    step = min(max(int(row[_CLOCK] * steps + 0.5), 0), steps - 1)
    day = min(max(int(row[_HORIZON] * scales.days - row[_CLOCK] + 0.5), 0), len(features.pair) - 1)
    place = features.plain
    pair = np.uint64(features.pair[np.uint64(day)])
    for field in range(len(_BY_STEP)):
        row[np.uint64(place + field)] = features.by_step[pair, np.uint64(step), field]
    place += len(_BY_STEP)
    for field in range(len(_BY_DAY)):
        row[np.uint64(place + field)] = features.by_day[np.uint64(day), field]
    place += len(_BY_DAY)
    limit = power_limit(features.physics, row[_CAPACITY] * scales.capacity_kwh)
    row[place] = min(max(row[_LOAD] * scales.net_load_kwh / limit, -1.0), 1.0) if limit > 0 else 0.0
    row[place + 1] = min(row[_HEALTH] * scales.lifetime_throughput, 1.0)
    if features.plain > _FIRST_PEAK:
        row[place + 2] = min(max(_headroom(features, row) / limit, -1.0), 1.0) if limit > 0 else 0.0


@lean_kernel
def _enrich_all(features: Features, plain: np.ndarray, rows: np.ndarray) -> None:
    for i in range(len(rows)):
        for field in range(np.uint64(features.plain)):
            rows[i, field] = plain[i, field]
        enrich(features, rows[i])


def enriched(features: Features, observations: np.ndarray, width: int) -> np.ndarray:
    """One observation, or a batch of them, with the further fields."""
    rich = np.empty((*observations.shape[:-1], width), np.float32)
    _enrich_all(
        features, np.asarray(observations, np.float32).reshape(-1, features.plain), rich.reshape(-1, width)
    )
    return rich

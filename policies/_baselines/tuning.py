"""Tune a rule of thumb on training scenarios: its dispatch, the size that it buys, and when.

A search runs thousands of trials, but few ways to dispatch. So each of those is run once, step by
step, with a battery that never wears out. Purchases are then tried on its daily savings and wear.
The best of each climb is run in full, and the best of those is kept.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from longcycle.envs._model import (
    YEAR,
    Family,
    Physics,
    Problem,
    State,
    advance,
    capacity_share,
    derived,
    draw_scenario,
    final_cost,
)
from longcycle.envs._support import lean_kernel, threaded
from longcycle.policies._core import rollouts
from longcycle.policies._plans import NEVER, Replacement, Scope, Solution, replaces

_SWEEPS = 3
_CLIMBS = 4
_FADES = 3  # capacities to run, from new to worn out
_DISPATCHED_DAYS = 20 * YEAR  # a short horizon runs more scenarios

Saving = Callable[[dict[str, float]], float]  # of some settings


@lean_kernel
def _idle(day: int, step: int, health_kwh: float, capacity_kwh: float, quote: float) -> State:
    """The state of an empty battery on a site that draws nothing."""
    return State(
        day=day,
        step=step,
        net_load_kwh=0.0,
        price=0.0,
        export_price=0.0,
        stored_kwh=0.0,
        health_kwh=health_kwh,
        capacity_kwh=capacity_kwh,
        quote=quote,
    )


@lean_kernel
def _daily_saving(
    physics: Physics,
    renewal: Replacement,
    start: tuple[float, float],
    traces: tuple[np.ndarray, np.ndarray],
    quotes: np.ndarray,
    discounts: np.ndarray,
) -> float:
    """One scenario's saving, day by day, from the `start` health and capacity.

    The `traces` of the battery in place and of one that is bought hold a day's saving and wear, by fade.
    """
    (health, capacity), trace, saving = start, traces[0], 0.0
    for day in range(len(quotes)):
        if health > 0:
            lost = 1.0 - capacity_share(physics, health, capacity)
            fade = (len(trace) - 1) * min(lost / physics.fade, 1.0) if physics.fade else 0.0
            fresher, staler, onward = trace[int(fade)], trace[math.ceil(fade)], fade - int(fade)
            wear = fresher[1, day] + onward * (staler[1, day] - fresher[1, day])
            lasts = health / wear if wear > health else 1.0
            saving += lasts * (fresher[0, day] + onward * (staler[0, day] - fresher[0, day]))
            morning = _idle(day, 0, health, capacity, quotes[day])
            saving -= discounts[day] * advance(physics, morning, 0.0, 0.0, None).upkeep_cost
            health = max(health - wear, 0.0)
        evening = _idle(day, physics.steps - 1, health, capacity, quotes[day])
        size = replaces(renewal, evening)
        done = advance(physics, evening, 0.0, size, None)
        saving -= discounts[day] * done.purchase_cost
        health, capacity, trace = done.health_kwh, done.capacity_kwh, traces[1] if size > 0 else trace
    return saving - discounts[len(quotes)] * final_cost(physics, health)


class _Estimator:
    """Estimates the mean saving of some settings on the training scenarios."""

    def __init__(
        self, problem: Problem, build: Callable[[dict[str, float]], Solution], family: Family, keys: list[int]
    ) -> None:
        self._problem, self._build, self._source = problem, build, family.source
        self._keys = keys[: math.ceil(_DISPATCHED_DAYS / problem.days)]
        self._quotes = [draw_scenario(family.source, key).battery_price for key in keys]
        self._traces, self._lasting = cache(self._trace), cache(self._with_lasting_battery)

    def _with_lasting_battery(self, size_kwh: float, share: float) -> Problem:
        battery = self._problem.battery
        lasting = replace(
            battery,
            installed_kwh=size_kwh,
            installed_health=1.0,
            lifetime_throughput=1e12,
            usable_fraction=share * battery.usable_fraction,
            end_of_life_capacity=1.0,
            calendar_life_years=None,
            salvage_per_kwh=0.0,
            upkeep_per_kwh_year=0.0,
        )
        return replace(self._problem, battery=lasting)

    def _trace(self, dispatch: tuple[tuple[str, float], ...], size_kwh: float) -> np.ndarray:
        """By scenario and fade: each day's discounted saving, and its wear."""
        policy, end = (
            self._build(dict(dispatch) | NEVER._asdict()),
            self._problem.battery.end_of_life_capacity,
        )
        shares = np.linspace(1, end, _FADES if end < 1 else 1).tolist()
        runs = [list(rollouts(policy, self._lasting(size_kwh, x), self._source, self._keys)) for x in shares]
        traces = [[(run.no_battery_cost - run.cost, run.throughput_kwh) for run in own] for own in runs]
        return np.ascontiguousarray(np.swapaxes(traces, 0, 1))

    def __call__(self, settings: dict[str, float]) -> float:
        arrays, installed = derived(self._problem), self._problem.battery.installed_kwh
        renewal = Replacement(*(settings[name] for name in Replacement._fields))
        dispatch = tuple(item for item in settings.items() if item[0] not in Replacement._fields)
        bought = self._traces(dispatch, renewal.size_kwh)
        in_place, start = (
            self._traces(dispatch, installed) if installed else bought,
            (arrays.start_health_kwh, installed),
        )
        savings = [
            _daily_saving(
                arrays.physics,
                renewal,
                start,
                (in_place[k % len(bought)], bought[k % len(bought)]),
                quotes,
                arrays.discounts,
            )
            for k, quotes in enumerate(self._quotes)
        ]
        return sum(savings) / len(savings)


def _purchase_options(problem: Problem) -> dict[str, Any]:
    days, life, forecast = problem.days, problem.battery.lifetime_throughput, derived(problem).forecast
    fading = [0.25 * life, 0.5 * life] if problem.battery.end_of_life_capacity < 1 else []
    return {
        "size_kwh": problem.battery.sizes_kwh,
        "last_day": np.round(np.linspace(0, days - 1, 21)),
        "first_day": np.round(np.linspace(0, days - 1, 21))[:-1],
        "highest_quote": [1e9, *np.linspace(0.6 * forecast.min(), 1.1 * forecast.max(), 14)],
        "worn_below": [0.0005 * life, 0.0, 0.02 * life, *fading],
    }


def remembered(saving: Saving) -> Saving:
    known = cache(lambda items: saving(dict(items)))
    return lambda settings: known(tuple(settings.items()))


def _best(trials: list[dict[str, float]], saving: Saving) -> dict[str, float]:
    return trials[int(np.argmax(list(threaded(saving, trials))))]


def climb(best: dict[str, float], options: Mapping[str, Sequence[float]], saving: Saving) -> dict[str, float]:
    """Try each setting's values in turn, a few times over."""
    for _ in range(_SWEEPS):
        for name, values in options.items():
            trials = [best | {name: float(value)} for value in values]
            if name == "first_day":  # a single purchase moves both dates
                trials = [trial | {"last_day": max(trial["last_day"], trial[name])} for trial in trials]
            best = _best([best, *trials], saving)
    return best


def tuned(
    method: str,
    problem: Problem,
    scope: Scope,
    dispatch_options: Mapping[str, Sequence[float]],
    dispatch: Callable[..., Any],
    scenarios: int,
    seed: int,
) -> Solution:
    """Coordinate search from a few starts, for the best mean saving on training scenarios.

    `dispatch` makes the rule's tables from a value of each option.
    """
    family = Family(problem, derived(problem).own_kind, seed, training=True)
    keys = [family.key(index) for index in range(scenarios)]
    options = {**dispatch_options, **_purchase_options(problem)}

    def build(settings: dict[str, float]) -> Solution:
        renewal = Replacement(*(settings[name] for name in Replacement._fields))
        tables = dispatch(*(settings[name] for name in dispatch_options))
        return Solution(method, tables, math.nan, scope=scope, renewal=renewal, settings=settings)

    estimate = remembered(_Estimator(problem, build, family, keys))

    @remembered
    def saving(settings: dict[str, float]) -> float:
        return sum(run.saving for run in rollouts(build(settings), problem, family.source, keys))

    # Size and dates pull on each other, so each plan of dates gets its own best size and its own climb.
    start, days = {name: float(values[0]) for name, values in options.items()}, problem.days
    plans = [
        start | {"first_day": float(round(first * days)), "last_day": float(round(last * days))}
        for first in (0, 0.1, 0.25, 0.5)
        for last in (first, 0.6, 0.8)
    ]
    starts = [_best([plan | {"size_kwh": size} for size in options["size_kwh"]], estimate) for plan in plans]
    best = max(
        (climb(first, options, estimate) for first in sorted(starts, key=estimate)[-_CLIMBS:]), key=saving
    )
    return build(max([best | {"size_kwh": 0.0}, best], key=saving))

"""What the thresholds really save and wear, found by running them on training scenarios."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import YEAR, Family, Problem, Source, derived
from longcycle.envs._support import threaded
from longcycle.policies._core import Course, Idle, Rollout, Run, Start, blank_rollout, rule
from longcycle.policies._dispatch import AnyThresholds, PeakThresholds, follow

_FEWEST_DAYS = 10 * YEAR
_MOST_SCENARIOS = 200
_FADES = 3  # capacities to try, from new to worn out
_ENDLESS_KWH = 1e300


class Trials(NamedTuple):
    """A day's means, at the tariff's listed prices. Arrays are by size, fade, wear price and class."""

    costs: np.ndarray  # the change to the bill
    wears: np.ndarray
    no_battery: float  # the mean discounted cost of the whole horizon
    peak_savings: np.ndarray | None  # by size and class: the fall in demand charges; None for priced days


class _Means(NamedTuple):
    cost: np.ndarray  # by class
    wear: np.ndarray
    demand_cost: np.ndarray
    no_battery: float


class Tried(NamedTuple):
    """A dispatch rule: the thresholds of one size and one wear price, followed every day."""

    thresholds: AnyThresholds
    size: int
    wear_index: int
    share: float  # of the capacity, that fade has left


@rule(Tried)
def _follow_tried(tried: Tried, memory: np.ndarray, state: Any) -> float:
    return follow(tried.thresholds, tried.size, tried.wear_index, tried.share, state)


class Tester:
    """Runs thresholds with a battery that neither fades nor wears out, at the tariff's listed prices."""

    def __init__(self, problem: Problem, class_of_day: np.ndarray) -> None:
        self.problem, self._class_of_day = problem, class_of_day
        self._listed = derived(replace(problem, tariff=replace(problem.tariff, escalation=0.0)))
        family = Family(problem, derived(problem).own_kind, training=True)
        count = min(math.ceil(_FEWEST_DAYS / problem.days), _MOST_SCENARIOS)
        self.scenarios = [(family.source, family.key(index)) for index in range(count)]
        self._known: dict[tuple[int, int, int], _Means] = {}

    def play(
        self, tried: Tried, scenarios: Sequence[tuple[Source, int]], days: int, idle: bool = False
    ) -> Rollout:
        """Over the first `days`: each day's means over the scenarios, not discounted."""
        listed, ones = self._listed, np.ones(self.problem.days + 1)
        usable = tried.share * listed.physics.usable_fraction
        physics = listed.physics._replace(usable_fraction=usable, fade=0.0)
        course = Course(physics=physics, prices=listed.prices, discounts=ones, growth=ones)
        terms = listed.terms if isinstance(tried.thresholds, PeakThresholds) else listed.monthly_terms
        start = Start(
            health_kwh=0.0 if idle else _ENDLESS_KWH,
            capacity_kwh=float(tried.thresholds.capacities[tried.size]),
        )
        out = blank_rollout(len(scenarios), days)
        for number, (source, key) in enumerate(scenarios):
            own = Rollout(*(series[number] for series in out))
            Run((tried, Idle()), course, terms, source, key).play(start, days, own)
        return Rollout(*(series.mean(axis=0) for series in out))

    def _by_class(self, tried: Tried, idle: bool = False) -> _Means:
        played, classes = self.play(tried, self.scenarios, self.problem.days, idle), self._class_of_day
        daily = played.energy_cost - played.no_battery_cost, played.throughput_kwh, played.demand_cost
        cost, wear, demand_cost = (np.bincount(classes, series) / np.bincount(classes) for series in daily)
        if self.problem.tariff.net_metering and not self.problem.tariff.demand_charges and wear.any():
            # A credit shows on a later month's bill than the one that earned it, so savings go by the wear.
            cost = wear * (daily[0].sum() / daily[1].sum())
        no_battery = float(played.no_battery_cost @ derived(self.problem).price_weights[:-1])
        return _Means(cost, wear, demand_cost, no_battery)

    def trials(self, thresholds: AnyThresholds) -> Trials:
        """Of every size, fade and wear price. A table that an earlier call had must keep its number."""
        fades = _FADES if self._listed.physics.fade else 1
        shares = np.linspace(1, self.problem.battery.end_of_life_capacity, fades).tolist()
        shape = len(thresholds.capacities), fades, len(thresholds.wear_prices)
        keys, new = [], {}
        for size, fade, index in np.ndindex(shape):
            table = int(thresholds.table[size, index]) if isinstance(thresholds, PeakThresholds) else index
            keys.append((size, fade, table))
            if keys[-1] not in self._known:
                new[keys[-1]] = Tried(thresholds, size, index, shares[fade])
        self._known.update(zip(new, threaded(self._by_class, new.values()), strict=True))
        *by_class, no_battery = zip(*(self._known[key] for key in keys), strict=True)
        costs, wears, demand_costs = np.reshape(by_class, (3, *shape, -1))
        if not isinstance(thresholds, PeakThresholds):
            return Trials(costs, wears, no_battery[0], None)
        bare = self._by_class(Tried(thresholds, 0, 0, 1.0), idle=True).demand_cost
        return Trials(costs, wears, no_battery[0], np.maximum(bare - demand_costs.mean(axis=(1, 2)), 0))

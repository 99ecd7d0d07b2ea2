"""Evaluate a policy on numbered scenarios, or on the user's own."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from longcycle.envs._calendar import STEPS
from longcycle.envs._errors import InputError, integer
from longcycle.envs._problem import Problem, check_problem
from longcycle.envs._scenarios import Scenario, Scenarios, replay_source
from longcycle.policies._protocol import Policy
from longcycle.policies._rollout import Rollout, rollouts

TRACES = ("cost", "saving", "purchase_cost", "health_kwh", "capacity_kwh", "purchases")
_EXAMPLES = 3  # the scenarios numbered below this keep their own daily health
_FRACTION_BITS = 32


@dataclass(frozen=True, eq=False)
class Costs:
    """For each scenario: its number, the discounted cost, and the saving against no battery."""

    scenario: np.ndarray
    cost: np.ndarray
    saving: np.ndarray

    @classmethod
    def _joined(cls, parts: Sequence[Self]) -> Self:
        """What one evaluation of all these scenarios would have given, to the bit."""
        return cls(**{f.name: cls._join(f.name, [getattr(p, f.name) for p in parts]) for f in fields(cls)})

    @staticmethod
    def _join(name: str, arrays: list[np.ndarray]) -> np.ndarray:
        if name == "_units":
            return arrays[0]
        return np.sum(arrays, axis=0) if name == "_totals" else np.concatenate(arrays)


@dataclass(frozen=True, eq=False)
class Evaluation(Costs):
    """Arrays with one value for each scenario. Money is discounted; NaN means "never".

    Attributes:
        scenario: its number.
        cost: energy and purchases, less the salvage value.
        saving: the same scenario's bill with no battery, less `cost`.
        purchases: how many batteries were bought.
        throughput_kwh: energy that went in or out.
        first_purchase_day, first_purchase_kwh: when the first battery was bought, and its size.
        first_purchase_outlay: what was paid for it on that day, not discounted.
        second_purchase_day, second_purchase_kwh: when it was replaced, and by what size.
        installed_saving: the part of `saving` made before any purchase, by a battery already in place.
        payback_days: from the first purchase until the saving since then first reaches zero.
    """

    energy_cost: np.ndarray
    purchase_cost: np.ndarray
    purchases: np.ndarray
    throughput_kwh: np.ndarray
    first_purchase_day: np.ndarray
    first_purchase_kwh: np.ndarray
    first_purchase_outlay: np.ndarray
    second_purchase_day: np.ndarray
    second_purchase_kwh: np.ndarray
    installed_saving: np.ndarray
    payback_days: np.ndarray
    # Daily sums over scenarios are whole numbers of `_units`, so they add up exactly in any order.
    _totals: np.ndarray = field(repr=False)
    _units: np.ndarray = field(repr=False)
    _example_health_kwh: np.ndarray = field(repr=False)

    @property
    def daily(self) -> dict[str, np.ndarray]:
        """Each day's mean over the scenarios.

        The keys are `cost`, `saving`, `purchase_cost`, `health_kwh`, `capacity_kwh` and `purchases`.
        """
        return dict(zip(TRACES, self._totals * self._units[:, None] / len(self.scenario), strict=True))


def _units(problem: Problem) -> np.ndarray:
    """A power of two for each trace, some 2^-32 of its largest likely value."""
    largest_kwh, prices = problem._capacities.max(), problem._prices
    dearest = max(np.abs(prices.price).max(), np.abs(prices.export_price).max())
    money = (
        STEPS * dearest * (np.abs(problem.site.net_load).max() + largest_kwh)
        + (problem._forecast.max() + problem.battery.salvage_per_kwh) * largest_kwh
        + problem.battery.fixed_cost
    )
    scales = [money, money, money, largest_kwh * problem.battery.lifetime_throughput, largest_kwh, 1.0]
    return 2.0 ** (np.ceil(np.log2(scales)) - _FRACTION_BITS)


def _milestones(problem: Problem, run: Rollout, saving: np.ndarray, bought: np.ndarray) -> tuple[float, ...]:
    if not len(bought):
        return (*[math.nan] * 5, saving.sum(), math.nan)
    first = bought[0]
    # The purchase ends its day, so that day's energy owes nothing to it.
    repaid = np.flatnonzero(np.cumsum(saving[first + 1 :]) >= run.purchase_cost[first])
    second = (bought[1], run.purchase_kwh[bought[1]]) if len(bought) > 1 else (math.nan, math.nan)
    outlay = run.purchase_cost[first] / problem._discounts[first]
    before = (run.no_battery_cost - run.energy_cost)[: first + 1].sum()
    return first, run.purchase_kwh[first], outlay, *second, before, repaid[0] + 1 if len(repaid) else math.nan


def _collect(
    runs: Iterable[Rollout], problem: Problem, numbers: np.ndarray, progress: Callable[[int], object] | None
) -> Evaluation:
    units = _units(problem)
    totals = np.zeros((len(TRACES), problem.days), np.int64)
    columns = np.empty((13, len(numbers)))
    examples = []
    for place, run in enumerate(runs):
        cost, buys = run.cost, run.purchase_kwh > 0
        saving, bought = run.no_battery_cost - cost, np.flatnonzero(buys)
        sums = (cost.sum(), saving.sum(), run.energy_cost.sum(), run.purchase_cost.sum(), len(bought))
        columns[:, place] = (*sums, run.throughput_kwh.sum(), *_milestones(problem, run, saving, bought))
        traces = (cost, saving, run.purchase_cost, run.health_kwh, run.capacity_kwh, buys)
        for total, trace, unit in zip(totals, traces, units, strict=True):
            total += np.rint(trace * (1 / unit)).astype(np.int64)
        if numbers[place] < _EXAMPLES:
            examples.append(run.health_kwh)
        if progress:
            progress(1)
    values: list[Any] = [*columns, totals, units, np.reshape(examples, (-1, problem.days))]
    values[4] = values[4].astype(np.int64)
    return Evaluation(numbers, *values)


def _replays(policy: Policy, problem: Problem, scenarios: Sequence[Scenario]) -> Iterator[Rollout]:
    for scenario in scenarios:
        yield from rollouts(policy, problem, replay_source(problem, *scenario), [0])


def evaluate(
    policy: Policy,
    problem: Problem,
    scenarios: str | Scenario | Iterable[Scenario] = "true",
    n: int = 100,
    *,
    seed: int = 0,
    first: int = 0,
    progress: Callable[[int], object] | None = None,
) -> Evaluation:
    """Run `policy` through whole scenarios. Built-in policies run compiled, on all cores.

    Args:
        scenarios: "true" or "white_noise", for the scenarios of `seed` numbered `first` to
            `first + n - 1`. Or your own `Scenario`, or several: all are run, numbered from `first`.
        progress: called with 1 after each scenario.
    """
    check_problem(problem)
    first = integer("first", first)
    if isinstance(scenarios, str):
        family = Scenarios(problem, scenarios, seed)
        numbers = np.arange(first, first + integer("n", n, least=1))
        runs = rollouts(policy, problem, family._source, (family._key(int(k)) for k in numbers))
        return _collect(runs, problem, numbers, progress)
    own: list[Any] = list(scenarios) if isinstance(scenarios, Iterable) else []
    if isinstance(scenarios, Scenario):
        own = [scenarios]
    if not own or not all(isinstance(scenario, Scenario) for scenario in own):
        raise InputError(
            f"scenarios is a {type(scenarios).__name__}: give 'true', 'white_noise', "
            "or one or more of longcycle.envs.Scenario(net_load, battery_price)"
        )
    return _collect(_replays(policy, problem, own), problem, np.arange(first, first + len(own)), progress)

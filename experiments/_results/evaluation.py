"""Evaluate a policy on numbered scenarios, or on the user's own."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from longcycle.envs._model import (
    Family,
    Problem,
    Scenario,
    check_problem,
    derived,
    replay_source,
)
from longcycle.envs._support import InputError, integer
from longcycle.policies._core import Policy, Rollout, rollouts
from longcycle.policies._rl import rollouts_on

TRACES = (
    "cost",
    "saving",
    "purchase_cost",
    "health_kwh",
    "capacity_kwh",
    "purchases",
    "demand_cost",
    "upkeep_cost",
)
MOST_SCENARIOS = 10_000_000  # their results take some 1 GB
_LAST_NUMBER = 2**62  # scenario numbers are 64-bit integers
_EXAMPLES = 3  # the scenarios numbered below this keep their own daily health
_FRACTION_BITS = 32


@dataclass(frozen=True, eq=False)
class Costs:
    """For each scenario: its number, the discounted cost, and the saving against no battery."""

    scenario: np.ndarray
    cost: np.ndarray
    saving: np.ndarray


C = TypeVar("C", bound=Any)  # `Costs`, or a class like it with a value for each scenario


@dataclass(frozen=True, eq=False)
class Evaluation(Costs):
    """Arrays with one value for each scenario. Money is discounted; NaN means "never".

    Attributes:
        scenario: its number.
        cost: bills, purchases and upkeep, less the salvage value.
        saving: the same scenario's bill with no battery, less `cost`.
        energy_cost: the whole of the bills.
        demand_cost: the part of `energy_cost` that is demand charges.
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
    demand_cost: np.ndarray = field(default_factory=lambda: np.zeros(1), kw_only=True)
    upkeep_cost: np.ndarray = field(default_factory=lambda: np.zeros(1), kw_only=True)

    @property
    def daily(self) -> dict[str, np.ndarray]:
        """Each day's mean over the scenarios.

        The keys are `cost`, `saving`, `purchase_cost`, `health_kwh`, `capacity_kwh`, `purchases`,
        `demand_cost` and `upkeep_cost`.
        """
        return dict(zip(TRACES, self._totals * self._units[:, None] / len(self.scenario), strict=True))


def example_health(evaluation: Evaluation) -> np.ndarray:
    """The daily health of the first few scenarios, a row each."""
    return evaluation._example_health_kwh


def joined(parts: Sequence[C]) -> C:
    """What one evaluation of all these scenarios would have given, to the bit."""

    def join(name: str) -> np.ndarray:
        arrays = [getattr(part, name) for part in parts]
        if name in ("_units", "_panel_flows"):
            return arrays[0]
        return np.sum(arrays, axis=0) if name == "_totals" else np.concatenate(arrays)

    return type(parts[0])(**{item.name: join(item.name) for item in fields(parts[0])})


def interleaved(parts: Sequence[C]) -> C:
    """Likewise for parts whose scenarios take turns."""
    whole = joined(parts)
    order = np.argsort(whole.scenario)
    return replace(whole, **{name: x[order] for name, x in vars(whole).items() if not name.startswith("_")})


def _units(problem: Problem) -> np.ndarray:
    """A power of two for each trace, some 2^-32 of its largest likely value."""
    largest_kwh, prices = derived(problem).capacities.max(), derived(problem).prices
    dearest = max(np.abs(prices.price).max(), np.abs(prices.export_price).max())
    battery, terms = problem.battery, derived(problem).terms
    most_kwh = np.abs(problem.site.net_load).max() + largest_kwh
    per_kw = terms.charges["tiers"][..., 1].max(axis=1).sum()
    bills = (
        (problem.steps * dearest + per_kw / problem.step_hours) * most_kwh + abs(terms.fixed) + terms.minimum
    )
    per_kwh = battery.salvage_per_kwh + battery.cost_per_kw * battery.c_rate + battery.upkeep_per_kwh_year
    money = (
        derived(problem).price_weights.max() * bills
        + (derived(problem).forecast.max() + per_kwh) * largest_kwh
        + battery.fixed_cost
    )
    others = {
        "health_kwh": largest_kwh * battery.lifetime_throughput,
        "capacity_kwh": largest_kwh,
        "purchases": 1,
    }
    scales = [others.get(trace, money) for trace in TRACES]
    return 2.0 ** (np.ceil(np.log2(scales)) - _FRACTION_BITS)


def money_unit(problem: Problem) -> float:
    """Daily sums of money over scenarios are whole numbers of this."""
    return float(_units(problem)[TRACES.index("cost")])


def _figures(problem: Problem, run: Rollout, saving: np.ndarray) -> dict[str, float]:
    """One scenario's values of the fields of `Evaluation`. Those of what never happens are left out."""
    bought = np.flatnonzero(run.purchase_kwh > 0)
    figures = {
        "cost": run.cost.sum(),
        "saving": saving.sum(),
        "energy_cost": run.energy_cost.sum(),
        "purchase_cost": run.purchase_cost.sum(),
        "demand_cost": run.demand_cost.sum(),
        "upkeep_cost": run.upkeep_cost.sum(),
        "purchases": len(bought),
        "throughput_kwh": run.throughput_kwh.sum(),
        "installed_saving": saving.sum(),
    }
    for which, day in zip(("first", "second"), bought, strict=False):
        figures |= {f"{which}_purchase_day": day, f"{which}_purchase_kwh": run.purchase_kwh[day]}
    if len(bought):
        first = bought[0]  # the purchase ends its day, so that day's energy owes nothing to it
        figures["first_purchase_outlay"] = run.purchase_cost[first] / derived(problem).discounts[first]
        figures["installed_saving"] = (run.no_battery_cost - run.energy_cost - run.upkeep_cost)[
            : first + 1
        ].sum()
        if len(repaid := np.flatnonzero(np.cumsum(saving[first + 1 :]) >= run.purchase_cost[first])):
            figures["payback_days"] = repaid[0] + 1
    return figures


def _collect(
    runs: Iterable[Rollout], problem: Problem, numbers: np.ndarray, progress: Callable[[int], object] | None
) -> Evaluation:
    units = _units(problem)
    totals = np.zeros((len(TRACES), problem.days), np.int64)
    names = [item.name for item in fields(Evaluation) if not item.name.startswith("_")]
    columns = {name: np.full(len(numbers), math.nan) for name in names}
    columns |= {"scenario": numbers, "purchases": np.zeros(len(numbers), np.int64)}
    examples = []
    for place, run in enumerate(runs):
        cost = run.cost
        saving = run.no_battery_cost - cost
        for name, value in _figures(problem, run, saving).items():
            columns[name][place] = value
        traces = run._asdict() | {"cost": cost, "saving": saving, "purchases": run.purchase_kwh > 0}
        for total, name, unit in zip(totals, TRACES, units, strict=True):
            total += np.rint(traces[name] * (1 / unit)).astype(np.int64)
        if numbers[place] < _EXAMPLES:
            examples.append(run.health_kwh)
        if progress:
            progress(1)
    health = np.reshape(examples, (-1, problem.days))
    return Evaluation(**columns, _totals=totals, _units=units, _example_health_kwh=health)


def _replays(policy: Policy, problem: Problem, scenarios: Sequence[Scenario]) -> Iterator[Rollout]:
    for scenario in scenarios:
        yield from rollouts(policy, problem, replay_source(problem, *scenario), [0])


def evaluate_numbered(
    policy: Policy,
    problem: Problem,
    kind: str,
    numbers: range,
    seed: int,
    progress: Callable[[int], object] | None = None,
    watch: Callable[[Rollout], object] = lambda run: None,
) -> Evaluation:
    """`watch` is shown each rollout in turn."""

    def runs() -> Iterator[Rollout]:
        for run in rollouts_on(policy, problem, family, numbers):
            watch(run)
            yield run

    family = Family(problem, kind, seed)
    return _collect(runs(), problem, np.arange(numbers.start, numbers.stop, numbers.step), progress)


def evaluate(
    policy: Any,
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
    first = integer("first", first, most=_LAST_NUMBER)
    if isinstance(scenarios, str):
        numbers = range(first, first + integer("n", n, least=1, most=MOST_SCENARIOS))
        return evaluate_numbered(policy, problem, scenarios, numbers, seed, progress)
    own: list[Any] = list(scenarios) if isinstance(scenarios, Iterable) else []
    if isinstance(scenarios, Scenario):
        own = [scenarios]
    if not own or not all(isinstance(scenario, Scenario) for scenario in own):
        raise InputError(
            f"scenarios is a {type(scenarios).__name__}: give 'true', 'white_noise', "
            "or one or more of longcycle.envs.Scenario(net_load, battery_price)"
        )
    return _collect(_replays(policy, problem, own), problem, np.arange(first, first + len(own)), progress)

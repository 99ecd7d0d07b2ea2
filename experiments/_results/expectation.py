"""Expected savings on a common footing, with intervals that count what they can.

Most of the spread between true scenarios comes from the battery price, whose law is known. So savings
are regressed on the walk's levels and their squares, and read off at the known means: a control variate.

With folds, each holds out other weeks. The spread of the folds' means then shows how much a figure owes
to the weeks that happened to be recorded. If a fold holds the share h of N independent weeks, its mean
varies about the mean of all by σ²(1 - h)/(hN), and that mean about the truth by σ²/N.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from longcycle.envs._model import WEEK, YEAR, BatteryPrice, Problem, Scenarios, Site
from longcycle.experiments._results.evaluation import Costs
from longcycle.experiments._results.statistics import Estimate, estimate, shared

_MOST_LEVELS = 20
_SCENARIOS_PER_LEVEL = 16
_MOST_CONTROLLED = 20_000  # scenarios; more need no help


class Sampling(NamedTuple):
    """How scenarios were drawn. Scenario i belongs to fold i % `folds`."""

    seed: int
    days: int
    volatility: float  # 0 where the price does not persist
    folds: int = 1
    holdout: float = 0.0


@functools.lru_cache(maxsize=4)
def _walks(seed: int, days: int, volatility: float) -> Any:
    """A function from a scenario's number to the log of its quotes over their forecast, on a few days."""
    prices = BatteryPrice(1.0, volatility=volatility)
    family = Scenarios(Problem(Site(np.zeros((WEEK, 24))), battery_price=prices, days=days), "true", seed)
    return functools.cache(lambda number: np.log(family[number].battery_price[_level_days(days)]))


def _level_days(days: int) -> np.ndarray:
    return np.linspace(0, days - 1, _MOST_LEVELS + 1)[1:].astype(np.int64)


def _controls(numbers: np.ndarray, sampling: Sampling) -> np.ndarray:
    """By scenario, quantities whose mean is exactly 0. Fewer scenarios get fewer."""
    count = min(len(numbers) // _SCENARIOS_PER_LEVEL, _MOST_LEVELS)
    if (
        not count
        or not sampling.volatility
        or sampling.days <= _MOST_LEVELS
        or len(numbers) > _MOST_CONTROLLED
    ):
        return np.zeros((len(numbers), 0))
    picks = ((np.arange(count) + 0.5) * _MOST_LEVELS / count).astype(np.int64)
    walk = _walks(*sampling[:3])
    variance = sampling.volatility**2 * _level_days(sampling.days)[picks] / YEAR
    normal = (np.array([walk(number)[picks] for number in numbers.tolist()]) + variance / 2) / np.sqrt(
        variance
    )
    return np.hstack([normal, normal**2 - 1])


def expected(values: np.ndarray, numbers: np.ndarray, sampling: Sampling) -> Estimate:
    """The expectation of a figure that the scenarios of these numbers gave."""
    n, folds = len(values), np.unique(numbers % sampling.folds)
    design = np.hstack([numbers[:, None] % sampling.folds == folds, _controls(numbers, sampling)])
    spare = n - design.shape[1]
    if design.shape[1] == 1 or spare < 1 or not np.ptp(values):
        return estimate(values)
    solver = np.linalg.pinv(design)
    fitted, leverage = solver @ values, np.einsum("ij,ji->i", design, solver)
    # Savings are skewed, so each scenario's error counts with its own size, as if it had been left out.
    errors = (values - design @ fitted) / np.maximum(1 - leverage, 1e-9)
    means, weights = fitted[: len(folds)], solver[: len(folds)]
    half_width = stdtrit(spare, 0.975) * np.linalg.norm(weights.mean(axis=0) * errors)
    if len(folds) > 1:
        by_chance = np.square((weights - weights.mean(axis=0)) * errors).sum(axis=1).mean()
        by_weeks = max(means.var() - by_chance, 0.0) * sampling.holdout / (1 - sampling.holdout)
        half_width = math.hypot(half_width, stdtrit(len(folds) - 1, 0.975) * math.sqrt(by_weeks))
    return Estimate(float(means.mean()), float(half_width), n)


def shortfall(own: Costs, other: Costs, sampling: Sampling) -> Estimate:
    """How much less `own` is expected to save than `other`, from the scenarios that both ran."""
    here, there = shared(own, other)
    return expected(other.saving[there] - own.saving[here], own.scenario[here], sampling)


def expected_savings(results: Mapping[str, Costs], sampling: Sampling) -> dict[str, Estimate]:
    """Each policy's, best first.

    One that ran on fewer scenarios is placed by its paired difference from the best of those that ran on
    all, so a kind or unkind subset moves nobody.
    """
    most = max(len(own.scenario) for own in results.values())
    whole = {name: own for name, own in results.items() if len(own.scenario) == most}
    found = {name: expected(own.saving, own.scenario, sampling) for name, own in whole.items()}
    anchor = max(found, key=lambda name: found[name].mean)
    for name in (name for name in results if name not in whole):
        behind, level = shortfall(results[name], results[anchor], sampling), found[anchor]
        spread = None if behind.ci95 is None else behind.ci95 + (level.ci95 or 0.0)
        found[name] = Estimate(level.mean - behind.mean, spread, behind.n)
    return dict(sorted(found.items(), key=lambda item: -item[1].mean))

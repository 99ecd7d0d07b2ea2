"""A policy's expected saving, with most of the battery price's luck taken out.

The price's level is a martingale. So whatever is staked on its next move, using only what is known so far,
wins 0 on average. Stakes that depend on the date, the level and the number of batteries bought follow the
policy's own exposure closely, and their winnings serve as control variates.
"""

import functools
from collections.abc import Callable

import numpy as np

from longcycle.envs._model import WEEK, BatteryPrice, Problem, Scenarios, Site
from longcycle.experiments._results import Estimate, Evaluation, estimate

_DATES = 120
_FOLDS = 10
_FEWEST_SCENARIOS = 300


@functools.lru_cache(maxsize=1)
def _walk(horizon: int, volatility: float, seed: int) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
    """Some days, and a function from a scenario's number to its levels on them."""
    problem = Problem(
        Site(np.zeros((WEEK, 24))), battery_price=BatteryPrice(1.0, volatility=volatility), days=horizon
    )
    family, days = (
        Scenarios(problem, "true", seed),
        np.unique(np.linspace(0, horizon - 1, _DATES + 1).astype(int)),
    )
    return days, functools.cache(lambda number: family[number].battery_price[days])


def _winnings(found: Evaluation, problem: Problem, seed: int) -> np.ndarray:
    """By scenario and way of staking."""
    days, levels_in = _walk(problem.days, problem.battery_price.volatility, seed)
    levels = np.array([levels_in(number) for number in found.scenario.tolist()])
    bought = sum(day[:, None] <= days[:-1] for day in (found.first_purchase_day, found.second_purchase_day))
    by_date = np.polynomial.legendre.legvander(2 * days[:-1] / problem.days - 1, 3)
    by_level = np.tanh(np.log(levels[:, :-1, None])) ** np.arange(3)
    by_count = np.equal.outer(bought, np.arange(3))
    won = np.einsum("sd,da,sdb,sdc->sabc", np.diff(levels), by_date, by_level, by_count, optimize=True)
    return won.reshape(len(levels), -1)


def hedged_mean(found: Evaluation, problem: Problem, seed: int) -> Estimate:
    """Of savings on true or markov scenarios. No hedge is fitted on its own scenario, so there is no bias."""
    if len(found.saving) < _FEWEST_SCENARIOS or not problem.battery_price.volatility:
        return estimate(found.saving)
    won, hedged = _winnings(found, problem, seed), found.saving.copy()
    for fold in range(_FOLDS):
        own = np.arange(len(won)) % _FOLDS == fold
        centred = won[~own] - won[~own].mean(axis=0)
        hedged[own] -= won[own] @ np.linalg.lstsq(centred, found.saving[~own], rcond=3e-3)[0]
    return estimate(hedged)

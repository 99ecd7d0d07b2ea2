"""The stretches of days whose purchases all pay one level of the battery price."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import YEAR, Problem, derived
from longcycle.policies._hindsight.lattice import deviation, levels_of, moves_between
from longcycle.policies._hindsight.path import purchase_prices

_YEARS_A_MONTH = 7  # a stage has a month for so many years of the horizon,
_MOST_MONTHS = 3  # up to this


class Stage(NamedTuple):
    """A stage's days and prices."""

    days: slice
    levels: np.ndarray
    moves: np.ndarray  # by the level of the stage before, and this one's


def stages_of(problem: Problem, count: int) -> list[Stage]:
    """Whole months, unless a short horizon has no demand charges. Each has `count` levels, and 0."""
    months = min(math.ceil(problem.days / (_YEARS_A_MONTH * YEAR)), _MOST_MONTHS)
    ends = (np.flatnonzero(derived(problem).terms.days["closes"][:-1]) + 1)[::months]
    if problem.days < YEAR and not problem.tariff.demand_charges:
        ends = np.arange(1, problem.days, math.ceil(problem.days / 12))
    volatility, stages, levels = problem.battery_price.volatility, [], np.ones(1)
    for start, end in pairwise(sorted({0, *ends.tolist(), problem.days})):
        before, levels = levels, levels_of(deviation(volatility, end - 1), count)
        moves = moves_between(before, levels, deviation(volatility, end - max(start, 1)))
        stages.append(Stage(slice(start, end), levels, moves))
    return stages


def purchase_costs(problem: Problem, stage: Stage) -> np.ndarray:
    """For a purchase, by size on offer, day and level."""
    arrays = derived(problem)
    quotes = np.outer(arrays.forecast[stage.days], stage.levels)
    paid = purchase_prices(arrays.physics, np.array(problem.battery.sizes_kwh), quotes.ravel())
    return paid.reshape(-1, *quotes.shape) * arrays.discounts[stage.days, None]

"""The law of `markov` scenarios: within a day, the net load is a Markov chain. Days are independent.

Each class of day has its own chain. A step's recorded values are cut into bins by rank, and a bin's atom is
their mean. The chance of moving between bins is that of a Gaussian autoregression, whose correlation is set
so that the chain is about as persistent over a few hours as the recorded days are.
"""

import functools
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from longcycle.envs._model.calendar import (
    MONTH_DAYS,
    MONTH_STARTS,
    day_of_year,
    days_apart,
    month_of,
    weekday_of,
)

CHANCES = 4096  # every probability is a whole number of these parts, so that draws are exact
_KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])  # working days, Saturdays and Sundays
_KINDS = 3
_WIDTHS = np.array([14, 24, 30, 32, 32, 26, 20, 12, 7, 3])  # of the bins, in 200ths: peaks need the detail
_SEASON_DAYS = 25  # a month is fitted on the days that are this near to its middle,
_FEWEST_DAYS = 12  # or on so many of the nearest of their kind
_LAG_HOURS = 3
_SLICES = 64  # of a bin, in the integral over the autoregression's last value
_CORRELATIONS = 1 - np.geomspace(1, 1e-4, 96)


class LoadChain(NamedTuple):
    """Class 3·month + kind is that of a month's working days (kind 0), Saturdays (1) or Sundays (2)."""

    atoms: np.ndarray  # net load in kWh, by class, step and bin; it does not fall from bin to bin
    moves: np.ndarray  # by class, step, the bin before and the bin; step 0 has equal rows


def chain_classes(places: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """The class of days at these places in the year, on these weekdays."""
    return _KINDS * month_of(places) + _KIND_OF_WEEKDAY[weekdays]


def _in_whole_parts(chances: np.ndarray) -> np.ndarray:
    return np.diff(np.rint(chances.cumsum(axis=-1) * CHANCES), prepend=0) / CHANCES


@functools.cache
def _autoregressions() -> tuple[np.ndarray, np.ndarray]:
    """For each of `_CORRELATIONS`, the moves between bins, and the correlation that is left after binning."""
    from scipy.special import ndtr, ndtri  # a task's chain is stored, so training processes do without

    shares = _WIDTHS / _WIDTHS.sum()
    ends = np.cumsum([0, *_WIDTHS]) / _WIDTHS.sum()
    before = ndtri(ends[:-1, None] + shares[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES)
    rho = _CORRELATIONS[:, None, None, None]
    moves = np.diff(ndtr((ndtri(ends) - rho * before[..., None]) / np.sqrt(1 - rho**2))).mean(axis=2)
    scores = before.mean(axis=1)
    return _in_whole_parts(moves), moves @ scores @ (shares * scores) / (shares @ scores**2)


def _atoms(days: np.ndarray) -> np.ndarray:
    """By step and bin. A recorded value that straddles two bins counts in both, so the mean is kept."""
    parts = np.repeat(np.sort(days, axis=0), _WIDTHS.sum(), axis=0)
    sums = np.add.reduceat(parts, len(days) * (np.cumsum(_WIDTHS) - _WIDTHS))
    return np.maximum.accumulate(sums.T / (len(days) * _WIDTHS), axis=1)


def _persistence(days: np.ndarray) -> np.ndarray:
    """By step, the correlation with the step before that compounds to the recorded one over `_LAG_HOURS`."""
    count, steps = days.shape
    lag = steps * _LAG_HOURS // 24
    twice_the_rank = (days[:, None] > days).sum(axis=1) + (days[:, None] >= days).sum(axis=1)
    scores = np.array([NormalDist().inv_cdf(k / (2 * count)) for k in range(1, 2 * count)])[
        twice_the_rank - 1
    ]
    early, late, window = scores[:, :-lag], scores[:, lag:], np.ones(2 * lag + 1)
    both = np.convolve((early * late).sum(axis=0), window, "same")
    each = np.convolve((early**2 + late**2).sum(axis=0) / 2, window, "same")
    over_lag = np.clip(both / (each + 1e-9), 0.01, 0.98)
    return np.pad(over_lag, (lag - lag // 2, lag // 2), "edge") ** (1 / lag)


def _days_of(dates: np.ndarray, month: int, kind: int) -> np.ndarray:
    """The rows that a class is fitted on. A record with no day of the kind lends its other days."""
    rows = np.flatnonzero(_KIND_OF_WEEKDAY[weekday_of(dates)] == kind)
    rows = rows if len(rows) else np.arange(len(dates))
    distance = days_apart(day_of_year(dates[rows]), MONTH_STARTS[month] + (MONTH_DAYS[month] - 1) / 2)
    return rows[distance <= max(_SEASON_DAYS, np.sort(distance)[:_FEWEST_DAYS].max())]


def fit_chain(net_load: np.ndarray, dates: np.ndarray) -> LoadChain:
    """From recorded days, by day and step, and their dates."""
    table, correlations = _autoregressions()
    classes = [net_load[_days_of(dates, month, kind)] for month in range(12) for kind in range(_KINDS)]
    wanted = np.array([_persistence(days) for days in classes])
    moves = table[np.abs(wanted[..., None] - correlations).argmin(axis=-1)]
    moves[:, 0] = _in_whole_parts(_WIDTHS / _WIDTHS.sum())
    return LoadChain(np.ascontiguousarray([_atoms(days) for days in classes]), moves)

"""The net load as the training days show it: classes of day, and a residual that persists."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from longcycle.envs._model import (
    QUARTERS,
    WEEK,
    YEAR,
    Problem,
    day_of_year,
    days_apart,
    derived,
    weekday_of,
)
from longcycle.policies._dispatch.day_model import DayModel

_SEASON_DAYS = 70  # each way from a quarter's middle: its own days are too few to fit a Friday on
_FEWEST_DAYS = 6 * WEEK
LAG_HOURS = 2.0  # trading looks hours ahead, and quick noise makes the one-step correlation too low
_BORROWED_HOURS = 0.5  # each way, and at least a step
_SLICES = 64  # of a bin, in the integral over the copula


class DayClasses(NamedTuple):
    rows: list[np.ndarray]  # of the site's arrays, for each class
    of_day: np.ndarray


def training_days_near(problem: Problem, place: float, reach_days: int) -> np.ndarray:
    """The site's rows within so many days of a place in the year; if those are few, the nearest."""
    training = derived(problem).record.training_days
    distance = days_apart(day_of_year(problem.site.dates[training]), place)
    return training[distance <= max(reach_days, np.sort(distance)[:_FEWEST_DAYS].max())]


def kinds_of_weekdays(weekends: bool, peaks: bool) -> np.ndarray:
    """A number for each weekday, from Monday. Fridays alone are too few to show what `peaks` may come."""
    return np.array([0, 0, 0, 0, 0, 1, 2] if peaks else [0, 0, 0, 0, 1, 2, 3]) * weekends


def days_alike(problem: Problem, season: np.ndarray, kinds: np.ndarray, kind: int) -> np.ndarray:
    """The rows of the season whose weekdays are of this kind; if there are none, all of them."""
    alike = season[kinds[weekday_of(problem.site.dates[season])] == kind]
    return alike if len(alike) else season


def day_classes(problem: Problem, weekends: bool = True, peaks: bool = False) -> DayClasses:
    """Training days by quarter and by kind of weekday."""
    kinds, rows = kinds_of_weekdays(weekends, peaks), []
    for quarter in range(QUARTERS):
        season = training_days_near(problem, (quarter + 0.5) * YEAR / QUARTERS, _SEASON_DAYS)
        rows += [days_alike(problem, season, kinds, kind) for kind in range(kinds.max() + 1)]
    weekdays = np.arange(problem.days) % WEEK
    return DayClasses(rows, derived(problem).load_class * (kinds.max() + 1) + kinds[weekdays])


def _slice_means(days: np.ndarray, bins: int) -> np.ndarray:
    """By step, the means of equally likely slices of the recorded values."""
    ordered = np.repeat(np.sort(days, axis=0), bins, axis=0)
    return ordered.reshape(bins, *days.shape).mean(axis=1).T


def _persistence(days: np.ndarray, lag_hours: float = LAG_HOURS) -> np.ndarray:
    """By step, the correlation with the step before that gives the recorded one over `lag_hours`."""
    ordered, per_hour = np.sort(days, axis=0), days.shape[1] // 24
    lag = math.ceil(lag_hours * per_hour)
    ranks = [
        np.searchsorted(column, values, "left") + np.searchsorted(column, values, "right")
        for column, values in zip(ordered.T, days.T, strict=True)
    ]
    scores = ndtri(np.transpose(ranks) / (2 * len(days)))
    early, late = scores[:, :-lag], scores[:, lag:]
    window = np.ones(2 * max(lag, per_hour) + 1)
    both = np.convolve((early * late).sum(axis=0), window, "same")
    each = np.convolve((early**2 + late**2).sum(axis=0) / 2, window, "same")
    over_lag = np.clip(both / (each + 1e-9), 0, 0.99)
    return np.pad(over_lag, (lag - lag // 2, lag // 2), "edge") ** (1 / lag)


def _copula_moves(correlation: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """By step, the chance of moving between bins of a Gaussian autoregression, as likely as they are wide."""
    bins, ends = len(widths), np.cumsum([0, *widths])
    within = ends[:-1, None] * _SLICES + widths[:, None] * (np.arange(_SLICES) + 0.5)
    before = ndtri(within.reshape(-1, 1) / (ends[-1] * _SLICES))
    cuts, rho = ndtri(ends / ends[-1]), correlation[:, None, None]
    chances = np.diff(ndtr((cuts - rho * before) / np.sqrt(1 - rho**2)))
    moves = chances.reshape(len(correlation), bins, _SLICES, bins).mean(axis=2)
    moves[0] = widths / ends[-1]  # a day starts afresh
    return moves


def fit_tail(
    days: np.ndarray, widths: np.ndarray, residual: bool, lag_hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """Atoms and moves for bins of these whole widths, which may be narrow where the loads are high.

    One step has too few readings to show its tail, so it borrows how its neighbours differ from their own
    means, the nearer ones more often. No atom lies above what they recorded.
    """
    centre, count = days.mean(axis=0), days.shape[1]
    reach = math.ceil(_BORROWED_HOURS * count / 24)
    shifts = np.arange(-reach, reach + 1)
    beside = np.clip(np.arange(count) + np.repeat(shifts, reach + 1 - abs(shifts))[:, None], 0, count - 1)
    pooled = np.vstack([(days - centre)[:, steps] + centre for steps in beside])
    pooled = np.minimum(pooled, days.max(axis=0)[beside].max(axis=0))
    fine = _slice_means(pooled, int(widths.sum()))
    atoms = np.add.reduceat(fine, np.cumsum(widths) - widths, axis=1) / widths
    return np.ascontiguousarray(atoms), _copula_moves(residual * _persistence(days, lag_hours), widths)


def edges_between(atoms: np.ndarray) -> np.ndarray:
    """The net loads that separate the rows of a table."""
    return np.ascontiguousarray(atoms[..., 1:] + atoms[..., :-1]) / 2


def drawn_days(atoms: np.ndarray, moves: np.ndarray, count: int) -> np.ndarray:
    """Net loads by day and step, from one class of a chain. They are the same at every call."""
    draws = np.random.default_rng(0).random((len(atoms), count, 1))
    rows, days = np.zeros(count, np.int64), np.empty((count, len(atoms)))
    for step, chances in enumerate(moves):
        rows = (draws[step] >= chances.cumsum(axis=1)[rows, :-1]).sum(axis=1)
        days[:, step] = atoms[step, rows]
    return days


def fit_days(problem: Problem, classes: DayClasses, bins: int, residual: bool) -> tuple[DayModel, np.ndarray]:
    """The model, and by class and step the net loads that separate its rows."""
    recorded = [problem.site.net_load[rows] for rows in classes.rows]
    atoms = np.ascontiguousarray([_slice_means(days, bins) for days in recorded])
    if residual:
        moves = np.array([_copula_moves(_persistence(days), np.ones(bins)) for days in recorded])
        edges = edges_between(atoms)
    else:
        moves, edges = np.full((len(atoms), problem.steps, 1, bins), 1 / bins), atoms[..., :0].copy()
    return DayModel(problem, atoms, moves, classes.of_day), edges

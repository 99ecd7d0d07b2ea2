"""The white-noise model: a discrete law for each step's net load and for each day's quote."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from longcycle.envs._model.calendar import MONTH_STARTS, WEEK, YEAR, day_of_year, days_apart, month_of
from longcycle.envs._support import kernel

QUARTERS = 4
_BORROWED_DAYS = 28


class LoadLaws(NamedTuple):
    """Net load in kWh by class, step and atom. Atoms increase; those of weight 0 repeat the last."""

    atoms: np.ndarray
    weights: np.ndarray
    snapped: np.ndarray  # each class's recorded days in turn, every value moved to its atom
    starts: np.ndarray  # class k has the rows starts[k]:starts[k + 1] of `snapped`


def quarter_of(place: np.ndarray) -> np.ndarray:
    return month_of(place) // 3


def days_of_quarter(dates: np.ndarray, quarter: int) -> np.ndarray:
    """Rows of the dates in a quarter; if too few, of those nearest to it in the year."""
    place = day_of_year(dates)
    rows = np.flatnonzero(quarter_of(place) == quarter)
    if len(rows) >= WEEK:
        return rows
    distance = days_apart(place, MONTH_STARTS[3 * quarter] + YEAR / 8)
    return np.sort(np.argsort(distance, kind="stable")[:_BORROWED_DAYS])


@kernel
def _cluster_ends(values: np.ndarray, counts: np.ndarray, clusters: int) -> np.ndarray:
    """Exact k-means of increasing distinct values, by dynamic programming over the cuts."""
    n = len(values)
    mass, moment = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        mass[i + 1] = mass[i] + counts[i]
        moment[i + 1] = moment[i] + counts[i] * (values[i] - values[n // 2])
    explained = np.zeros((clusters + 1, n + 1))
    cut = np.zeros((clusters + 1, n + 1), np.int64)
    for k in range(1, clusters + 1):
        for end in range(k, n + 1):
            explained[k, end] = -1.0
            for start in range(max(k - 1, cut[k, end - 1]), end if k > 1 else 1):  # cuts only move right
                total = moment[end] - moment[start]
                gain = explained[k - 1, start] + total * total / (mass[end] - mass[start])
                if gain > explained[k, end]:
                    explained[k, end], cut[k, end] = gain, start
    ends = np.zeros(clusters, np.int64)
    for k in range(clusters, 0, -1):
        ends[k - 1] = n
        n = cut[k, n]
    return ends


def cluster(samples: np.ndarray, clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """The increasing k-means centres of `samples` (fewer if it has fewer values), and each one's label."""
    values, place, counts = np.unique(samples, return_inverse=True, return_counts=True)
    ends = _cluster_ends(values, counts, min(clusters, len(values)))
    labels = np.searchsorted(ends, place, side="right")
    return np.bincount(labels, samples) / np.bincount(labels), labels


def fit_load_laws(classes: list[np.ndarray], atom_count: int) -> LoadLaws:
    """`classes` holds each class's recorded days, by day and step."""
    steps = classes[0].shape[1]
    atoms, weights = np.zeros((2, len(classes), steps, atom_count))
    snapped = [np.empty_like(days) for days in classes]
    for k, days in enumerate(classes):
        for step in range(steps):
            centres, labels = cluster(days[:, step], atom_count)
            atoms[k, step] = centres[np.minimum(np.arange(atom_count), len(centres) - 1)]
            weights[k, step] = np.bincount(labels, minlength=atom_count) / len(days)
            snapped[k][:, step] = centres[labels]
    return LoadLaws(atoms, weights, np.vstack(snapped), np.cumsum([0, *map(len, classes)]))


def quote_laws(forecast: np.ndarray, volatility: float, atom_count: int) -> np.ndarray:
    """Equally likely quotes, (days, atoms): the means of equal slices of each day's lognormal price."""
    if volatility == 0 or atom_count == 1:
        return forecast[:, None].copy()
    cuts = [-math.inf, *(NormalDist().inv_cdf(k / atom_count) for k in range(1, atom_count)), math.inf]
    spread = volatility * np.sqrt(np.arange(len(forecast)) / YEAR)
    below = np.vectorize(math.erf)((np.array(cuts) - spread[:, None]) / math.sqrt(2)) / 2
    return forecast[:, None] * atom_count * np.diff(below, axis=1)

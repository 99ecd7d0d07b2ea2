"""The interquartile mean over seeds and tasks, with a stratified bootstrap (Agarwal et al., 2021)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from longcycle.envs._gym import task_named
from longcycle.envs._support import InputError, integer
from longcycle.experiments._benchmark.scores import Benchmark


class Aggregate(NamedTuple):
    """A score, and its 95 % interval."""

    score: float
    low: float
    high: float


def _middle_half(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row, the mean of the scores between the quartiles. One that straddles them counts in part."""
    order = scores.argsort(axis=1)
    ends = np.cumsum(weights[order], axis=1)
    inside = ends.clip(0.25, 0.75) - (ends - weights[order]).clip(0.25, 0.75)
    return 2 * (inside * np.take_along_axis(scores, order, axis=1)).sum(axis=1)


def _resampled(
    savings: np.ndarray, reference: np.ndarray, rng: np.random.Generator, draws: int
) -> np.ndarray:
    """Scores by draw and run. A draw's runs share their scenarios, with each other and the reference."""
    runs, count = savings.shape
    times = rng.multinomial(count, np.full(count, 1 / count), draws)
    scores = (times @ savings.T) / (times @ reference)[:, None]
    return np.take_along_axis(scores, rng.integers(runs, size=(draws, runs)), axis=1)


def aggregate(savings: Mapping[str, np.ndarray], draws: int = 10_000, seed: int = 0) -> Aggregate:
    """`savings` holds, by task, a row for each run and a column for each of its first scenarios."""
    rng, scores, drawn, weights = np.random.default_rng(seed), [], [], []
    for task_id, rows in sorted(savings.items()):
        reference = np.array(task_named("task", task_id).reference["reference"]["saving"])[: rows.shape[1]]
        scores += (rows.mean(axis=1) / reference.mean()).tolist()
        drawn.append(_resampled(rows, reference, rng, draws))
        weights += [1 / (len(savings) * len(rows))] * len(rows)
    score, *others = _middle_half(np.vstack([scores, np.hstack(drawn)]), np.array(weights))
    return Aggregate(float(score), *np.quantile(others, [0.025, 0.975]).tolist())


def interquartile_mean(results: Iterable[Benchmark], *, draws: int = 10_000, seed: int = 0) -> Aggregate:
    """The mean of the middle half of the scores, over training seeds and tasks. Each task weighs the same.

    The interval is a bootstrap's, which draws each task's seeds and scenarios anew. It takes the tasks
    and any held-out weeks as given, and is too narrow with very few seeds.

    Args:
        results: what `benchmark` gave, once for each task and training seed.
    """
    by_task: dict[str, list[np.ndarray]] = {}
    for result in results:
        if not isinstance(result, Benchmark):
            raise InputError(f"results holds a {type(result).__name__}: give what benchmark returns")
        by_task.setdefault(result.task, []).append(result.evaluation.saving)
    if not by_task:
        raise InputError("results is empty: give what benchmark returns, for each task and seed")
    for task_id, rows in by_task.items():
        if len(set(map(len, rows))) > 1:
            raise InputError(f"results on {task_id} differ in their scenarios: give every run the same n")
    savings = {task_id: np.array(rows) for task_id, rows in by_task.items()}
    return aggregate(savings, integer("draws", draws, least=1), integer("seed", seed))

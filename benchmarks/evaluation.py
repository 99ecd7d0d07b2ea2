"""Compiled evaluation against CartPole, and its growth with scenarios, horizon and sizes.

Each size of problem runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import os
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium
import numpy as np
from environment import FADE, PEAKS, stepper

from longcycle.envs import Battery, Problem
from longcycle.experiments import evaluate
from longcycle.policies import SolverSettings, adaptive, price
from longcycle.policies import resource as resource_policy
from longcycle.policies._plans import cache

FAST = SolverSettings.preset("fast")
SCENARIOS = 300
# The solver, and the options of the problem and of its battery.
CASES: dict[str, tuple[Any, dict[str, Any], dict[str, Any]]] = {
    "plain": (price, {}, {}),
    "demand charges": (adaptive, PEAKS, {}),
    "fade": (adaptive, {}, FADE),
}


def _job(case: str, scenarios: int = SCENARIOS, days: int = 7300, sizes: int = 15) -> np.ndarray:
    """Seconds to solve, seconds to evaluate, and the peak memory."""
    solver, options, cells = CASES[case]
    warm = Problem(days=2, battery=Battery([100], **cells), **options)
    evaluate(solver(warm, FAST), warm, n=1)
    problem = Problem(days=days, battery=Battery(np.linspace(1500 / sizes, 1500, sizes), **cells), **options)
    # Kernels come from the cache, and solutions do not.
    with tempfile.TemporaryDirectory() as empty, mock.patch.object(cache, "cache_root", lambda: Path(empty)):
        start = time.perf_counter()
        policy = solver(problem, FAST)
        solved = time.perf_counter()
    evaluate(policy, problem, n=scenarios)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return np.array([solved - start, time.perf_counter() - solved, peak])


def _first_use() -> float:
    """Seconds for the default run's solvers and their evaluation, on a problem too small to count."""
    from longcycle.envs import Scenarios
    from longcycle.policies import hindsight, mpc, time_of_use

    start, problem = time.perf_counter(), Problem(days=2, battery=Battery(sizes_kwh=[100]))
    for make in (time_of_use, price, resource_policy, adaptive, mpc):
        evaluate(make(problem), problem, n=1)
    hindsight(problem, Scenarios(problem)[0])
    return time.perf_counter() - start


def _apart(function: Any, *arguments: Any, start: str = "forkserver", **options: Any) -> Any:
    """A spawned process would report its parent's peak memory as its own; the fork server's do not."""
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        return pool.submit(function, *arguments, **options).result()


def compile_seconds() -> float:
    usual = dict(os.environ)
    with tempfile.TemporaryDirectory() as empty:
        os.environ["LONGCYCLE_CACHE"] = empty
        try:
            return _apart(_first_use, start="spawn")  # which passes on the new environment
        finally:
            os.environ.clear()
            os.environ.update(usual)


def against_cartpole(make: Any, kind: str) -> float:
    problem, steps = Problem(), 20_000
    policy, cartpole = make(problem), stepper(gymnasium.make("CartPole-v1"), steps)
    evaluate(policy, problem, kind, 64)

    def once() -> float:
        start = time.perf_counter()
        evaluate(policy, problem, kind, SCENARIOS)
        ours = SCENARIOS * problem.days * problem.steps / (time.perf_counter() - start)
        return ours / (steps / cartpole())

    return float(np.median([once() for _ in range(5)]))


def growth(case: str) -> Iterator[tuple[str, float, str]]:
    _apart(_job, case, 1, days=40, sizes=2)  # so that no measured process has to compile
    base = _apart(_job, case)
    more = _apart(_job, case, 10 * SCENARIOS) / base
    yield f"{case}, 10 times the scenarios: time to evaluate", more[1], "at most 11"
    yield "the same: peak memory", more[2], "at most 1.2"
    for what, size, target in (
        ("horizon", {"days": 73_000}, "at most 12"),
        ("sizes", {"sizes": 150}, "none"),
    ):
        grown = _apart(_job, case, **size)
        yield (
            f"{case}, 10 times the {what}: time to solve and evaluate",
            grown[:2].sum() / base[:2].sum(),
            target,
        )
        yield "the same: peak memory", grown[2] / base[2], "none"


def measure() -> Iterator[tuple[str, float, str]]:
    name = "evaluating adaptive, true scenarios: steps a second over CartPole's"
    yield name, against_cartpole(adaptive, "true"), "at least 1,000"
    yield "the same for price, on white noise", against_cartpole(price, "white_noise"), "at least 1,000"
    for case in CASES:
        yield from growth(case)
    yield "first use: time to compile, over a minute", compile_seconds() / 60, "below 1"

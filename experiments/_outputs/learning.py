"""Learning curves in TensorBoard, for people who have their own training loop."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from longcycle.envs._gym import task_named
from longcycle.envs._support import InputError, integer
from longcycle.experiments._benchmark import Benchmark, benchmark, yardsticks
from longcycle.experiments._outputs.tensorboard import SCORE_TAG, append_points
from longcycle.policies._rl import periodic_callback


def _check_run(run: object) -> None:
    if not isinstance(run, str) or not run or run.startswith((".", "(")) or Path(run).name != run:
        raise InputError(f"run is {run!r}: give a plain name for its folder, such as 'ppo_seed_0'")


def log_score(result: Benchmark, step: int, log_dir: str | os.PathLike[str], run: str = "agent") -> None:
    """Add a point to a learning curve, beside level lines for the results that ship with the task.

    The curves are under `log_dir/TASK`, with the tag `learning/score`. They are there to be looked at: an
    agent that is chosen by them has been tuned on the evaluation scenarios.

    Args:
        result: what `benchmark` gave.
        step: how many steps of the environment the agent has trained for.
        run: names the curve. Give each agent and seed its own.
    """
    if not isinstance(result, Benchmark):
        raise InputError(f"result is a {type(result).__name__}: give what benchmark returns")
    _check_run(run)
    step, task = integer("step", step), task_named("result.task", result.task)
    folder = Path(log_dir).expanduser() / task.name
    lines = {name: score for name, (score, _) in yardsticks(result).items()} | {"ceiling": result.ceiling}
    try:
        append_points(folder / run, [(step, {SCORE_TAG: result.normalised})])
        for name, score in lines.items():
            append_points(folder / f"({name})", [(at, {SCORE_TAG: score}) for at in sorted({0, step})])
    except OSError as error:
        raise InputError(
            f"log_dir is {log_dir}, which cannot be written ({error.strerror}): give another"
        ) from None


def score_callback(
    task_id: str,
    log_dir: str | os.PathLike[str],
    run: str = "agent",
    *,
    every: int = 100_000,
    n: int = 20,
    wrappers: Sequence[Callable[..., Any]] = (),
    vector_wrappers: Sequence[Callable[..., Any]] = (),
) -> Any:
    """A callback for Stable-Baselines3's `learn`, which scores the model now and then and calls `log_score`.

    Args:
        every: steps of the environment between scores. The model is also scored when it has done.
        n: how many of the task's scenarios to play each time.
        wrappers, vector_wrappers: as for `benchmark`.
    """
    _check_run(run)
    task = task_named("task_id", task_id)
    integer("n", n, least=1, most=task.scenarios)

    def score(model: Any) -> None:
        result = benchmark(model, task.id, wrappers=wrappers, vector_wrappers=vector_wrappers, n=n)
        log_score(result, model.num_timesteps, log_dir, run)

    return periodic_callback(score, integer("every", every, least=1))

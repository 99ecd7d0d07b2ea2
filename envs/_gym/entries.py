"""The functions behind the registered ids. Stored specs name them, so they keep their names."""

import warnings
from collections.abc import Mapping
from typing import Any

from longcycle.envs._gym.single import METADATA, BatteryEnv
from longcycle.envs._gym.specs import named
from longcycle.envs._gym.tasks import Task, task_named
from longcycle.envs._gym.vector import BatteryVectorEnv
from longcycle.envs._support import InputError

_warned: set[str] = set()  # the ids


def _solved(maker: str, settings: Any, arguments: dict[str, Any]) -> Any:
    """The solver's thresholds lie above this room, so they are imported only now."""
    if isinstance(settings, Mapping):  # as JSON holds them
        settings = named("settings", "SolverSettings")(**settings)
    return named("entry_point", f"longcycle.policies._dispatch:{maker}")(settings=settings, **arguments)


def daily_env(settings: Any = None, **arguments: Any) -> Any:
    return _solved("daily_env", settings, arguments)


def daily_vector_env(settings: Any = None, **arguments: Any) -> Any:
    return _solved("daily_vector_env", settings, arguments)


def _plays_training(task: Task, training: Any) -> bool:
    """A v0 task plays the scenarios of its score unless it is told not to. No later task ever does."""
    if task.suite != "v0":
        if training is not None and not training:
            raise InputError(
                f"{task.id} plays training scenarios only: leave training out, and score with "
                "longcycle.experiments.benchmark"
            )
        return True
    if not training and task.id not in _warned:
        _warned.add(task.id)
        said = f"{task.id} plays the weeks that it is scored on: to train or tune, make it with training=True"
        warnings.warn(said, stacklevel=5)  # the line that called Gymnasium
    return bool(training)


def _on_task(name: str, half_hourly: Any, daily: Any, arguments: dict[str, Any]) -> Any:
    task = task_named("task", name)
    for key in ("problem", "scenarios", "days", "settings"):
        if key in arguments:
            raise InputError(f"{task.id} is frozen, so it takes no {key}: leave that out, or use Battery-v0")
    training = _plays_training(task, arguments.get("training"))
    arguments = arguments | {"problem": task.problem, "scenarios": task.kind, "training": training}
    return daily(task.daily_solver, **arguments) if task.daily else half_hourly(**arguments)


def task_env(task: str, **arguments: Any) -> Any:
    return _on_task(task, BatteryEnv, daily_env, arguments)


def task_vector_env(task: str, **arguments: Any) -> Any:
    return _on_task(task, BatteryVectorEnv, daily_vector_env, arguments)


# From this `gymnasium.make` learns that it can add the modes "human" and "rgb_array_list".
vars(daily_env).update(metadata=METADATA)
vars(task_env).update(metadata=METADATA)

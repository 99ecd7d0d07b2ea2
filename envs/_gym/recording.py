"""Record a policy's transitions, in a NumPy file or as a Minari data set."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from longcycle.envs._gym.single import BatteryEnv
from longcycle.envs._gym.specs import policy_from
from longcycle.envs._gym.tasks import FORMS
from longcycle.envs._gym.vector import batch_of
from longcycle.envs._support import InputError, atomic, integer

_FORMAT_VERSION = 1


def _as_agent(policy: Any, env: gymnasium.Env) -> Callable[[np.ndarray], Any]:
    if not hasattr(policy, "act") or isinstance(policy, type):
        if callable(policy) and not isinstance(policy, type):
            return policy
        raise InputError(
            f"policy is {policy!r}: give an object with act(state), or a function of observations"
        )
    front, space = env.unwrapped, env.action_space
    if not isinstance(front, BatteryEnv) or not isinstance(space, Box):
        raise InputError(
            "policy decides in kWh, which this environment's actions cannot express: record it on "
            "longcycle/Battery-v0 with continuous actions, or give a function of observations"
        )
    return lambda _: front.action_for(policy.act(front.state))[: space.shape[0]]


def _episodes(policy: Any, env: gymnasium.Env, episodes: int, seed: int) -> Iterator[np.ndarray]:
    """Each episode's transitions, as records. The arguments are checked before any is played."""
    if not isinstance(env, gymnasium.Env):
        raise InputError(f"env is {env}: give a single environment, from gymnasium.make")
    agent, count = _as_agent(policy, env), integer("episodes", episodes, least=1)
    seen, done = env.observation_space, env.action_space
    row = np.dtype(
        [
            ("observations", seen.dtype, seen.shape),
            ("actions", done.dtype, done.shape),
            ("rewards", np.float64),
            ("next_observations", seen.dtype, seen.shape),
            ("terminations", bool),
            ("truncations", bool),
        ]
    )

    def transitions(episode: int) -> Iterator[tuple[Any, ...]]:
        observation, _ = env.reset(seed=None if episode else seed)
        if hasattr(policy, "reset"):
            policy.reset()
        terminated = truncated = False
        while not (terminated or truncated):
            action = agent(observation)
            if isinstance(done, Box):  # play what is stored, so that the file replays exactly
                action = np.asarray(action, done.dtype)
            following, reward, terminated, truncated, _ = env.step(action)
            yield observation, action, reward, following, terminated, truncated
            observation = following

    return (np.fromiter(transitions(episode), row) for episode in range(count))


def record(
    policy: Any, env: gymnasium.Env, path: str | os.PathLike[str], *, episodes: int = 1, seed: int = 0
) -> None:
    """Save a policy's transitions, for imitation and offline RL, in a file that `numpy.load` reads.

    It holds `format_version`, and a row for each step in `observations`, `actions`, `rewards`,
    `next_observations`, `terminations` and `truncations`, as the outermost wrapper shows them.

    Args:
        policy: an object with `act(state)`, or a function from an observation to an action.
        env: a single environment, under any wrappers.
        seed: of the first `reset`; later episodes play the following scenarios.
    """
    played = _episodes(policy, env, episodes, seed)
    with atomic(path) as draft, draft.open("wb") as file:  # a bad path fails before the episodes, not after
        rows = np.concatenate(list(played))
        columns: dict[str, Any] = {name: rows[name] for name in rows.dtype.names or ()}
        np.savez_compressed(file, format_version=_FORMAT_VERSION, **columns)


def minari_dataset(
    policy: Any, env: str | gymnasium.Env, dataset_id: str, *, episodes: int = 1, seed: int = 0, **about: Any
) -> Any:
    """Record a policy as a local Minari data set, and return it. This needs the extra `[minari]`.

    `recover_environment()` rebuilds `env`; with `eval_env=True`, it plays the evaluation scenarios,
    unless it is a task after v0, which only `benchmark` scores.

    Args:
        policy: as for `record`, or the name of a function that makes one from the problem: "adaptive".
        env: a task's id, for its training scenarios, or a made environment under any wrappers.
        dataset_id: Minari's, such as "longcycle/solar/adaptive-v0".
        about: keywords of `minari.create_dataset_from_buffers`, such as `author` and `description`.
    """
    if find_spec("minari") is None:
        remedy = "run pip install '.[minari]' in longcycle's folder"
        raise ModuleNotFoundError(f"the extra [minari] is not installed: {remedy}", name="minari")
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.storage import get_dataset_path

    try:
        parse_dataset_id(dataset_id)
    except (TypeError, ValueError):
        raise InputError(f"dataset_id is {dataset_id!r}: give one like 'longcycle/solar/mine-v0'") from None
    if get_dataset_path(dataset_id).exists():
        raise InputError(f"the data set {dataset_id} exists: raise its version, or delete it with Minari")
    made = gymnasium.make(env, training=True) if isinstance(env, str) else env
    if (batch := batch_of(made)) is None or made.spec is None:
        raise InputError(f"env is {made}: give a task's id, or one of our environments from gymnasium.make")
    made.spec.to_json()  # what JSON cannot hold fails before the episodes, not after
    buffers = [
        EpisodeBuffer(
            id=number,
            seed=seed,
            options={"scenario": number},
            observations=np.concatenate([rows["observations"][:1], rows["next_observations"]]),
            **{name: rows[name] for name in ("actions", "rewards", "terminations", "truncations")},
        )
        for number, rows in enumerate(_episodes(policy_from(policy, batch.problem), made, episodes, seed))
    ]
    task = FORMS.get(made.spec.kwargs.get("task", ""))
    defaults = {
        "eval_env": replace(
            made.spec, kwargs=made.spec.kwargs | {"training": bool(task and task.suite != "v0")}
        ),
        "algorithm_name": policy if isinstance(policy, str) else type(policy).__name__,
        "requirements": ["longcycle"],
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"`\w+` is set to None")  # the author and the like are optional
            return minari.create_dataset_from_buffers(dataset_id, buffers, made, **defaults | about)
    except BaseException:
        shutil.rmtree(get_dataset_path(dataset_id), ignore_errors=True)  # leave no half of one
        raise

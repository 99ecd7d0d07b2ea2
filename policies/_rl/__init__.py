"""Stable-Baselines3 agents as ordinary policies. torch is imported only when one is trained."""

import os
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any, Protocol

from gymnasium.vector import VectorEnv

from longcycle.envs._errors import InputError, integer
from longcycle.envs._problem import Problem
from longcycle.policies._rl._agent import Agent, load_agent
from longcycle.policies._rl._recipes import training_for
from longcycle.policies._settings import SolverSettings, checked

__all__ = ["dqn", "load_agent", "ppo", "ppo_daily", "ppo_raw", "sac", "sb3_vec_env"]

_ARGUMENTS = """

    Args:
        settings: of the solver whose renewal rule or thresholds the agent relies on.
        seed: of the training. It draws from the training scenarios alone.
        log_dir: where to write TensorBoard's training curves.
        progress: called with the share of the training that is done.
        training: changes to the settings in `conf/policy/rl.yaml`, such as `{"steps": 100_000}`.
    """


class _Factory(Protocol):
    def __call__(
        self,
        problem: Problem,
        settings: SolverSettings | None = None,
        *,
        seed: int = 0,
        log_dir: str | os.PathLike[str] | None = None,
        progress: Callable[[float], object] | None = None,
        training: Mapping[str, Any] | None = None,
    ) -> Agent: ...


def _need_extra() -> None:
    for module in ("stable_baselines3", "torch"):
        if find_spec(module) is None:
            remedy = "run pip install '.[rl]' in longcycle's folder"
            raise ModuleNotFoundError(f"the extra [rl] is not installed: {remedy}", name=module)


def _factory(name: str, summary: str) -> _Factory:
    def make(
        problem: Problem,
        settings: SolverSettings | None = None,
        *,
        seed: int = 0,
        log_dir: str | os.PathLike[str] | None = None,
        progress: Callable[[float], object] | None = None,
        training: Mapping[str, Any] | None = None,
    ) -> Agent:
        settings = checked(problem, settings)
        plan, seed = training_for(name, training), integer("seed", seed)
        _need_extra()
        from longcycle.policies._rl._train import train

        return train(name, problem, settings, plan, seed, log_dir, progress)

    make.__name__ = make.__qualname__ = name
    make.__doc__ = summary + _ARGUMENTS
    vars(make)["_check_options"] = lambda training=None, **_: training_for(name, training)
    return make


ppo = _factory("ppo", "Train PPO to dispatch. The price policy's rule buys the batteries.")
sac = _factory("sac", "Train SAC to dispatch. The price policy's rule buys the batteries.")
dqn = _factory("dqn", "Train DQN to dispatch in discrete levels. The price policy's rule buys the batteries.")
ppo_daily = _factory("ppo_daily", "Train PPO to set each day's wear price and to replace worn batteries.")
ppo_raw = _factory("ppo_raw", "Train PPO on `longcycle/Battery-v0` as it is, with no wrapper of ours.")


def sb3_vec_env(envs: VectorEnv) -> Any:
    """A vector environment from `gymnasium.make_vec`, in any autoreset mode, as SB3's `VecEnv`."""
    if not isinstance(envs, VectorEnv):
        raise InputError(f"envs is {envs}: give a vector environment, from gymnasium.make_vec")
    _need_extra()
    from longcycle.policies._rl._vec_env import Adapter

    return Adapter(envs)

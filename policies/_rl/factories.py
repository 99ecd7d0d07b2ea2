"""The functions that train each agent."""

import os
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any, Protocol

from gymnasium.vector import VectorEnv

from longcycle.envs._model import Problem
from longcycle.envs._support import InputError, flag, integer
from longcycle.policies._core import Progress, SolverSettings, checked_by, settings_for
from longcycle.policies._rl.agent import Agent
from longcycle.policies._rl.recipes import training_for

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


def need_extra() -> None:
    for module in ("stable_baselines3", "torch"):
        if find_spec(module) is None:
            remedy = "run pip install '.[rl]' in longcycle's folder"
            raise ModuleNotFoundError(f"the extra [rl] is not installed: {remedy}", name=module)


def import_training() -> None:
    """Import now all that training will, for a caller that is about to train in another thread."""
    need_extra()
    import torch

    import longcycle.policies._rl.train  # noqa: F401

    torch.optim.Adam([torch.zeros(1, requires_grad=True)]).step()  # the first one imports much more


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
        settings = settings_for(problem, settings)
        need_extra()
        from longcycle.policies._rl.train import train

        return train(
            name, problem, settings, training_for(name, training), None, int(seed), log_dir, progress
        )

    def check(seed: int, training: Mapping[str, Any] | None) -> None:
        integer("seed", seed)
        training_for(name, training)

    make.__name__ = make.__qualname__ = name
    make.__doc__ = summary + _ARGUMENTS
    return checked_by(check)(make)


ppo = _factory("ppo", "Train PPO to dispatch. A solver's rule buys the batteries.")
sac = _factory("sac", "Train SAC to dispatch. A solver's rule buys the batteries.")
dqn = _factory("dqn", "Train DQN to dispatch in discrete levels. A solver's rule buys the batteries.")
ppo_daily = _factory("ppo_daily", "Train PPO to set each day's wear price and to replace worn batteries.")
ppo_raw = _factory("ppo_raw", "Train PPO on `longcycle/Battery-v0` as it is, with no wrapper of ours.")


def _check_full(
    seed: int, training: Mapping[str, Any] | None, purchase_training: Mapping[str, Any] | None
) -> None:
    integer("seed", seed)
    training_for("ppo_full", training)
    training_for("ppo_full", purchase_training, "purchase_training")


@checked_by(_check_full)
def ppo_full(
    problem: Problem,
    *,
    seed: int = 0,
    log_dir: str | os.PathLike[str] | None = None,
    progress: Progress = None,
    training: Mapping[str, Any] | None = None,
    purchase_training: Mapping[str, Any] | None = None,
) -> Agent:
    """Train PPO to dispatch, and then a second network to buy for it. No solver has a part in either.

    It takes the arguments of `ppo`. `purchase_training` is to the second network as `training` to the first.
    """
    need_extra()
    from longcycle.policies._rl.train import train

    stages = (
        training_for("ppo_full", training),
        training_for("ppo_full", purchase_training, "purchase_training"),
    )
    return train("ppo_full", problem, SolverSettings(), *stages, int(seed), log_dir, progress)


def sb3_vec_env(envs: VectorEnv, *, info: bool = True) -> Any:
    """A vector environment from `gymnasium.make_vec`, in any autoreset mode, as SB3's `VecEnv`.

    Args:
        info: if false, each step's `info` holds only what SB3 itself needs. SB3 wants a dictionary for each
            environment, and filling those takes longer than the step.
    """
    if not isinstance(envs, VectorEnv):
        raise InputError(f"envs is {envs}: give a vector environment, from gymnasium.make_vec")
    need_extra()
    from longcycle.policies._rl.vec_env import Adapter

    return Adapter(envs, flag("info", info))


def periodic_callback(function: Callable[[Any], object], every: int) -> Any:
    """SB3's callback that hands the model to `function` every so many steps, and at the end."""
    need_extra()
    from longcycle.policies._rl.callbacks import Periodic

    return Periodic(function, every)

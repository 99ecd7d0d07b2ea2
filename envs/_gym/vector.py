"""The native vector environment of `longcycle/Battery-v0`."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from longcycle.envs._gym.batch import Batch, numeric, problem_with
from longcycle.envs._gym.single import METADATA, Camera, SingleFront, own_seed
from longcycle.envs._gym.spaces import OBSERVATION_NAMES, action_space, observation_names, observation_space
from longcycle.envs._gym.specs import HasSpec
from longcycle.envs._gym.stepping import IDLE, REWARD, TERMINATED, TRUNCATED
from longcycle.envs._model import Problem, State
from longcycle.envs._support import InputError, choice, integer


class VectorFront(HasSpec, VectorEnv):
    """Gymnasium's `VectorEnv` on a batch. It equals a `SyncVectorEnv` of single environments."""

    metadata = METADATA
    observation_names = OBSERVATION_NAMES

    def __init__(
        self,
        batch: Batch,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = AutoresetMode(choice("autoreset_mode", autoreset_mode, modes))
        if max_episode_steps not in (None, -1):
            batch.step_limit = integer("max_episode_steps", max_episode_steps, least=1)
        self._batch = batch
        self._camera = Camera(batch)
        self._started = False
        self._ended: list[int] = []  # sims that wait for a reset
        self.problem = batch.problem
        self.num_envs = len(batch.sims)
        self.autoreset_mode = autoreset_mode
        self.metadata = {**METADATA, "autoreset_mode": autoreset_mode}
        self.render_mode = render_mode and choice("render_mode", render_mode, METADATA["render_modes"])
        self._info_keys = [(name, f"_{name}", column) for name, column in batch.info_columns.items()]
        self._all, self._none = np.ones(self.num_envs, bool), np.zeros(self.num_envs, bool)
        self.observation_names = observation_names(batch.charges)
        self.single_observation_space = observation_space(batch.charges)
        self.single_action_space = action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def states(self) -> list[State]:
        """What each observation shows, unscaled, as a policy's `act` takes it."""
        self._need_start()
        return [self._batch.state(i) for i in range(self.num_envs)]

    def _infos(self, rows: np.ndarray, present: np.ndarray | None = None) -> dict[str, Any]:
        """Gymnasium's layout: an array for each key, and beside it a mask of the sims that have it."""
        if present is None:
            present = self._all
        else:
            rows = np.where(present[:, None], rows, 0.0)
        infos = {}
        for name, mask, column in self._info_keys:
            infos[name], infos[mask] = rows[:, column].copy(), present.copy()
        return infos

    def _need_start(self) -> None:
        if not self._started:
            raise ResetNeeded("Not every episode has begun: call reset() first.")

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """A seed s gives the environments the seeds s, s + 1, …

        Among the options, `reset_mask` picks some environments, and `scenario` may list a number for each.
        """
        count, batch, options = self.num_envs, self._batch, dict(options or {})
        seeds: Any = [None] * count if seed is None else seed
        if isinstance(seed, Integral):
            seeds = range(int(seed), int(seed) + count)
        if np.shape(seeds) != (count,):
            raise InputError(f"seed is {seed!r}: give a whole number, or a list of {count}")
        mask = np.asarray(options.pop("reset_mask", np.ones(count, bool)))
        if mask.shape != (count,) or mask.dtype != bool or not mask.any():
            raise InputError(f"options.reset_mask is not usable: give {count} booleans, at least one true")
        chosen = {i: seeds[i] for i in np.flatnonzero(mask).tolist()}
        unseeded = [i for i, given in chosen.items() if given is None and batch.seeds[i] is None]
        batch.reset(chosen | {i: own_seed(self) + i for i in unseeded}, options)
        if isinstance(seed, Integral):
            super().reset(seed=int(seed))
        self._started = bool((batch.sims["status"] != IDLE).all())
        self._ended = [i for i in self._ended if not mask[i]]
        return batch.observations.copy(), self._infos(batch.opening_info(), mask)

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._need_start()
        batch, waiting = self._batch, self._ended
        if waiting and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"Episode {waiting[0]} is over: reset it with options={{'reset_mask': ...}}.")
        batch.actions[:] = numeric(actions, batch.actions.shape)
        ended = batch.step()
        rewards, infos = batch.ledger[:, REWARD].copy(), self._infos(batch.ledger)
        if not ended:
            return batch.observations.copy(), rewards, self._none.copy(), self._none.copy(), infos
        self._restart(waiting, infos)
        terminated, truncated = batch.sims["status"] == TERMINATED, batch.sims["status"] == TRUNCATED
        over = terminated | truncated
        self._ended = np.flatnonzero(over).tolist()
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = np.full(self.num_envs, None, object)
            for i in self._ended:
                final[i] = batch.observations[i].copy()
            infos |= {"final_obs": final, "_final_obs": over}
            infos |= {"final_info": self._infos(batch.ledger, over), "_final_info": over.copy()}
            self._restart(self._ended, infos)
            self._ended = []
        return batch.observations.copy(), rewards, terminated, truncated, infos

    def _restart(self, sims: list[int], infos: dict[str, Any]) -> None:
        if sims:
            self._batch.reset(dict.fromkeys(sims))
            opening = self._batch.opening_info()[sims]
            for name, column in self._batch.info_columns.items():
                infos[name][sims] = opening[:, column]

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        self._need_start()
        return self._camera.frames()


class BatteryVectorEnv(VectorFront):
    """`num_envs` copies of `BatteryEnv`, stepped by one compiled call.

    It takes the arguments of `BatteryEnv`, and `autoreset_mode` and `max_episode_steps`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        problem: Problem | None = None,
        scenarios: str = "true",
        *,
        days: int | None = None,
        training: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        batch = Batch(num_envs, problem_with(problem, days), scenarios, training)
        super().__init__(batch, autoreset_mode, max_episode_steps, render_mode)


def batch_of(env: object) -> Batch | None:
    """The batch behind one of our environments, single or vector, under any wrappers."""
    front = getattr(env, "unwrapped", None)
    return front._batch if isinstance(front, SingleFront | VectorFront) else None

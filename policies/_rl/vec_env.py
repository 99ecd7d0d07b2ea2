"""A Gymnasium vector environment as Stable-Baselines3's `VecEnv`. Importing this imports torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from longcycle.envs._support import InputError

_FINAL = ("final_obs", "final_info")


def _rows(infos: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's dictionary of arrays and masks, as a dictionary for each environment.

    An array with no mask of its own, as those within `episode` are, counts for every environment.
    """
    whole: dict[str, Any] = {}
    partial = []
    for name, values in infos.items():
        is_mask = name.startswith("_") and name[1:] in infos
        if is_mask or name in _FINAL:
            continue
        if isinstance(values, dict):
            column = _rows(values, count)
        else:
            column = np.asarray(values).tolist() if np.shape(values)[:1] == (count,) else [values] * count
        if np.all(mask := infos.get(f"_{name}", True)):
            whole[name] = column
        else:
            partial += [(i, name, column[i]) for i in np.flatnonzero(mask).tolist()]
    rows = [whole.copy() for _ in range(count)]  # copies come with their keys, which is much the quickest way
    for name, column in whole.items():
        for row, value in zip(rows, column, strict=True):
            row[name] = value
    for i, name, value in partial:
        rows[i][name] = value
    return rows


class Adapter(VecEnv):
    """Resets in the step that ends an episode, as SB3 expects, whatever the autoreset mode."""

    def __init__(self, envs: VectorEnv, info: bool = True) -> None:
        self.envs, self._info = envs, info
        self._resets_itself = envs.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def _rows(self, infos: dict[str, Any], **more: Any) -> list[dict[str, Any]]:
        return _rows((infos if self._info else {}) | more, self.num_envs)

    def reset(self) -> np.ndarray:
        options = self._options[0]
        for other in self._options:
            if other.keys() != options.keys() or not all(np.array_equal(other[k], options[k]) for k in other):
                raise InputError("options differ between the environments: give set_options one dictionary")
        seeds: Any = self._seeds if any(seed is not None for seed in self._seeds) else None
        observations, infos = self.envs.reset(seed=seeds, options=options or None)
        self.reset_infos = self._rows(infos)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, infos = self.envs.step(self._actions)
        over = terminated | truncated
        rows = self._rows(infos, **{"TimeLimit.truncated": truncated & ~terminated})
        if over.any():
            if self._resets_itself:
                # Wrappers add what they know of the episode that ended beside the new one's `info`.
                last_seen, opening = infos["final_obs"], self._rows(infos)
                final = self._rows(infos["final_info"])
                closing = [added | own for added, own in zip(rows, final, strict=True)]
            else:
                last_seen, closing = observations, rows
                observations, infos = self.envs.reset(options={"reset_mask": over})
                opening = self._rows(infos)
            for i in np.flatnonzero(over):
                self.reset_infos[i] = opening[i]
                rows[i] = closing[i] | {"terminal_observation": last_seen[i]}
        return observations, rewards.astype(np.float32), over, rows

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[Any]:
        return self.envs.render() or [None] * self.num_envs

    def _layers(self) -> list[VectorEnv]:
        layers = [self.envs]
        while isinstance(layers[-1], VectorWrapper):
            layers.append(layers[-1].env)
        return layers

    def _owner(self, name: str) -> VectorEnv:
        return next((layer for layer in self._layers() if hasattr(layer, name)), self.envs)

    def _need_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(f"indices is {indices!r}: the environments are one object, so leave it out")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._owner(attr_name), attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._need_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        self._need_all(indices)
        return [getattr(self._owner(method_name), method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        wrapped = any(isinstance(layer, wrapper_class) for layer in self._layers())
        return [wrapped for _ in self._get_indices(indices)]

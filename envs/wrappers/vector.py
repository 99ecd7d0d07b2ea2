"""The wrappers of `longcycle.envs.wrappers`, for the native vector environments in any autoreset mode."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorActionWrapper, VectorRewardWrapper, VectorWrapper

from longcycle.envs.wrappers import _shared

__all__ = [
    "DiscreteActions",
    "DispatchOnly",
    "GridTarget",
    "RenewWhenWorn",
    "RichObservation",
    "ShapedReward",
    "ShortEpisodes",
]


class _Actions(_shared.ActionLayer, VectorActionWrapper):
    def actions(self, actions: Any) -> np.ndarray:
        return self._inner(actions)


class DispatchOnly(_shared.DispatchOnly, _Actions):
    __doc__ = _shared.DispatchOnly.__doc__


class GridTarget(_shared.GridTarget, _Actions):
    __doc__ = _shared.GridTarget.__doc__


class RenewWhenWorn(_shared.RenewWhenWorn, _Actions):
    __doc__ = _shared.RenewWhenWorn.__doc__


class DiscreteActions(_shared.DiscreteActions, _Actions):
    __doc__ = _shared.DiscreteActions.__doc__


class ShortEpisodes(_shared.ShortEpisodes, VectorWrapper):
    __doc__ = _shared.ShortEpisodes.__doc__


class ShapedReward(_shared.ShapedReward, VectorRewardWrapper):
    __doc__ = _shared.ShapedReward.__doc__

    def step(self, actions: Any = None, *, action: Any = None) -> Any:  # type: ignore[override]
        """`action` is another name for `actions`."""
        return super().step(action if actions is None else actions)

    def rewards(self, rewards: np.ndarray) -> np.ndarray:
        return self._shaped(rewards)


class RichObservation(_shared.RichObservation, VectorWrapper):
    __doc__ = _shared.RichObservation.__doc__

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._enriched(observations), infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        for i in np.flatnonzero(infos.get("_final_obs", ())):
            infos["final_obs"][i] = self._enriched(infos["final_obs"][i])
        return self._enriched(observations), rewards, terminated, truncated, infos

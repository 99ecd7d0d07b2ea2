"""Wrappers for one environment. `longcycle.envs.wrappers.vector` has the same for a native vector of them."""

from typing import Any

import gymnasium
import numpy as np

from longcycle.envs.wrappers import _shared, vector

__all__ = [
    "DiscreteActions",
    "DispatchOnly",
    "GridTarget",
    "RenewWhenWorn",
    "RichObservation",
    "ShapedReward",
    "ShortEpisodes",
    "vector",
]


class _Actions(_shared.ActionLayer, gymnasium.ActionWrapper):
    def action(self, action: Any) -> np.ndarray:
        return self._inner(action)


class DispatchOnly(_shared.DispatchOnly, _Actions):
    __doc__ = _shared.DispatchOnly.__doc__


class GridTarget(_shared.GridTarget, _Actions):
    __doc__ = _shared.GridTarget.__doc__


class RenewWhenWorn(_shared.RenewWhenWorn, _Actions):
    __doc__ = _shared.RenewWhenWorn.__doc__


class DiscreteActions(_shared.DiscreteActions, _Actions):
    __doc__ = _shared.DiscreteActions.__doc__


class ShortEpisodes(_shared.ShortEpisodes, gymnasium.Wrapper):
    __doc__ = _shared.ShortEpisodes.__doc__


class ShapedReward(_shared.ShapedReward, gymnasium.RewardWrapper):
    __doc__ = _shared.ShapedReward.__doc__

    def reward(self, reward: Any) -> float:
        return float(self._shaped(reward)[0])


class RichObservation(_shared.RichObservation, gymnasium.ObservationWrapper):
    __doc__ = _shared.RichObservation.__doc__

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return self._enriched(observation)

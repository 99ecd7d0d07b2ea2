"""A callback for Stable-Baselines3. Importing this imports torch."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback


class Periodic(BaseCallback):
    """Hands the model to a function every so many steps, and when it has done learning."""

    def __init__(self, function: Callable[[Any], object], every: int) -> None:
        super().__init__()
        self._function, self._every, self._due = function, every, every

    def _on_training_start(self) -> None:
        self._due = self.num_timesteps + self._every

    def _on_rollout_start(self) -> None:
        """This comes after an update, where a step would show the model from before it."""
        if self.num_timesteps >= self._due:
            self._due = self.num_timesteps + self._every
            self._function(self.model)

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._function(self.model)

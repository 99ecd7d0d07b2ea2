"""`longcycle/Battery-v0`."""

import math
import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from longcycle.envs._gym.batch import Batch, numeric, problem_with
from longcycle.envs._gym.spaces import (
    OBSERVATION_NAMES,
    action_space,
    charge_action,
    observation_names,
    observation_space,
    purchase_action,
)
from longcycle.envs._gym.specs import HasSpec
from longcycle.envs._gym.stepping import REWARD, TERMINATED, World
from longcycle.envs._model import Problem, State
from longcycle.envs._support import InputError, choice

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 12}


_FRAMES_TO_WARN = 200  # so many in one episode look like a video
_MOST_VIDEO_BYTES = 4e9


def own_seed(env: Any) -> int:
    """The seed of an environment that was given none: Gymnasium's `np_random_seed`, where that is known."""
    return env.np_random_seed if env.np_random_seed >= 0 else int(env.np_random.integers(2**63))


class Camera:
    """Draws a batch's sims, and warns once if a video of the episode would not fit in memory."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.episode, self.taken, self.warned = batch, 0, 0, False

    def frames(self) -> tuple[np.ndarray, ...]:
        from longcycle.envs._gym.render import frame  # it imports Pillow

        batch, episode = self.batch, int(self.batch.sims["episode"][0])
        frames = tuple(frame(batch, i) for i in range(len(batch.sims)))
        self.episode, self.taken = episode, self.taken + 1 if episode == self.episode else 1
        size = batch.steps_left(0) * len(frames) * frames[0].nbytes
        if self.taken == _FRAMES_TO_WARN and size > _MOST_VIDEO_BYTES and not self.warned:
            self.warned = True
            said = (
                f"a frame for each step of this episode would take {size / 1e9:,.0f} GB if all are kept: "
                "set RecordVideo's video_length, or reset with the option episode_days"
            )
            warnings.warn(said, stacklevel=3)
        return frames


class SingleFront(HasSpec, gymnasium.Env[np.ndarray, np.ndarray]):
    """Gymnasium's `Env` on a batch of one."""

    metadata = METADATA
    observation_names = OBSERVATION_NAMES

    def __init__(self, batch: Batch, render_mode: str | None) -> None:
        self._batch = batch
        self._camera = Camera(batch)
        self._running = False
        self.problem = batch.problem
        self.render_mode = render_mode and choice("render_mode", render_mode, METADATA["render_modes"])
        self.observation_names = observation_names(batch.charges)
        self.observation_space = observation_space(batch.charges)
        self._optional_info = list(batch.info_columns.items())[6:]
        self.action_space = action_space()

    @property
    def state(self) -> State:
        """What the observation shows, unscaled, as a policy's `act` takes it."""
        self._need_start()
        return self._batch.state(0)

    @property
    def scenario(self) -> int:
        """The number of the scenario being played."""
        self._need_start()
        return self._batch.scenarios[0]

    def _need_start(self) -> None:
        if self._batch.seeds[0] is None:
            raise ResetNeeded("No episode has begun: call reset() first.")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        batch = self._batch
        batch.reset({0: own_seed(self) if seed is None and batch.seeds[0] is None else seed}, options)
        super().reset(seed=None if seed is None else int(seed))
        self._running = True
        opening = batch.opening_info()[0].tolist()
        return batch.observations[0].copy(), {name: opening[n] for name, n in batch.info_columns.items()}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._running:
            self._need_start()
            raise ResetNeeded("The episode is over: call reset() before the next step().")
        batch = self._batch
        batch.actions[0] = numeric(action, (2,))
        terminated = truncated = False
        if batch.step():
            self._running = False
            terminated = bool(batch.sims["status"][0] == TERMINATED)
            truncated = not terminated
        entry = batch.ledger.tolist()[0]
        info = {  # spelt out, which is faster than a loop
            "charge_kwh": entry[0],
            "energy_cost": entry[1],
            "purchase_cost": entry[2],
            "stored_kwh": entry[3],
            "health_kwh": entry[4],
            "capacity_kwh": entry[5],
        }
        for name, column in self._optional_info:
            info[name] = entry[column]
        return batch.observations[0].copy(), entry[REWARD], terminated, truncated, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        self._need_start()
        return self._camera.frames()[0]


class BatteryEnv(SingleFront):
    """Charge a battery every half hour, and decide every day whether to buy a new one.

    A step is an hour or a quarter hour instead, if the site's arrays have 24 or 96 columns.

    **Action**: `Box(-1, 1, (2,))`. `[0]` is the charge as a share of the power limit, negative to
    discharge; what is not feasible is clipped. `[1]` counts on a day's last step only: at or below 0
    it keeps the battery, else it buys size number ⌈a·n⌉ of the n sizes.

    **Observation**: a float32 vector of the fields in `observation_names`: the shares gone of the
    day, week, year and horizon; this step's net load, price and export price; the stored energy,
    health and capacity; and the latest quote. A day's quote first shows on its last step. Demand
    charges add the share gone of the month, and each charge's peak and whether it applies now.

    **Reward**: minus the discounted cost, so that an episode's rewards sum to minus the objective.

    **Info**, after the step: `charge_kwh`, `energy_cost` and `purchase_cost` (both undiscounted),
    `stored_kwh`, `health_kwh` and `capacity_kwh`. `energy_cost` is the whole bill. Where the problem has
    them, `demand_cost` is the part of it that is demand charges, and `upkeep_cost` comes on top.

    **Start**: `reset(seed=s)` plays scenario 0 of `Scenarios(problem, scenarios, s)`, and each later
    `reset()` the next. Options: `scenario` picks one by number; `net_load` and `battery_price` replay
    your own; `start_day`, `capacity_kwh`, `health_kwh`, `stored_kwh` and `peaks_kw` set the opening state, or
    else `state` sets all of it, at any step.

    **End**: `terminated` at the horizon; `truncated` after the option `episode_days`.

    Args:
        problem: the default problem if not given.
        scenarios: "true" or "white_noise".
        days: replaces the problem's horizon.
        training: play the training family, which shares no scenario with any evaluation.
        render_mode: None or "rgb_array".
    """

    def __init__(
        self,
        problem: Problem | None = None,
        scenarios: str = "true",
        *,
        days: int | None = None,
        training: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(Batch(1, problem_with(problem, days), scenarios, training), render_mode)

    def action_for(self, decision: tuple[float, float]) -> np.ndarray:
        """The action that carries out a policy's `(charge_kwh, purchase_kwh)` in the present state.

        It is in float64, so that rounding does not change the decision.
        """
        world, state = self._batch.world, self.state
        charge_kwh, purchase = checked_decision(world, state, decision)
        return np.array([charge_action(world.physics, state.capacity_kwh, charge_kwh), purchase])


def checked_decision(world: World, state: State, decision: Any) -> tuple[float, float]:
    """A policy's charge in kWh, and the action that makes its purchase."""
    try:
        charge_kwh, purchase_kwh = map(float, decision)
    except (TypeError, ValueError):
        charge_kwh = purchase_kwh = math.nan
    purchase = purchase_action(
        world.sizes_kwh, purchase_kwh if state.step == world.physics.steps - 1 else 0.0
    )
    if not math.isfinite(charge_kwh + purchase):
        raise InputError(
            f"the decision on day {state.day}, step {state.step} is {decision!r}: give "
            "(charge_kwh, purchase_kwh), a finite number and then 0 or one of battery.sizes_kwh"
        )
    return charge_kwh, purchase

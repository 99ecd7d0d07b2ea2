"""The slow time scale: one step a day, with a dispatch rule for the day's own steps."""

import math
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from longcycle.envs._gym.batch import Batch, machine_code, problem_with
from longcycle.envs._gym.single import SingleFront
from longcycle.envs._gym.spaces import purchase_of, wear_price_of
from longcycle.envs._gym.stepping import (
    BAD_ACTION,
    COLUMNS,
    REAL,
    RUNNING,
    World,
    all_finite,
    close_step,
    last_step,
    look,
    meter_of,
    move,
    open_ledger,
    state_of,
)
from longcycle.envs._gym.vector import VectorFront
from longcycle.envs._model import Problem, State, visible
from longcycle.envs._support import InputError, number

Dispatch = Callable[[State, float], float]
_NO_LEAD_IN = np.zeros(0, bool)


def dispatched(dispatch: Any, state: State, wear_price: float) -> float:
    """Ask a dispatch rule. The owner of a compiled rule overloads this for its tables."""
    answer = dispatch(state, wear_price)
    if not (isinstance(answer, Real) and math.isfinite(answer)):
        raise InputError(f"dispatch returned {answer!r} on day {state.day}: return a finite number of kWh")
    return float(answer)


def play_days(
    world: World,
    sims: np.ndarray,
    actions: np.ndarray,
    observations: np.ndarray,
    columns: np.ndarray,
    carried: np.ndarray,
    dispatch: Any,
    top_wear_price: float,
    leading: np.ndarray,
) -> int:
    """Take each running sim to the next day's last step, where that day's quote shows.

    The steps before an episode's first such are its lead-in. Their costs are `carried` into its first day.
    Unless `leading` is empty, it marks the sims that are to play their lead-in, and the others stand still.
    """
    if not all_finite(actions):
        return BAD_ACTION
    ended = 0
    for i in range(len(sims)):
        sim, entry = sims[i], carried[i]
        if len(leading) and not leading[i]:
            continue
        wear_price = wear_price_of(top_wear_price, actions[i, 0])
        purchase_kwh = purchase_of(world.sizes_kwh, actions[i, 1])
        open_ledger(world, sim, entry)
        for _ in range(last_step(sim) - sim["step"] if len(leading) else last_step(sim) + 1):
            if sim["status"] == RUNNING:
                state = visible(state_of(sim), meter_of(world.meters, i, REAL))
                move(world, sims, i, dispatched(dispatch, state, wear_price), purchase_kwh, entry)
        if len(leading):
            look(world.scales, state_of(sim), meter_of(world.meters, i, REAL), observations[i])
        else:
            ended += close_step(world, sims, i, observations[i])
            for column in range(COLUMNS):
                columns[column, i], entry[column] = entry[column], 0.0
    return ended


class CompiledDispatch:
    """A dispatch rule that also runs compiled."""

    def __call__(self, state: State, wear_price: float) -> float:
        raise NotImplementedError

    def engine(self) -> tuple[Callable[..., int], Any]:
        """A compiled `play_days`, and the tables to pass to it as its `dispatch`."""
        raise NotImplementedError


class DailyBatch(Batch):
    """A batch that is stepped a day at a time. `dispatch(state, wear_price)` gives a step's charge."""

    _whole_ledger = True

    def __init__(
        self,
        count: int,
        problem: Problem,
        kind: str,
        training: bool,
        dispatch: Dispatch,
        top_wear_price: float,
    ) -> None:
        if not callable(dispatch):
            raise InputError(f"dispatch is {dispatch!r}: give a function (state, wear_price) -> charge_kwh")
        super().__init__(count, problem, kind, training)
        self.steps_per_day, self.dispatch = 1, dispatch
        self.top_wear_price = number("top_wear_price", top_wear_price, least=0)
        self.carried = np.zeros(self.ledger.shape)

    @cached_property
    def _engine(self) -> tuple[Callable[..., int], Any]:
        return (
            self.dispatch.engine()
            if isinstance(self.dispatch, CompiledDispatch)
            else (play_days, self.dispatch)
        )

    def _arguments(self) -> tuple[Any, ...]:
        return *super()._arguments(), self.carried, self._engine[1], self.top_wear_price, _NO_LEAD_IN

    @cached_property
    def _play(self) -> Callable[..., int]:
        return machine_code(self._engine[0], *self._arguments())

    def _start(self, openings: np.ndarray, replays: bool) -> None:
        super()._start(openings, replays)
        self.carried[openings["sim"]], leading = 0.0, np.zeros(len(self.sims), bool)
        leading[openings["sim"]] = True
        self._play(
            self.world,
            self.sims,
            np.zeros_like(self.actions),
            self.observations,
            self.columns,
            self.carried,
            self._engine[1],
            self.top_wear_price,
            leading,
        )


class BatteryDailyEnv(SingleFront):
    """Once a day, set the price of wear and decide whether to buy; a dispatch rule does the rest.

    The agent acts as the day's last half hour begins, when the day's quote has just shown. Its wear price
    holds for the next 24 hours, and its purchase is made at midnight. An episode has one step for each day.
    Where the site has hours or quarter hours, read those for half hours.

    **Action**: `Box(-1, 1, (2,))`. `[0]` sets the wear price to `top_wear_price` · ((a + 1) / 2)².
    `[1]` is the purchase, as in `BatteryEnv`.

    **Observation**, **start** and **end**: those of `BatteryEnv`, seen at that time. The half hours
    before the first observation are dispatched as action 0 would have it, and billed with the first step.

    **Reward**: minus the discounted cost of the half hours played. The wear price is no part of it.

    **Info**: that of `BatteryEnv`, with the charge and the costs summed over those half hours.

    It takes the arguments of `BatteryEnv`, and these, for which `longcycle/BatteryDaily-v0` passes
    the solver's thresholds:

    Args:
        dispatch: a function `(state, wear_price) -> charge_kwh`.
        top_wear_price: the wear price of action 1, for each kWh that goes in or out.
    """

    def __init__(
        self,
        problem: Problem | None = None,
        scenarios: str = "true",
        *,
        dispatch: Dispatch,
        top_wear_price: float,
        days: int | None = None,
        training: bool = False,
        render_mode: str | None = None,
    ) -> None:
        batch = DailyBatch(1, problem_with(problem, days), scenarios, training, dispatch, top_wear_price)
        super().__init__(batch, render_mode)


class BatteryDailyVectorEnv(VectorFront):
    """`num_envs` copies of `BatteryDailyEnv`, with the further arguments of `BatteryVectorEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        problem: Problem | None = None,
        scenarios: str = "true",
        *,
        dispatch: Dispatch,
        top_wear_price: float,
        days: int | None = None,
        training: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        batch = DailyBatch(
            num_envs, problem_with(problem, days), scenarios, training, dispatch, top_wear_price
        )
        super().__init__(batch, autoreset_mode, max_episode_steps, render_mode)

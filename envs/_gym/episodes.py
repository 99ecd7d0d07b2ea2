"""Play whole episodes through any wrappers, and keep the true accounts from underneath them."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from longcycle.envs._gym.batch import Batch
from longcycle.envs._gym.stepping import NO_BATTERY_COST, REWARD
from longcycle.envs._gym.vector import batch_of
from longcycle.envs._support import InputError, integer

Agent = Callable[[Any], Any]
# Told of each day of a batch: its sims' places in the vector, the day, and its ledgers' sum and last.
DayReader = Callable[[slice, int, np.ndarray, np.ndarray], object]


class Score(NamedTuple):
    """For each scenario: the discounted cost, and the saving against no battery."""

    cost: np.ndarray
    saving: np.ndarray


def batches_of(envs: object) -> list[Batch]:
    """The one batch of a native vector, or those of a vector of single environments."""
    inner = getattr(envs, "unwrapped", None)
    found = [batch_of(env) for env in (inner.envs if isinstance(inner, SyncVectorEnv) else [inner])]
    if not isinstance(envs, VectorEnv) or None in found:
        raise InputError(
            f"envs is {envs}: give one of longcycle's environments from gymnasium.make_vec, native or sync"
        )
    return [batch for batch in found if batch]


class _Days:
    """Adds up a batch's steps day by day, however many of them a wrapper takes at a time."""

    def __init__(self, batch: Batch, places: slice, reader: DayReader) -> None:
        self.batch, self.places, self.reader = batch, places, reader
        self.total = np.zeros_like(batch.ledger)
        self.steps, self.steps_in_all = 0, batch.problem.days * batch.steps_per_day
        self.episodes = batch.sims["episode"] + 1

    @property
    def over(self) -> bool:
        return self.steps == self.steps_in_all

    def __call__(self, ledger: np.ndarray) -> None:
        if self.over:
            return
        self.total += ledger
        self.steps += 1
        days, rest = divmod(self.steps, self.batch.steps_per_day)
        if rest == 0:
            sims = self.batch.sims
            if (sims["episode"] != self.episodes).any() or (sims["day"] != days).any():
                raise InputError("envs does not play whole episodes: drop the wrapper that cuts them short")
            self.reader(self.places, days - 1, self.total, ledger)
            self.total[:] = 0.0


def play_whole(agent: Agent, envs: VectorEnv, seed: int, numbers: Sequence[int], reader: DayReader) -> None:
    """Play these scenarios of `seed`, one in each environment, from day 0 to the horizon."""
    if not callable(agent):
        raise InputError(f"agent is {agent!r}: give a function from observations to actions")
    with contextlib.ExitStack() as stack:
        accounts, start = [], 0
        for batch in batches_of(envs):
            places = slice(start, start := start + len(batch.sims))
            accounts.append(_Days(batch, places, reader))
            batch.readers.append(accounts[-1])
            stack.callback(batch.readers.remove, accounts[-1])
            batch.next_options = {"scenario": numbers[places]}
        seeds: Any = [seed] * envs.num_envs
        observations, _ = envs.reset(seed=seeds)
        if hasattr(agent, "reset"):
            agent.reset()
        while accounts:
            observations = envs.step(agent(observations))[0]
            while accounts and accounts[-1].over:
                accounts.pop()


def score(agent: Agent, envs: VectorEnv, *, seed: int = 0, first: int = 0) -> Score:
    """Play one whole scenario in each environment, and return the true costs whatever the reward.

    The scenarios are those that `evaluate` and the `longcycle` command use for the same `seed`.

    Args:
        agent: a function from a batch of observations to a batch of actions. If it has `reset()`, that is
            called first.
        envs: a native or sync vector of our environments, under any wrappers that leave episodes whole.
        first: the number of the first environment's scenario.
    """
    batches, first = batches_of(envs), integer("first", first)
    if any(batch.starts is not None or batch.step_limit > 0 for batch in batches):
        raise InputError("envs has short episodes: make it without ShortEpisodes and max_episode_steps")
    if any(batch.family.training for batch in batches):
        said = "envs plays training scenarios, so this is no test of the agent: make it without training=True"
        warnings.warn(said, stacklevel=2)
    totals = np.zeros((envs.num_envs, batches[0].ledger.shape[1]))

    def add(places: slice, day: int, total: np.ndarray, last: np.ndarray) -> None:
        totals[places] += total

    play_whole(agent, envs, integer("seed", seed), range(first, first + envs.num_envs), add)
    return Score(-totals[:, REWARD], totals[:, NO_BATTERY_COST] + totals[:, REWARD])

"""A batch of simulations: their seeds, resets and steps. Every environment is a front to one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from operator import itemgetter
from typing import Any

import numba
import numpy as np

from longcycle.envs._gym.openings import OPENING, OPTIONS, Openings
from longcycle.envs._gym.plain_problem import problem_from
from longcycle.envs._gym.spaces import observation_names, scales_of
from longcycle.envs._gym.stepping import (
    BAD_ACTION,
    BARE,
    COLUMNS,
    INFO,
    PLAIN_COLUMNS,
    REAL,
    RUNNING,
    Meters,
    World,
    begin,
    meter_of,
    play_step,
    sim_type,
)
from longcycle.envs._model import (
    Family,
    Problem,
    Source,
    State,
    check_problem,
    derived,
    new_totals,
    replay_source,
    start_peaks,
    visible,
)
from longcycle.envs._support import InputError, choice, integer

_MOST_SIMS = 1_000_000  # about a gigabyte
_PADDING = 8  # sims. Columns that lie a power of two apart would compete for the same lines of the cache.


def machine_code(kernel: Any, *example: Any) -> Callable[..., Any]:
    """The kernel's machine code for these argument types. Looking them up would cost more than a step."""
    return kernel.compile(tuple(map(numba.typeof, example))) if hasattr(kernel, "compile") else kernel


@cache
def _state_in(sim: np.dtype) -> Callable[[tuple], tuple]:
    """Picks the fields of a `State` from a sim's values."""
    return itemgetter(*map(list(sim.names or ()).index, State._fields))


def problem_with(problem: Problem | Mapping[str, Any] | None, days: int | None) -> Problem:
    """A mapping is a problem as a spec's JSON holds it."""
    if isinstance(problem, Mapping):
        problem = problem_from(problem)
    if problem is None:
        return Problem() if days is None else Problem(days=days)
    check_problem(problem)
    return problem if days is None else replace(problem, days=days)


class Batch:
    """`count` simulations of one problem, moved one step at a time.

    Attributes:
        actions: to be filled before `step`.
        observations: a row for each sim, overwritten by `step`.
        info_columns: the ledger's column for each key of `info`.
        starts: if set, it may change how episodes open, before the options of a reset do.
        next_options: for the next reset alone, whatever the wrappers pass on.
        readers: each is called with the ledger after every step. One step of a wrapper may be many of these.
    """

    _whole_ledger = False  # until there is a reader, a step fills in only `info` and the reward

    def __init__(self, count: int, problem: Problem, kind: str, training: bool) -> None:
        count = integer("num_envs", count, least=1, most=_MOST_SIMS)
        self.problem, self.charges = problem, len(problem.tariff.demand_charges)
        terms = derived(problem).monthly_terms
        self.family = Family(problem, kind, training=training)
        sizes, source = np.array(problem.battery.sizes_kwh), self.family.source
        self.world = World(
            derived(problem).physics,
            scales_of(problem),
            sizes,
            derived(problem).prices,
            derived(problem).discounts,
            source,
            source,
            derived(problem).daily_escalation,
            None if terms is None else Meters(terms, new_totals(terms, count, 2)),
        )
        optional = {"demand_cost": self.charges, "upkeep_cost": problem.battery.upkeep_per_kwh_year}
        self.info_columns = {name: n for n, name in enumerate(INFO) if optional.get(name, True)}
        self.sims = np.zeros(count, sim_type(problem.steps))
        self.steps_per_day = problem.steps  # of the agent
        self.actions = np.zeros((count, 2))
        self.observations = np.zeros((count, len(observation_names(self.charges))), np.float32)
        self.columns = np.zeros((COLUMNS, count + _PADDING))
        self.seeds: list[int | None] = [None] * count
        self.scenarios = [-1] * count
        self.starts: Callable[[Openings], None] | None = None
        self._first_quote = float(derived(problem).forecast[0])
        self.step_limit = -1
        self.next_options: dict[str, Any] = {}
        self.readers: list[Callable[[np.ndarray], object]] = []

    def __getstate__(self) -> dict[str, Any]:
        made_again = ("ledger", "_plain_columns", "_play", "_begin", "_engine")
        return {name: value for name, value in vars(self).items() if name not in made_again}

    @cached_property
    def ledger(self) -> np.ndarray:
        """A row for each sim, overwritten by `step`: a view of `columns`, which `info` copies quickly."""
        return self.columns.T[: len(self.sims)]

    @cached_property
    def _plain_columns(self) -> np.ndarray:
        return self.columns[:PLAIN_COLUMNS]

    def _arguments(self) -> tuple[Any, ...]:
        columns = self.columns if self._whole_ledger else self._plain_columns
        return self.world, self.sims, self.actions, self.observations, columns

    @cached_property
    def _play(self) -> Callable[..., int]:
        return machine_code(play_step, *self._arguments())

    @cached_property
    def _begin(self) -> Callable[..., None]:
        return machine_code(begin, self.world, self.sims, np.zeros(1, OPENING), False, 0.0, self.observations)

    def step(self) -> int:
        """Play `actions` in the running sims, and return how many sims stand ended."""
        if self.readers and not self._whole_ledger:
            self._whole_ledger = True
            if self.world.meters is not None:  # the site with no battery takes over the month so far
                self.world.meters.totals[:, BARE] = self.world.meters.totals[:, REAL]
        ended = self._play(*self._arguments())
        if ended == BAD_ACTION:
            bad = self.actions[~np.isfinite(self.actions).all(axis=1)][0]
            raise InputError(f"action is {bad.tolist()}: give finite numbers from -1 to 1")
        for reader in self.readers:
            reader(self.ledger)
        return ended

    def state(self, i: int) -> State:
        """As a policy's `act` takes it."""
        return visible(
            State._make(_state_in(self.sims.dtype)(self.sims[i].item())), meter_of(self.world.meters, i, REAL)
        )

    def reset(self, seeds: Mapping[int, int | None], options: Mapping[str, Any] | None = None) -> None:
        """Start an episode in each sim that is a key of `seeds`; its first needs a seed.

        A bad option changes nothing.
        """
        options, self.next_options = {**(options or {}), **self.next_options}, {}
        for name in options:
            choice("a key of options", name, OPTIONS)
        replay, chosen = self._replay(options, seeds), list(seeds)
        numbered = [self._numbered(i, seed, options) for i, seed in seeds.items()]
        openings = Openings(self.problem, chosen, [self.family.key(index, seed) for seed, index in numbered])
        if self.starts is not None:
            self.starts(openings)
        openings.take(options, len(self.sims))
        rows, steps = openings.rows, openings.rows["days"] * self.steps_per_day
        limited = steps if self.step_limit < 0 else np.minimum(steps, self.step_limit)
        rows["steps_left"] = np.where(steps > 0, limited, self.step_limit)

        if replay is not None:
            self.world = self.world._replace(replay=replay)
        for i, (seed, index) in zip(chosen, numbered, strict=True):
            self.seeds[i], self.scenarios[i] = seed, index
        if (meters := self.world.meters) is not None:
            totals = new_totals(meters.terms, len(chosen), 2)
            start_peaks(totals, openings.peaks_kw[:, None])
            meters.totals[rows["sim"]] = totals
        self._start(rows, replay is not None)

    def _start(self, openings: np.ndarray, replays: bool) -> None:
        self._begin(self.world, self.sims, openings, replays, self._first_quote, self.observations)

    def _replay(self, options: dict[str, Any], resetting: Mapping[int, object]) -> Source | None:
        if "net_load" not in options:
            if "battery_price" in options:
                raise InputError("options has battery_price but no net_load: give both to replay a scenario")
            return None
        if "scenario" in options:
            raise InputError("options has both scenario and net_load: give one of them")
        replay, old = (
            replay_source(self.problem, options["net_load"], options.get("battery_price")),
            self.world.replay,
        )
        busy = np.flatnonzero(self.sims["replays"] & (self.sims["status"] == RUNNING))
        same = np.array_equal(replay.net_load, old.net_load) and np.array_equal(replay.quotes, old.quotes)
        if set(busy) - set(resetting) and not same:
            raise InputError("options.net_load differs from one still being replayed: reset those together")
        return replay

    def _numbered(self, i: int, seed: int | None, options: dict[str, Any]) -> tuple[int, int]:
        """The sim's seed, and its scenario's number."""
        index = self.scenarios[i] + 1 if seed is None else 0
        if "scenario" in options:
            given = options["scenario"]
            several = isinstance(given, list | tuple | range) or np.ndim(given)
            if several and len(given) != len(self.sims):
                raise InputError(
                    f"options.scenario has {len(given)} items: give 1 number or {len(self.sims)}"
                )
            index = integer("options.scenario", given[i] if several else given)
        own = self.seeds[i]
        return own if seed is None and own is not None else integer("seed", seed), index

    def steps_left(self, i: int) -> int:
        """Until the sim's episode ends."""
        sim = self.sims[i]
        to_horizon = (self.problem.days - sim["day"]) * self.steps_per_day
        return int(min(to_horizon, sim["steps_left"]) if sim["steps_left"] >= 0 else to_horizon)

    def opening_info(self) -> np.ndarray:
        """A row of `info` values for each sim as it stands, with nothing spent."""
        rows = np.zeros((len(self.sims), len(INFO)), order="F")
        for name in ("stored_kwh", "health_kwh", "capacity_kwh"):
            rows[:, INFO.index(name)] = self.sims[name]
        return rows


def numeric(action: object, shape: tuple[int, ...]) -> np.ndarray:
    """`action` as an array of this shape, or an error that says what is wrong."""
    try:
        array = np.asarray(action)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(f"action is not an array of numbers: give one of shape {shape}")
    if array.shape != shape:
        raise InputError(f"action has shape {array.shape}: give shape {shape}")
    return array

"""Scenarios, made a day at a time as they are consumed.

Every draw is a hash of (seed, kind, index, day), so a scenario does not depend on the batch, the
thread or the policy, and a shorter horizon gives the start of a longer one.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model.calendar import WEEK, YEAR, day_of_year, days_apart
from longcycle.envs._model.chain import CHANCES
from longcycle.envs._model.problem import Problem, check_problem, derived
from longcycle.envs._support import InputError, choice, integer, lean_kernel

KINDS = ("true", "markov", "white_noise")
_TRUE, _WHITE_NOISE, _REPLAY, _MARKOV = range(4)
_SAME_SEASON_DAYS = 21  # how far from its own time of year a recorded week may be placed
_FEWEST_WEEKS = 3  # to choose from, however far away they are
# A day has 64 slots in a stream. Loads take the first so many, and go on in the next key's stream. The rest
# are the battery price's, so that a seed gives the same weeks and quotes at any length of step.
_LOAD_SLOTS = 48


class Scenario(NamedTuple):
    """One whole future."""

    net_load: np.ndarray  # kWh, by day and step
    battery_price: np.ndarray  # the quote of each day


class Source(NamedTuple):
    """What `draw_day` reads. `first` and `choices` give, by day % 365, a range to draw from."""

    kind: int
    net_load: np.ndarray  # markov: a row for each class and bin
    first: np.ndarray  # true: into `weeks`; white noise: into `net_load`; markov: every day's class
    choices: np.ndarray
    weeks: np.ndarray  # rows of `net_load`, by weekday
    quotes: np.ndarray  # (days, atoms); true and markov scenarios multiply it by the random walk
    daily_volatility: float
    cumulative: np.ndarray  # markov: the chain's moves, summed over the bins so far, in parts of CHANCES


@lean_kernel
def _bits(key: int, day: int, slot: int) -> np.uint64:
    """Output number 64·day + slot of the SplitMix64 stream that starts at `key`."""
    z = np.uint64(key) + np.uint64(64 * day + slot + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@lean_kernel
def _pick(key: int, day: int, slot: int, count: int) -> np.int64:
    return np.int64(((_bits(key, day, slot) >> np.uint64(24)) * np.uint64(count)) >> np.uint64(40))


@lean_kernel
def _pick_for_step(key: int, day: int, step: int, count: int) -> np.int64:
    stream, slot = (key, step) if step < _LOAD_SLOTS else (key + 1, step - _LOAD_SLOTS)
    return _pick(stream, day, slot, count)


@lean_kernel
def _follow_chain(source: Source, key: int, day: int, net_load: np.ndarray, first: int, before: int) -> None:
    """From step `first` on, where the step before it was in this bin."""
    day_class, bins = source.first[day], source.cumulative.shape[3]
    for step in range(first, source.net_load.shape[1]):
        drawn, now = _pick_for_step(key, day, step, CHANCES), 0
        for below in range(bins - 1):
            now += drawn >= source.cumulative[day_class, step, before, below]
        net_load[step], before = source.net_load[day_class * bins + now, step], now


@lean_kernel
def _normal(key: int, day: int) -> float:
    radius = (float(_bits(key, day, _LOAD_SLOTS + 1) >> np.uint64(11)) + 0.5) / 2.0**53
    angle = float(_bits(key, day, _LOAD_SLOTS + 2) >> np.uint64(11)) / 2.0**53
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * angle)


@lean_kernel
def _shock(source: Source, key: int, day: int) -> float:
    return source.daily_volatility * (_normal(key, day) - source.daily_volatility / 2)


@lean_kernel
def draw_day(source: Source, key: int, day: int, walk: float, net_load: np.ndarray) -> tuple[float, float]:
    """Fill `net_load` with the day's steps. Return its quote, and the `walk` to pass tomorrow.

    `walk` is the log of the quote over its forecast; it starts at 0.
    """
    if source.kind == _WHITE_NOISE:
        first, count = source.first[day % YEAR], source.choices[day % YEAR]
        steps = source.net_load.shape[1]
        for step in range(min(steps, _LOAD_SLOTS)):  # in two loops, each of which knows its stream
            net_load[step] = source.net_load[np.uint64(first + _pick_for_step(key, day, step, count)), step]
        for step in range(_LOAD_SLOTS, steps):
            net_load[step] = source.net_load[np.uint64(first + _pick_for_step(key, day, step, count)), step]
        return source.quotes[day, _pick(key, day, _LOAD_SLOTS, source.quotes.shape[1])], walk
    if source.kind == _MARKOV:
        _follow_chain(source, key, day, net_load, 0, 0)
    else:
        row = day
        if source.kind == _TRUE:
            monday = day - day % WEEK
            week = source.first[monday % YEAR] + _pick(key, monday, 0, source.choices[monday % YEAR])
            row = source.weeks[week, day % WEEK]
        for step in range(source.net_load.shape[1]):
            net_load[step] = source.net_load[row, step]
    return source.quotes[day, 0] * math.exp(walk), walk + _shock(source, key, day)


@lean_kernel
def impose_load(source: Source, key: int, day: int, step: int, value: float, net_load: np.ndarray) -> None:
    """Put `value` into a drawn day. A chain then goes on from the bin that is nearest to it."""
    if source.kind == _MARKOV and value != net_load[step]:
        bins, nearest = source.cumulative.shape[3], 0
        atoms = source.net_load[source.first[day] * bins :, step]
        for other in range(bins):
            if abs(atoms[other] - value) < abs(atoms[nearest] - value):
                nearest = other
        _follow_chain(source, key, day, net_load, step + 1, nearest)
    net_load[step] = value


@lean_kernel
def walk_of(source: Source, day: int, quote: float) -> float:
    """The `walk` at which `draw_day` gives this quote on this day; 0 if the source's quotes do not walk."""
    return math.log(quote / source.quotes[day, 0]) if source.daily_volatility > 0 else 0.0


@lean_kernel
def walk_until(source: Source, key: int, day: int) -> float:
    """The `walk` to pass to `draw_day` on this day."""
    walk = 0.0
    for earlier in range(day if source.daily_volatility > 0 else 0):
        walk += _shock(source, key, earlier)
    return walk


@lean_kernel
def _draw_all(source: Source, key: int, net_load: np.ndarray, quotes: np.ndarray) -> None:
    walk = 0.0
    for day in range(len(quotes)):
        quotes[day], walk = draw_day(source, key, day, walk, net_load[day])


def _plain_source(kind: int, net_load: np.ndarray, starts: np.ndarray, quotes: np.ndarray) -> Source:
    no_weeks, no_chain = np.zeros((0, WEEK), np.int64), np.zeros((0, 0, 0, 0), np.int16)
    return Source(kind, net_load, starts[0], starts[1] - starts[0], no_weeks, quotes, 0.0, no_chain)


def _walking_source(problem: Problem, kind: int, net_load: np.ndarray, starts: np.ndarray) -> Source:
    """One whose battery price is a random walk about the forecast."""
    source = _plain_source(kind, net_load, starts, derived(problem).forecast.reshape(-1, 1).copy())
    return source._replace(daily_volatility=problem.battery_price.volatility / math.sqrt(YEAR))


def _markov_source(problem: Problem) -> Source:
    atoms, moves = derived(problem).chain
    rows = atoms.swapaxes(1, 2).reshape(-1, problem.steps).copy()
    source = _walking_source(problem, _MARKOV, rows, np.tile(derived(problem).chain_class, (2, 1)))
    return source._replace(cumulative=np.rint(moves.cumsum(axis=-1) * CHANCES).astype(np.int16))


def _true_source(problem: Problem, weeks: np.ndarray) -> Source:
    places = derived(problem).first_place + np.arange(YEAR)
    distance = days_apart(places[:, None], day_of_year(problem.site.dates[weeks.min(axis=1)]))
    reach = np.sort(distance, axis=1)[:, min(_FEWEST_WEEKS, len(weeks)) - 1]
    near = distance <= np.maximum(reach, _SAME_SEASON_DAYS)[:, None]
    ends = np.cumsum([0, *near.sum(axis=1)])
    source = _walking_source(problem, _TRUE, problem.site.net_load.copy(), np.array([ends[:-1], ends[1:]]))
    return source._replace(weeks=weeks[np.nonzero(near)[1]])


def replay_source(problem: Problem, net_load: object, battery_price: object = None) -> Source:
    """A source that plays the given arrays; without `battery_price`, quotes follow the forecast."""
    arrays = []
    for key, given, shape in (
        ("net_load", net_load, (problem.days, problem.steps)),
        (
            "battery_price",
            derived(problem).forecast if battery_price is None else battery_price,
            (problem.days,),
        ),
    ):
        try:
            array = np.array(given, dtype=np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError(f"{key} is not numeric: give an array of shape {shape}") from None
        if array.ndim != len(shape) or array[: problem.days].shape != shape:
            raise InputError(f"{key} has shape {array.shape}: give shape {shape}, or set days to match")
        if not np.isfinite(array).all():
            raise InputError(f"{key} holds NaN or infinite values: replace them")
        arrays.append(array[: problem.days])
    if arrays[1].min() < 0:
        raise InputError("battery_price holds a negative quote: give prices of at least 0")
    return _plain_source(_REPLAY, arrays[0], np.zeros((2, 0), np.int64), arrays[1].reshape(-1, 1))


class Family:
    """Numbered scenarios as kernels draw them: a `source`, and a key for each."""

    def __init__(
        self, problem: Problem, kind: str = "true", seed: int = 0, *, training: bool = False
    ) -> None:
        check_problem(problem)
        self.kind = choice("scenarios", kind, KINDS)
        self.seed = integer("seed", seed)
        self.training = bool(training)
        arrays = derived(problem)
        if kind == "true":
            weeks = arrays.record.training_weeks if training else arrays.record.evaluation_weeks
            self.source = _true_source(problem, weeks)
        elif kind == "markov":
            self.source = _markov_source(problem)
        else:
            laws, classes = arrays.load_laws, arrays.load_class[:YEAR]
            starts = np.array([laws.starts[classes], laws.starts[classes + 1]])
            self.source = _plain_source(_WHITE_NOISE, laws.snapped.copy(), starts, arrays.quote_laws.copy())

    def key(self, index: int, seed: int | None = None) -> int:
        """The `key` of `draw_day` for a scenario; `seed` replaces the family's own."""
        seed = self.seed if seed is None else seed
        kind = "true" if self.kind == "markov" else self.kind  # so that the two have the same quotes
        name = f"{seed}/{kind}/{self.training}/{integer('scenario', index)}"
        return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "little", signed=True)


class Scenarios:
    """An endless numbered family of scenarios: `Scenarios(problem, "true", seed=0)[7]`.

    Args:
        kind: "true" strings together recorded weeks from the same time of year, with one persistent
            price path. "white_noise" draws each step and each quote independently. "markov" has the
            quotes of "true", and draws each day from a Markov chain that is fitted to the training days.
        training: a separate family for tuning and training, which never uses held-out weeks.
    """

    def __init__(
        self, problem: Problem, kind: str = "true", seed: int = 0, *, training: bool = False
    ) -> None:
        self._family = family = Family(problem, kind, seed, training=training)
        self.problem, self.kind, self.seed, self.training = problem, family.kind, family.seed, family.training

    def __getitem__(self, index: int) -> Scenario:
        return draw_scenario(self._family.source, self._family.key(index))


def draw_scenario(source: Source, key: int) -> Scenario:
    days = len(source.quotes)
    scenario = Scenario(np.empty((days, source.net_load.shape[1])), np.empty(days))
    _draw_all(source, key, *scenario)
    return scenario

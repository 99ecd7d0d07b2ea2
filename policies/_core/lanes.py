"""The rollout's form for lanes: scenarios side by side, so that one instruction serves several.

A step waits for the one before it, which leaves most of a core idle. Here the innermost loop runs over
scenarios, on the same step function, and gives the same results to the bit. The compiler can turn that
loop into vector instructions only if it looks nothing up. So a rule takes part by coming in parts.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import (
    QUARTER_HOURS,
    Outcome,
    Physics,
    Problem,
    Source,
    State,
    advance,
    bill,
    derived,
    draw_day,
    final_cost,
)
from longcycle.envs._support import by_type, lean_kernel, threaded
from longcycle.policies._core.compiled_policy import Rules, apply_rule, rule, specialised
from longcycle.policies._core.course import Course, course_of, prices_at, start_of
from longcycle.policies._core.recorders import DaySums, Rollout, blank_rollout, record_day

LANES = 16
Notes = tuple[float, float, float, float]
_LONGEST_DAYS = 40_000  # beyond it, the lanes' results would take much memory

# One flat array holds rows of a number for each lane, so the compiler can see that no two overlap.
_STORED, _HEALTH, _CAPACITY, _SHOWN, _HIDDEN, _WALK, _ENERGY, _BARE, _THROUGHPUT, _DAY = range(
    0, 10 * LANES, LANES
)
_PER_STEP = 5 * LANES  # from `_DAY` on: each step's net load and notes


class Parts(NamedTuple):
    """A dispatch rule as three lean kernels."""

    open_day: Callable[
        ..., Any
    ]  # (tables, memory, state) -> the day's page, which must hold for the whole day
    look_up: Callable[..., Notes]  # (page, step, net load) -> four numbers
    act: Callable[..., float]  # (tables, notes, state) -> kWh, by arithmetic alone


_PARTS: dict[type, Parts] = {}


def rule_in_parts(tables: type, parts: Parts) -> None:
    """Like `@rule`, for a rule that can also run in lanes."""
    _PARTS[tables] = open_day, look_up, act = parts

    def whole(tables: Any, memory: np.ndarray, state: State) -> float:
        if state.health_kwh <= 0:
            return 0.0
        return act(tables, look_up(open_day(tables, memory, state), state.step, state.net_load_kwh), state)

    whole.__module__ = open_day.__module__  # whose source decides whether a cached kernel is stale
    rule(tables)(whole)


def _note_day(tables: Any, memory: np.ndarray, state: State, net_load: np.ndarray, out: np.ndarray) -> None:
    """Write each step's net load and notes, `LANES` apart."""
    raise NotImplementedError("only compiled code can call this")


def _act(tables: Any, notes: Notes, state: State) -> float:
    raise NotImplementedError("only compiled code can call this")


@by_type(_note_day)
def _note_day_compiled(tables: Any, memory: Any, state: Any, net_load: Any, out: Any) -> Any:
    open_day, look_up, _ = _PARTS[tables.instance_class]

    def note_day(tables: Any, memory: Any, state: Any, net_load: Any, out: Any) -> None:
        page = open_day(tables, memory, state)
        for step in range(len(net_load)):
            first, notes = step * _PER_STEP, look_up(page, step, net_load[step])
            out[first], out[first + LANES], out[first + 2 * LANES] = net_load[step], notes[0], notes[1]
            out[first + 3 * LANES], out[first + 4 * LANES] = notes[2], notes[3]

    return note_day


@by_type(_act)
def _act_compiled(tables: Any, notes: Any, state: Any) -> Any:
    act = _PARTS[tables.instance_class].act
    return lambda tables, notes, state: act(tables, notes, state)


@lean_kernel
def _state(work: np.ndarray, lane: int, day: int, step: int, prices: tuple[float, float]) -> State:
    return State(
        day=day,
        step=step,
        net_load_kwh=work[_DAY + step * _PER_STEP + lane],
        price=prices[0],
        export_price=prices[1],
        stored_kwh=work[_STORED + lane],
        health_kwh=work[_HEALTH + lane],
        capacity_kwh=work[_CAPACITY + lane],
        quote=work[_SHOWN + lane],
    )


@lean_kernel
def _notes(work: np.ndarray, lane: int, step: int) -> Notes:
    first = _DAY + step * _PER_STEP + lane
    return work[first + LANES], work[first + 2 * LANES], work[first + 3 * LANES], work[first + 4 * LANES]


@lean_kernel
def _move(
    physics: Physics, work: np.ndarray, lane: int, state: State, request: float, purchase: float
) -> Outcome:
    done = advance(physics, state, request, purchase, None)
    work[_STORED + lane], work[_HEALTH + lane] = done.stored_kwh, done.health_kwh
    work[_ENERGY + lane] += done.energy_cost
    work[_BARE + lane] += bill(state.net_load_kwh, state.price, state.export_price)
    work[_THROUGHPUT + lane] += abs(done.charge_kwh)
    return done


@lean_kernel
def _day_sums(work: np.ndarray, lane: int) -> DaySums:
    """They start again from nothing."""
    sums = DaySums(
        energy_cost=work[_ENERGY + lane],
        demand_cost=0.0,
        upkeep_cost=0.0,
        no_battery_cost=work[_BARE + lane],
        throughput_kwh=work[_THROUGHPUT + lane],
    )
    work[_ENERGY + lane] = work[_BARE + lane] = work[_THROUGHPUT + lane] = 0.0
    return sums


def _play(
    course: Course,
    source: Source,
    keys: np.ndarray,
    rules: tuple[Any, Any],
    memory: np.ndarray,
    net_load: np.ndarray,
    work: np.ndarray,
    out: Rollout,
) -> None:
    (dispatch, renewal), physics, days = rules, course.physics, len(course.prices.row)
    # Never so. But past this the compiler knows what it can drop, and that no index into `work` can overflow.
    if not physics.plain or not 0 < physics.steps <= QUARTER_HOURS:
        return
    last = physics.steps - 1
    for day in range(days):
        for lane in range(LANES):
            work[_HIDDEN + lane], work[_WALK + lane] = draw_day(
                source, keys[lane], day, work[_WALK + lane], net_load
            )
            work[_DAY + lane] = net_load[0]
            dawn = _state(work, lane, day, 0, prices_at(course, day, 0))
            _note_day(dispatch, memory[lane], dawn, net_load, work[_DAY + lane :])
        for step in range(last):
            prices = prices_at(course, day, step)
            for lane in range(LANES):
                state = _state(work, lane, day, step, prices)
                _move(physics, work, lane, state, _act(dispatch, _notes(work, lane, step), state), 0.0)
        for lane in range(LANES):
            work[_SHOWN + lane] = work[_HIDDEN + lane]
            state = _state(work, lane, day, last, prices_at(course, day, last))
            request = _act(dispatch, _notes(work, lane, last), state)
            purchase = apply_rule(renewal, memory[lane], state)
            done = _move(physics, work, lane, state, request, purchase)
            work[_CAPACITY + lane] = done.capacity_kwh
            record_day(out, (lane, day), course.discounts[day], _day_sums(work, lane), done, purchase)
    for lane in range(LANES):
        out.final_cost[lane, days - 1] = course.discounts[days] * final_cost(physics, work[_HEALTH + lane])


def suits_lanes(problem: Problem, dispatch: Any) -> bool:
    return type(dispatch) in _PARTS and derived(problem).physics.plain and problem.days <= _LONGEST_DAYS


def side_by_side(problem: Problem, source: Source, rules: Rules, keys: Iterator[int]) -> Iterator[Rollout]:
    """The rollout of each scenario, in order, under a tariff that bills nothing by the month."""
    pair, course, start = (rules.dispatch, rules.renewal), course_of(problem), start_of(problem)
    loop = specialised(_play, *pair)

    def run(batch: list[int]) -> list[Rollout]:
        work, memory = np.zeros(_DAY + problem.steps * _PER_STEP), np.zeros((LANES, rules.memory_size))
        for row, value in {
            _HEALTH: start.health_kwh,
            _CAPACITY: start.capacity_kwh,
            _SHOWN: start.quote,
        }.items():
            work[row : row + LANES] = value
        out = blank_rollout(LANES, problem.days)
        loop(course, source, np.resize(batch, LANES), pair, memory, np.empty(problem.steps), work, out)
        return [Rollout._make(series[lane] for series in out) for lane in range(len(batch))]

    batches = iter(lambda: list(itertools.islice(keys, LANES)), [])
    return itertools.chain.from_iterable(threaded(run, batches))

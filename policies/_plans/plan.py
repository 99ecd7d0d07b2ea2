"""What a slow recursion leaves for its policy: the price of wear, and when and what to buy.

Both vary slowly, so they are kept on every few days only, and on a coarse health grid that is
finest where the battery is nearly worn out. Some plans also follow the level of the battery price,
the log of the quote over its forecast; the others have a single level.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, State, capacity_share, derived
from longcycle.envs._support import lean_kernel
from longcycle.policies._core import Notes, Parts, rule, rule_in_parts
from longcycle.policies._dispatch import Page, Thresholds, levels_on, nearest, page_of, steer, switched
from longcycle.policies._plans.archive import stored_as

NODES = 129  # node i is at (i / 128)² of a new battery's health
_CODES = 255
_MOST_PERIODS = 1100
_MOST_WEAR_TABLES = 6000  # periods × levels


class Plan(NamedTuple):
    capacities: np.ndarray  # the sizes on offer come first
    lifetime_throughput: float
    forecast: np.ndarray
    level_range: float  # each table's levels are evenly spaced from minus this to plus this
    top_wear_price: float
    wear_stride: int
    wear_codes: np.ndarray  # by period, level, size and node; the price is top·(code / 255)²
    stride: int
    buy_below: np.ndarray  # by period, size (no battery last) and node: the quote at which buying pays
    after_purchase: np.ndarray  # by period, level and size on offer: cost to go, all but quote × size
    dead_apart: bool = False  # a dead battery reads its own size's row; the last is for a first purchase


def empty_plan(
    problem: Problem, top_wear_price: float, level_range: float = 0.0, levels: int = 1, wear_levels: int = 1
) -> Plan:
    days, sizes = problem.days, len(derived(problem).capacities)
    stride = math.ceil(days / _MOST_PERIODS)
    wear_stride = stride * math.ceil(days * wear_levels / (stride * _MOST_WEAR_TABLES))
    return Plan(
        derived(problem).capacities.copy(),  # a plan owns its tables, as one read from a file does
        problem.battery.lifetime_throughput,
        derived(problem).forecast.copy(),
        level_range,
        top_wear_price,
        wear_stride,
        np.zeros((math.ceil((days - 1) / wear_stride) + 1, wear_levels, sizes, NODES), np.uint8),
        stride,
        np.zeros((math.ceil((days - 1) / stride) + 1, sizes + 1, NODES), np.float32),
        np.zeros((math.ceil((days - 1) / stride) + 1, levels, len(problem.battery.sizes_kwh))),
    )


@lean_kernel
def period_on(day: int, stride: int, days: int) -> int:
    """The period whose tables are those of this day, or -1. The last day always has one."""
    return (day + stride - 1) // stride if day % stride == 0 or day == days - 1 else -1


def period_days(plan: Plan) -> np.ndarray:
    """The day of each period's tables."""
    return np.minimum(np.arange(len(plan.buy_below)) * plan.stride, len(plan.forecast) - 1)


@lean_kernel
def node_health(plan: Plan, size: int, node: int) -> float:
    return plan.lifetime_throughput * plan.capacities[size] * (node / (NODES - 1)) ** 2


@lean_kernel
def wear_code(plan: Plan, wear_price: float) -> int:
    return round(_CODES * math.sqrt(min(max(wear_price / plan.top_wear_price, 0.0), 1.0)))


@lean_kernel
def _place(plan: Plan, state: State) -> float:
    """Where the battery's health falls among the nodes."""
    share = (
        state.health_kwh / (plan.lifetime_throughput * state.capacity_kwh) if state.health_kwh > 0 else 0.0
    )
    return (NODES - 1) * math.sqrt(min(share, 1.0))


@lean_kernel
def _level(plan: Plan, state: State, levels: int) -> float:
    """Where the quote falls among so many levels."""
    if levels == 1 or state.quote <= 0:
        return 0.0
    level = math.log(state.quote / plan.forecast[state.day])
    return (levels - 1) * min(max(0.5 + level / (2 * plan.level_range), 0.0), 1.0)


@lean_kernel
def wear_price(plan: Plan, size: int, state: State) -> float:
    """What a kWh of health is worth today."""
    period = (state.day + plan.wear_stride // 2) // plan.wear_stride
    level = _level(plan, state, plan.wear_codes.shape[1])
    code = plan.wear_codes[period, int(level + 0.5), size, int(_place(plan, state) + 0.5)]
    return plan.top_wear_price * (code / _CODES) ** 2


@lean_kernel
def reservation_price(plan: Plan, state: State) -> float:
    """The quote below which a new battery is better than keeping what there is."""
    own_row = state.health_kwh > 0 or (plan.dead_apart and state.capacity_kwh > 0)
    size = nearest(plan.capacities, state.capacity_kwh) if own_row else len(plan.capacities)
    place = _place(plan, state)
    node = min(int(place), NODES - 2)
    upward = (place * place - node * node) / (2 * node + 1)
    period, past = divmod(state.day, plan.stride)
    onward = past / min(plan.stride, len(plan.forecast) - 1 - period * plan.stride) if past else 0.0
    now, then = plan.buy_below[period, size], plan.buy_below[period + (past > 0), size]
    early = now[node] + upward * (now[node + 1] - now[node])
    return early + onward * (then[node] + upward * (then[node + 1] - then[node]) - early)


@rule(Plan)
def _renew(plan: Plan, memory: np.ndarray, state: State) -> float:
    if state.quote >= reservation_price(plan, state):
        return 0.0
    level = _level(plan, state, plan.after_purchase.shape[1])
    period = (state.day + plan.stride // 2) // plan.stride
    below, above = plan.after_purchase[period, int(level)], plan.after_purchase[period, math.ceil(level)]
    best, least = 0.0, np.inf
    for size in range(len(below)):
        total = state.quote * plan.capacities[size] + below[size] + level % 1 * (above[size] - below[size])
        if total < least:
            best, least = plan.capacities[size], total
    return best


DAY, CAPACITY, SIZE, CHOICE = range(4)  # the first slots of a planned dispatch rule's memory
MEMORY_SIZE = 6  # with two that a rule may use as it likes
SHARE = CHOICE + 1  # most keep there the share of the capacity that fade had left in the morning


@lean_kernel
def starts_day(plan: Plan, memory: np.ndarray, state: State) -> bool:
    """Whether the day's choice is still to be made, in which case the size is noted."""
    if state.step > 0 and memory[DAY] == state.day + 1 and memory[CAPACITY] == state.capacity_kwh:
        return False
    memory[DAY], memory[CAPACITY] = state.day + 1, state.capacity_kwh
    memory[SIZE] = nearest(plan.capacities, state.capacity_kwh)
    return True


class Fade(NamedTuple):
    """The fields of `Physics` that `capacity_share` reads. By default nothing fades."""

    fade: float = 0.0
    fade_exponent: float = 1.0
    lifetime_throughput: float = 1.0


@stored_as("faded")  # the name in format 2 where the battery fades
@stored_as("priced")
class PricedDispatch(NamedTuple):
    """Each morning read the wear price from the plan, then follow its thresholds for the capacity left."""

    plan: Plan
    thresholds: Thresholds
    physics: Fade = Fade()


@lean_kernel
def _open_day(tables: PricedDispatch, memory: np.ndarray, state: State) -> Page:
    if state.health_kwh > 0 and starts_day(tables.plan, memory, state):
        wanted = wear_price(tables.plan, int(memory[SIZE]), state)
        memory[CHOICE] = nearest(tables.thresholds.wear_prices, wanted)
        memory[SHARE] = capacity_share(tables.physics, state.health_kwh, state.capacity_kwh)  # type: ignore[arg-type]
    return page_of(tables.thresholds, int(memory[SIZE]), int(memory[CHOICE]), memory[SHARE], state)


@lean_kernel
def _steer(tables: PricedDispatch, levels: Notes, state: State) -> float:
    return steer(
        switched(levels, state.stored_kwh),
        state,
        tables.thresholds.charge_efficiency,
        tables.thresholds.discharge_efficiency,
    )


rule_in_parts(PricedDispatch, Parts(_open_day, levels_on, _steer))

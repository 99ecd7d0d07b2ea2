"""The kernels that move a batch of simulations. Each simulation is a lane: one record of an array."""

import functools
import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._gym.spaces import Scales, observe, observe_month, purchase_of, request_of
from longcycle.envs._model import (
    Meter,
    Outcome,
    Physics,
    PriceTable,
    Source,
    State,
    Terms,
    advance,
    billed,
    draw_day,
    escalated,
    final_cost,
    visible,
    walk_until,
)
from longcycle.envs._support import called_kernel, lean_kernel

IDLE, RUNNING, TERMINATED, TRUNCATED = range(4)  # a lane's status; it is idle until its first reset
BAD_ACTION = -1

_INDEX = np.uint32  # unsigned, which spares each look-up a test for a negative index


@functools.cache
def lane_type(steps: int) -> np.dtype:
    """The record of one lane, in a day of so many steps."""
    return np.dtype(
        [(name, np.int64) for name in ("status", "steps_left")]
        + [(name, _INDEX if kind is int else np.float64) for name, kind in State.__annotations__.items()]
        + [
            ("book_price", np.float64),  # the part of the purchase not yet written off, per kWh of health
            ("row", _INDEX),  # of the price table
            ("growth", np.float64),  # of its prices
            ("episode", np.int64),  # how many it has begun
            ("key", np.int64),
            ("replays", np.int64),
            ("walk", np.float64),
            ("hidden_quote", np.float64),  # today's, until the last step
            ("opening_book", np.float64),  # book value when the day began
            ("day_net_load", np.float64, steps),
        ],
        align=True,
    )


# A step fills one row of a ledger: `info`, the reward, then what reward shaping needs. Past
# CAPACITY_BEFORE the entries are discounted, and a change is that of a discounted level.
INFO = Outcome._fields
_CHARGE, _ENERGY_COST, _PURCHASE_COST, _STORED, _HEALTH, _CAPACITY, _DEMAND_COST, _UPKEEP = range(len(INFO))
REWARD, DISCOUNT, CAPACITY_BEFORE, NO_BATTERY_COST, WEAR_KWH, BOOK_CHANGE, STORED_CHANGE, COLUMNS = range(
    len(INFO), len(INFO) + 8
)
PLAIN_COLUMNS = REWARD + 1  # a row may stop here, which spares a step the rest
REAL, BARE = range(2)  # a lane's two meters: its own, and that of the same site with no battery


class Meters(NamedTuple):
    terms: Terms
    totals: np.ndarray  # by lane and meter


class World(NamedTuple):
    """All that the lanes share."""

    physics: Physics
    scales: Scales
    sizes_kwh: np.ndarray
    prices: PriceTable
    discounts: np.ndarray
    source: Source
    replay: Source
    daily_escalation: float
    meters: Meters | None  # None if the tariff bills nothing by the month


@lean_kernel
def meter_of(meters: Meters | None, i: int, which: int) -> Meter | None:
    if meters is None:
        return None
    return Meter(meters.terms, meters.totals[i, which])


@lean_kernel
def state_of(lane: np.record) -> State:
    return State(
        day=int(np.int64(lane["day"])),
        step=int(np.int64(lane["step"])),
        net_load_kwh=lane["net_load_kwh"],
        price=lane["price"],
        export_price=lane["export_price"],
        stored_kwh=lane["stored_kwh"],
        health_kwh=lane["health_kwh"],
        capacity_kwh=lane["capacity_kwh"],
        quote=lane["quote"],
    )


@lean_kernel
def last_step(lane: np.record) -> int:
    """Of a day. The record's type holds it, so the compiler knows it."""
    return len(lane["day_net_load"]) - 1


@called_kernel
def _draw(source: Source, lanes: np.ndarray, i: int, day: int) -> None:
    lane = lanes[i]
    quote, walk = draw_day(source, lane["key"], day, lane["walk"], lane["day_net_load"])
    lane["hidden_quote"], lane["walk"] = quote, walk


@lean_kernel
def _open_day(world: World, lanes: np.ndarray, i: int) -> None:
    lane = lanes[i]
    day = int(np.int64(lane["day"]))
    if lane["replays"]:
        _draw(world.replay, lanes, i, day)
    else:
        _draw(world.source, lanes, i, day)
    lane["row"] = world.prices.row[lane["day"]]
    lane["growth"] = escalated(world.daily_escalation, lane["day"])
    lane["opening_book"] = lane["book_price"] * lane["health_kwh"]


@lean_kernel
def _show(prices: PriceTable, lane: np.record, step: int) -> None:
    lane["step"] = step
    lane["net_load_kwh"] = lane["day_net_load"][step]
    lane["price"] = lane["growth"] * prices.price[lane["row"], step]
    lane["export_price"] = lane["growth"] * prices.export_price[lane["row"], step]
    if step == last_step(lane):
        lane["quote"] = lane["hidden_quote"]


@lean_kernel
def begin(world: World, lanes: np.ndarray, i: int) -> None:
    """Bring a lane whose key, day and battery are set to that day's first step."""
    lane = lanes[i]
    source = world.replay if lane["replays"] else world.source
    if lane["day"]:
        lane["walk"] = walk_until(source, lane["key"], lane["day"] - 1)
        _draw(source, lanes, i, lane["day"] - 1)
        lane["quote"] = lane["hidden_quote"]
    lane["book_price"] = world.physics.paid_share * lane["quote"] / world.physics.lifetime_throughput
    _open_day(world, lanes, i)
    _show(world.prices, lane, 0)


@lean_kernel
def _close_day(world: World, lanes: np.ndarray, i: int, purchase_cost: float) -> None:
    lane = lanes[i]
    lane["day"] += 1
    days_left, health_kwh = len(world.prices.row) - lane["day"], lane["health_kwh"]
    if health_kwh > 0 and purchase_cost != 0:
        lane["book_price"] = purchase_cost / health_kwh
    elif health_kwh > 0:  # write off at least as fast as a straight line to the horizon
        ceiling = lane["opening_book"] * days_left / (days_left + 1)
        lane["book_price"] = min(lane["book_price"], ceiling / health_kwh)
    if days_left:
        _open_day(world, lanes, i)
        _show(world.prices, lane, 0)
    else:
        lane["status"], lane["step"] = TERMINATED, 0
        lane["net_load_kwh"] = lane["price"] = lane["export_price"] = 0.0


@lean_kernel
def open_ledger(world: World, lane: np.record, entry: np.ndarray) -> None:
    """Enter the levels that a step starts from."""
    entry[_STORED], entry[_HEALTH], entry[_CAPACITY] = (
        lane["stored_kwh"],
        lane["health_kwh"],
        lane["capacity_kwh"],
    )
    if len(entry) == COLUMNS:
        entry[DISCOUNT], entry[CAPACITY_BEFORE] = world.discounts[lane["day"]], lane["capacity_kwh"]


@lean_kernel
def move(
    world: World, lanes: np.ndarray, i: int, request_kwh: float, purchase_kwh: float, entry: np.ndarray
) -> None:
    """Play one step, and add it to the ledger's `entry`."""
    lane = lanes[i]
    state = state_of(lane)
    done = advance(world.physics, state, request_kwh, purchase_kwh, meter_of(world.meters, i, REAL))
    before = after = world.discounts[state.day]
    book = lane["book_price"] * state.health_kwh
    lane["stored_kwh"], lane["health_kwh"] = done.stored_kwh, done.health_kwh
    lane["capacity_kwh"] = done.capacity_kwh
    if state.step < last_step(lane):
        _show(world.prices, lane, state.step + 1)
    else:
        _close_day(world, lanes, i, done.purchase_cost)
        after = world.discounts[state.day + 1]
        if lane["status"] == TERMINATED:
            entry[REWARD] -= after * final_cost(world.physics, done.health_kwh)
            after = 0.0
    entry[_CHARGE] += done.charge_kwh
    entry[_ENERGY_COST] += done.energy_cost
    entry[_PURCHASE_COST] += done.purchase_cost
    entry[_STORED], entry[_HEALTH], entry[_CAPACITY] = done.stored_kwh, done.health_kwh, done.capacity_kwh
    entry[_DEMAND_COST] += done.demand_cost
    entry[_UPKEEP] += done.upkeep_cost
    entry[REWARD] -= before * (done.energy_cost + done.purchase_cost + done.upkeep_cost)
    if len(entry) == COLUMNS:
        bare = billed(world.physics, state, 0.0, meter_of(world.meters, i, BARE))[0]
        entry[NO_BATTERY_COST] += before * bare
        entry[WEAR_KWH] += before * abs(done.charge_kwh)
        entry[BOOK_CHANGE] += after * (lane["book_price"] * done.health_kwh) - before * book
        entry[STORED_CHANGE] += after * done.stored_kwh - before * state.stored_kwh


@lean_kernel
def look(scales: Scales, state: State, meter: Meter | None, observation: np.ndarray) -> None:
    observe(scales, state, observation)
    if meter is not None:
        observe_month(scales, meter.terms, state, visible(state, meter).peaks_kw, observation)


@lean_kernel
def close_step(world: World, lanes: np.ndarray, i: int, observation: np.ndarray) -> bool:
    """Count the step and observe. Return whether the episode is over."""
    lane = lanes[i]
    lane["steps_left"] -= 1
    if lane["steps_left"] == 0 and lane["status"] == RUNNING:
        lane["status"] = TRUNCATED
    look(world.scales, state_of(lane), meter_of(world.meters, i, REAL), observation)
    return lane["status"] != RUNNING


@lean_kernel
def all_finite(actions: np.ndarray) -> bool:
    finite = True
    for i in range(len(actions)):
        finite &= math.isfinite(actions[i, 0]) & math.isfinite(actions[i, 1])
    return finite


@lean_kernel
def play_step(
    world: World, lanes: np.ndarray, actions: np.ndarray, observations: np.ndarray, columns: np.ndarray
) -> int:
    """Step each running lane. Return how many then stand ended, or BAD_ACTION with nothing changed."""
    if not all_finite(actions):
        return BAD_ACTION
    ended = 0
    for i in range(len(lanes)):
        lane, entry = lanes[i], columns[:, i]
        for column in range(PLAIN_COLUMNS):
            entry[column] = 0.0
        if len(entry) == COLUMNS:
            for column in range(PLAIN_COLUMNS, COLUMNS):
                entry[column] = 0.0
        open_ledger(world, lane, entry)
        if lane["status"] == RUNNING:
            request_kwh = request_of(world.physics, lane["capacity_kwh"], actions[i, 0])
            purchase_kwh = (
                purchase_of(world.sizes_kwh, actions[i, 1]) if lane["step"] == last_step(lane) else 0.0
            )
            move(world, lanes, i, request_kwh, purchase_kwh, entry)
        ended += close_step(world, lanes, i, observations[i])
    return ended

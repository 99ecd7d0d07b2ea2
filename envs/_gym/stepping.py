"""The kernels that move a batch by one step, for the agent is its loop. A sim is one simulation's record."""

import functools
import math
from typing import Any, NamedTuple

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
    impose_load,
    visible,
    walk_of,
    walk_until,
)
from longcycle.envs._support import by_type, called_kernel, lean_kernel

IDLE, RUNNING, TERMINATED, TRUNCATED = range(4)  # a sim's status; it is idle until its first reset
BAD_ACTION = -1

_INDEX = np.uint32  # unsigned, which spares each look-up a test for a negative index


@functools.cache
def sim_type(steps: int) -> np.dtype:
    """The record of one sim, in a day of so many steps."""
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
REAL, BARE = range(2)  # a sim's two meters: its own, and that of the same site with no battery


class Meters(NamedTuple):
    terms: Terms
    totals: np.ndarray  # by sim and meter


class World(NamedTuple):
    """All that the sims share."""

    physics: Physics
    scales: Scales
    sizes_kwh: np.ndarray
    prices: PriceTable
    discounts: np.ndarray
    source: Source
    replay: Source
    daily_escalation: float
    meters: Meters | None  # None if the tariff bills nothing by the month


def meter_of(meters: Meters | None, i: int, which: int) -> Meter | None:
    """It stays Python for Python's callers, to whom a lean kernel cannot return part of an array."""
    if meters is None:
        return None
    return Meter(meters.terms, meters.totals[i, which])


@by_type(meter_of)
def _meter_of_compiled(meters: Any, i: Any, which: Any) -> Any:
    return meter_of


@lean_kernel
def state_of(sim: np.record) -> State:
    return State(
        day=int(np.int64(sim["day"])),
        step=int(np.int64(sim["step"])),
        net_load_kwh=sim["net_load_kwh"],
        price=sim["price"],
        export_price=sim["export_price"],
        stored_kwh=sim["stored_kwh"],
        health_kwh=sim["health_kwh"],
        capacity_kwh=sim["capacity_kwh"],
        quote=sim["quote"],
    )


@lean_kernel
def last_step(sim: np.record) -> int:
    """Of a day. The record's type holds it, so the compiler knows it."""
    return len(sim["day_net_load"]) - 1


@called_kernel
def _draw(source: Source, sims: np.ndarray, i: int, day: int) -> None:
    sim = sims[i]
    quote, walk = draw_day(source, sim["key"], day, sim["walk"], sim["day_net_load"])
    sim["hidden_quote"], sim["walk"] = quote, walk


@lean_kernel
def _open_day(world: World, sims: np.ndarray, i: int) -> None:
    sim = sims[i]
    day = int(np.int64(sim["day"]))
    if sim["replays"]:
        _draw(world.replay, sims, i, day)
    else:
        _draw(world.source, sims, i, day)
    sim["row"] = world.prices.row[sim["day"]]
    sim["growth"] = escalated(world.daily_escalation, sim["day"])
    sim["opening_book"] = sim["book_price"] * sim["health_kwh"]


@lean_kernel
def _show(prices: PriceTable, sim: np.record, step: int) -> None:
    sim["step"] = step
    sim["net_load_kwh"] = sim["day_net_load"][step]
    sim["price"] = sim["growth"] * prices.price[sim["row"], step]
    sim["export_price"] = sim["growth"] * prices.export_price[sim["row"], step]
    if step == last_step(sim):
        sim["quote"] = sim["hidden_quote"]


@lean_kernel
def _begin(world: World, sims: np.ndarray, opening: np.record, replays: bool, first_quote: float) -> None:
    i, day, step, quote = opening["sim"], opening["day"], opening["step"], opening["quote"]
    sim, source = sims[i], world.replay if replays else world.source
    sim["status"], sim["replays"], sim["episode"] = RUNNING, replays, sim["episode"] + 1
    sim["key"], sim["day"], sim["steps_left"] = opening["key"], day, opening["steps_left"]
    sim["stored_kwh"], sim["health_kwh"] = opening["stored_kwh"], opening["health_kwh"]
    sim["capacity_kwh"], sim["walk"], sim["quote"] = opening["capacity_kwh"], 0.0, first_quote
    if step == last_step(sim) and not math.isnan(quote):  # it is the day's own
        sim["walk"] = walk_of(source, day, quote)
    elif day:
        sim["walk"] = (
            walk_until(source, sim["key"], day - 1) if math.isnan(quote) else walk_of(source, day - 1, quote)
        )
        _draw(source, sims, i, day - 1)
        sim["quote"] = sim["hidden_quote"]
    if not math.isnan(quote):
        sim["quote"] = quote
    sim["book_price"] = world.physics.paid_share * sim["quote"] / world.physics.lifetime_throughput
    _open_day(world, sims, i)
    if not math.isnan(opening["net_load_kwh"]):
        impose_load(source, sim["key"], day, step, opening["net_load_kwh"], sim["day_net_load"])
    shown = sim["quote"]
    _show(world.prices, sim, step)
    sim["quote"] = shown


@lean_kernel
def _close_day(world: World, sims: np.ndarray, i: int, purchase_cost: float) -> None:
    sim = sims[i]
    sim["day"] += 1
    days_left, health_kwh = len(world.prices.row) - sim["day"], sim["health_kwh"]
    if health_kwh > 0 and purchase_cost != 0:
        sim["book_price"] = purchase_cost / health_kwh
    elif health_kwh > 0:  # write off at least as fast as a straight line to the horizon
        ceiling = sim["opening_book"] * days_left / (days_left + 1)
        sim["book_price"] = min(sim["book_price"], ceiling / health_kwh)
    if days_left:
        _open_day(world, sims, i)
        _show(world.prices, sim, 0)
    else:
        sim["status"], sim["step"] = TERMINATED, 0
        sim["net_load_kwh"] = sim["price"] = sim["export_price"] = 0.0


@lean_kernel
def open_ledger(world: World, sim: np.record, entry: np.ndarray) -> None:
    """Enter the levels that a step starts from."""
    entry[_STORED], entry[_HEALTH], entry[_CAPACITY] = (
        sim["stored_kwh"],
        sim["health_kwh"],
        sim["capacity_kwh"],
    )
    if len(entry) == COLUMNS:
        entry[DISCOUNT], entry[CAPACITY_BEFORE] = world.discounts[sim["day"]], sim["capacity_kwh"]


@lean_kernel
def move(
    world: World, sims: np.ndarray, i: int, request_kwh: float, purchase_kwh: float, entry: np.ndarray
) -> None:
    """Play one step, and add it to the ledger's `entry`."""
    sim = sims[i]
    state = state_of(sim)
    done = advance(world.physics, state, request_kwh, purchase_kwh, meter_of(world.meters, i, REAL))
    before = after = world.discounts[state.day]
    book = sim["book_price"] * state.health_kwh
    sim["stored_kwh"], sim["health_kwh"] = done.stored_kwh, done.health_kwh
    sim["capacity_kwh"] = done.capacity_kwh
    if state.step < last_step(sim):
        _show(world.prices, sim, state.step + 1)
    else:
        _close_day(world, sims, i, done.purchase_cost)
        after = world.discounts[state.day + 1]
        if sim["status"] == TERMINATED:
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
        entry[BOOK_CHANGE] += after * (sim["book_price"] * done.health_kwh) - before * book
        entry[STORED_CHANGE] += after * done.stored_kwh - before * state.stored_kwh


@lean_kernel
def look(scales: Scales, state: State, meter: Meter | None, observation: np.ndarray) -> None:
    observe(scales, state, observation)
    if meter is not None:
        observe_month(scales, meter.terms, state, visible(state, meter).peaks_kw, observation)


@called_kernel
def begin(
    world: World,
    sims: np.ndarray,
    openings: np.ndarray,
    replays: bool,
    first_quote: float,
    observations: np.ndarray,
) -> None:
    """Start an episode for each of `openings`, whose meters are set. `first_quote` shows before day 0's."""
    for opening in openings:
        i = opening["sim"]
        _begin(world, sims, opening, replays, first_quote)
        look(world.scales, state_of(sims[i]), meter_of(world.meters, i, REAL), observations[i])


@lean_kernel
def close_step(world: World, sims: np.ndarray, i: int, observation: np.ndarray) -> bool:
    """Count the step and observe. Return whether the episode is over."""
    sim = sims[i]
    sim["steps_left"] -= 1
    if sim["steps_left"] == 0 and sim["status"] == RUNNING:
        sim["status"] = TRUNCATED
    look(world.scales, state_of(sim), meter_of(world.meters, i, REAL), observation)
    return sim["status"] != RUNNING


@lean_kernel
def all_finite(actions: np.ndarray) -> bool:
    finite = True
    for i in range(len(actions)):
        finite &= math.isfinite(actions[i, 0]) & math.isfinite(actions[i, 1])
    return finite


@lean_kernel
def play_step(
    world: World, sims: np.ndarray, actions: np.ndarray, observations: np.ndarray, columns: np.ndarray
) -> int:
    """Step each running sim. Return how many then stand ended, or BAD_ACTION with nothing changed."""
    if not all_finite(actions):
        return BAD_ACTION
    ended = 0
    for i in range(len(sims)):
        sim, entry = sims[i], columns[:, i]
        for column in range(PLAIN_COLUMNS):
            entry[column] = 0.0
        if len(entry) == COLUMNS:
            for column in range(PLAIN_COLUMNS, COLUMNS):
                entry[column] = 0.0
        open_ledger(world, sim, entry)
        if sim["status"] == RUNNING:
            request_kwh = request_of(world.physics, sim["capacity_kwh"], actions[i, 0])
            purchase_kwh = (
                purchase_of(world.sizes_kwh, actions[i, 1]) if sim["step"] == last_step(sim) else 0.0
            )
            move(world, sims, i, request_kwh, purchase_kwh, entry)
        ended += close_step(world, sims, i, observations[i])
    return ended

"""The slow recursion that all three decompositions share. For each size, backward over the days:

    M(g) = E_quote min( γ·W_{d+1}(g - ageing), the best purchase )       renewal
    C    = M, or its local convex hull                                   the price decomposition
    W_d(g) = min_k cost_k + C(g - wear_k)                                the day

W is a cost less that of never having a battery, and it never rises with the health g. Its grid is
uniform and moves from day to day, so that ageing and each wear_k lead from nodes to nodes exactly.
The numbered steps are those of the lower bound's proof, in `docs/bounds.md`.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, derived
from longcycle.envs._support import called_kernel, lean_kernel, thread_count, vector_kernel
from longcycle.policies._core import SolverSettings
from longcycle.policies._decomposition.hull import lower_to_local_hulls
from longcycle.policies._decomposition.market import (
    Market,
    best_offers,
    buy_below,
    cycle_wear,
    market_of,
    to_quote_terms,
)
from longcycle.policies._decomposition.min_plus import affine, min_plus
from longcycle.policies._plans import NODES, Plan, empty_plan, node_health, period_days, period_on, wear_code

_BARRED = 1e200
_FEWEST_CELLS = 256
_MOST_CYCLES = 12_500  # a longer life gets a coarser grid
_NODES_PER_THREAD = 35_000  # with fewer, meeting every day costs more than a thread gains


class DayTable(NamedTuple):
    """What a day can do. Arrays are indexed by size, then type."""

    spacing: np.ndarray  # of the health grid
    floor: np.ndarray  # the lowest node is the last one at or below this
    headroom: np.ndarray  # how far g can exceed a new battery's health
    type_of_day: np.ndarray
    first_wear: np.ndarray  # wear_k = first_wear + k·spacing
    costs: np.ndarray  # cost_k, never rising with k
    counts: np.ndarray  # how many k matter: past them the cost is flat
    hull_width: np.ndarray  # in cells; 0 for no hull
    credit: np.ndarray  # the most that the potential can be
    last_step_spread: np.ndarray  # how far the last step, which sees the quote, can move g
    round_down: bool  # read a new battery's value from the node below, and do not interpolate


class _Values(NamedTuple):
    """The latest day's W, by size and node, with its lowest node's health."""

    at_nodes: np.ndarray
    origin: np.ndarray
    no_battery: np.ndarray  # by day
    after_purchase: np.ndarray  # by day and size on offer, as in a Plan


def health_spacing(problem: Problem, settings: SolverSettings) -> np.ndarray:
    life = problem.battery.lifetime_throughput
    cycles = min(life / cycle_wear(problem), _MOST_CYCLES)
    return derived(problem).capacities * life / max(math.floor(cycles * settings.health_steps), _FEWEST_CELLS)


@called_kernel
def _read(values: np.ndarray, place: float, round_down: bool) -> float:
    place = min(max(place, 0.0), len(values) - 1.0)
    if round_down:
        return values[int(place + 1e-7)]
    node = min(int(place), len(values) - 2)
    return values[node] + (place - node) * (values[node + 1] - values[node])


@vector_kernel
def _steepest(values: np.ndarray) -> float:
    """The largest fall between neighbours. Floats that are not negative order as their bits do."""
    after, most = values[1:], np.int64(0)
    for node in range(len(after)):
        most = max(most, np.float64(values[node] - after[node]).view(np.int64))
    return np.int64(most).view(np.float64)


@called_kernel
def _first_below(values: np.ndarray, level: float) -> int:
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if values[middle] < level else (middle + 1, high)
    return low


@called_kernel
def _renew(values: np.ndarray, discount: float, caps: np.ndarray, out: np.ndarray) -> None:
    """Steps 3 and 4: M, the mean over the increasing `caps` of min(discount·values, cap). W never rises."""
    start = 0
    for kept in range(len(caps) + 1):
        capped = len(caps) - kept
        end = max(start, _first_below(values, caps[capped - 1] / discount)) if capped else len(values)
        shift = 0.0
        for atom in range(capped):
            shift += caps[atom]
        affine(values[start:end], discount * kept / len(caps), shift / len(caps), out[start:end])
        start = end


@called_kernel
def _note_tomorrow(table: DayTable, market: Market, plan: Plan, state: _Values, size: int, day: int) -> None:
    """Note what a battery bought at the end of `day` is worth, from the W of the day after."""
    if day >= 0 and size < state.after_purchase.shape[1]:
        place = (node_health(plan, size, NODES - 1) - state.origin[size]) / table.spacing[size]
        value = _read(state.at_nodes[size], place, table.round_down)
        state.after_purchase[day, size] = market.paid[day] * market.extras[size] + market.discount * value


@called_kernel
def _cover_death(values: np.ndarray, dead: float) -> None:
    """Step 3: lower W to at most n - κ, so that it covers a battery that has died."""
    for node in range(_first_below(values, dead)):
        values[node] = dead


@called_kernel
def _late_quote(
    table: DayTable, plan: Plan, size: int, values: np.ndarray, offers: np.ndarray
) -> tuple[float, float]:
    """Step 4: ε, for the last charge seeing the quote; and the steepest fall in a cell that it allows for."""
    if table.last_step_spread[size] <= 0 or offers[0] >= offers[len(offers) - 1]:
        return 0.0, np.inf
    steepest = max(_steepest(values), plan.top_wear_price * table.spacing[size])
    return steepest / table.spacing[size] * table.last_step_spread[size], steepest


@called_kernel
def _continue_below(lowest: float, dead: float, steepest: float, out: np.ndarray) -> None:
    """Step 3: W on the nodes below its `lowest`, where ageing kills."""
    for node in range(len(out)):
        out[node] = min(dead, lowest + steepest * (len(out) - node))


@called_kernel
def _allow_random_wear(renewed: np.ndarray, width: int, stack: np.ndarray, out: np.ndarray) -> None:
    """Step 5: C, which lies below M's convex hull over any `width` cells."""
    affine(renewed, 1.0, 0.0, out)
    lower_to_local_hulls(renewed, out, width, stack)


@called_kernel
def _spend_day(
    costs: np.ndarray, closing: np.ndarray, known: tuple[int, int], idle: int, out: np.ndarray
) -> None:
    """Step 6: W, from C on the `known` nodes of `closing`. The least wear leads from node 0 to `idle`."""
    first = idle - (len(costs) - 1)
    for node in range(first, known[0]):
        closing[node] = _BARRED
    for node in range(known[1], idle + len(out)):
        closing[node] = _BARRED
    min_plus(closing[first:], costs, out)


@called_kernel
def _note_plan(
    table: DayTable, market: Market, plan: Plan, state: _Values, size: int, day: int, renewed: np.ndarray
) -> None:
    """No part of the proof: the policy's price to buy below, from W, and its wear price, from M."""
    values, spacing = state.at_nodes[size], table.spacing[size]
    period = period_on(day, plan.stride, len(table.type_of_day))
    reach = max(market.cycle_per_kwh * plan.capacities[size] / spacing, 1.0)
    for node in range(NODES if period >= 0 else 0):
        place = (node_health(plan, size, node) - state.origin[size]) / spacing
        kept = market.discount * _read(values, place, False)
        plan.buy_below[period, size, node] = buy_below(plan, state.after_purchase[day], kept)
        high = min(max(place + (len(renewed) - len(values)), reach), len(renewed) - 1.0)
        low = max(high - reach, 0.0)
        fall = _read(renewed, low, False) - _read(renewed, high, False)
        plan.wear_codes[period, 0, size, node] = wear_code(plan, fall / ((high - low) * spacing))


@called_kernel
def _day_back(
    table: DayTable,
    market: Market,
    plan: Plan,
    state: _Values,
    size: int,
    day: int,
    offers: np.ndarray,
    work: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Turn one size's W of tomorrow into today's. In the rows of `work`, its nodes start at `margin`."""
    values, spacing, kind = state.at_nodes[size], table.spacing[size], table.type_of_day[day]
    renewed, spare, caps = work[0], work[1], work[2, : len(offers)]
    state.origin[size] += market.ageing_per_kwh * plan.capacities[size]
    margin = (work.shape[1] - len(values)) // 2
    start = margin + math.floor((table.floor[size] - state.origin[size]) / spacing)
    end = margin + len(values)

    dead = state.no_battery[day + 1] - table.credit[size]
    _cover_death(values, dead)
    epsilon, steepest = _late_quote(table, plan, size, values, offers)
    _continue_below(values[0], dead, steepest, spare[start:margin])
    for atom in range(len(offers)):
        caps[atom] = offers[atom] - (
            market.discount * table.credit[size] + max(market.discount, 1.0) * epsilon
        )
    _renew(spare[start:margin], market.discount, caps, renewed[start:margin])
    _renew(values, market.discount, caps, renewed[margin:end])
    _note_plan(table, market, plan, state, size, day, renewed[start:end])

    closing = renewed
    if table.hull_width[size]:
        closing = spare
        _allow_random_wear(renewed[start:end], table.hull_width[size], stack, closing[start:end])
    reached = state.origin[size] + table.first_wear[size, kind]
    shift = math.floor((table.floor[size] - reached) / spacing)
    costs = table.costs[size, kind, : table.counts[size, kind]]
    _spend_day(costs, closing, (start, end), margin + shift, values)
    state.origin[size] = reached + shift * spacing
    _note_tomorrow(table, market, plan, state, size, day - 1)


@lean_kernel
def _run_days(
    table: DayTable,
    market: Market,
    plan: Plan,
    state: _Values,
    days: tuple[int, int],
    sizes: tuple[int, int],
    work: np.ndarray,
    stack: np.ndarray,
) -> None:
    offers = work[3, : market.quotes.shape[1]]
    for day in range(days[1] - 1, days[0] - 1, -1):
        kept = market.discount * state.no_battery[day + 1]
        mean = best_offers(plan, market.quotes[day], state.after_purchase[day], kept, offers)
        if sizes[0] == 0:
            state.no_battery[day] = mean
            period = period_on(day, plan.stride, len(table.type_of_day))
            for node in range(NODES if period >= 0 else 0):
                plan.buy_below[period, len(plan.capacities), node] = buy_below(
                    plan, state.after_purchase[day], kept
                )
        for size in range(sizes[0], sizes[1]):
            _day_back(table, market, plan, state, size, day, offers, work, stack)


def recurse_on_health(
    problem: Problem, table: DayTable, top_wear_price: float, progress: Callable[[float], object]
) -> tuple[Plan, float]:
    """The plan, and the value of the starting state less the cost of never having a battery."""
    physics, capacities, days = derived(problem).physics, derived(problem).capacities, problem.days
    market = market_of(problem)
    plan = empty_plan(problem, top_wear_price)
    span = physics.lifetime_throughput * capacities + table.headroom - np.minimum(table.floor, 0)
    nodes = math.ceil((span / table.spacing).max()) + 2
    origin = np.floor(table.floor / table.spacing) * table.spacing
    health = origin[:, None] + table.spacing[:, None] * np.arange(nodes)
    state = _Values(
        -market.salvage_per_health * health,
        origin,
        np.zeros(days + 1),
        np.zeros((days, len(problem.battery.sizes_kwh))),
    )
    for size in range(len(capacities)):
        _note_tomorrow(table, market, plan, state, size, days - 1)

    reach = (np.abs(table.first_wear).max(axis=1) + market.ageing_per_kwh * capacities) / table.spacing
    margin = math.ceil(reach.max()) + table.costs.shape[2] + problem.quote_atoms + 3
    threads = max(1, min(thread_count(), len(capacities), nodes * len(capacities) // _NODES_PER_THREAD))
    cuts = [len(capacities) * part // threads for part in range(threads + 1)]
    own, *others = [
        (sizes, np.zeros((4, nodes + 2 * margin)), np.zeros(nodes + 2 * margin, np.int64))
        for sizes in pairwise(cuts)
    ]
    block = 1 if others else 100
    with ThreadPoolExecutor(threads) as pool:
        for stop in range(days, 0, -block):
            shared = (table, market, plan, state, (max(stop - block, 0), stop))
            running = [pool.submit(_run_days, *shared, *part) for part in others]
            _run_days(*shared, *own)
            for job in running:
                job.result()
            if (days - stop) % 100 == 0:
                progress(1 - stop / days)

    plan.after_purchase[:, 0] = state.after_purchase[period_days(plan)]
    to_quote_terms(plan, market)
    value = state.no_battery[0]
    if derived(problem).start_health_kwh > 0:
        size = derived(problem).start_size
        place = (derived(problem).start_health_kwh - state.origin[size]) / table.spacing[size]
        if place > -1e-7:
            value = min(value, _read(state.at_nodes[size], place, table.round_down))
    return plan, float(value)

"""One block of days, going backward, at each level of the battery price.

W(g) bounds the cost to go with a live battery whose effective health is g, and N that with none. The block's
days cost at least F(EΔ), where Δ is their effective wear and F(Δ) = max over λ of head(λ) - λ·Δ. So

    W(g) = min over Δ of  F(Δ) + C(g - Δ - ageing),

where C is the convex hull of the *arrival* A over all that g can reach. A is the least of W', of N' for a
battery that has died, and of what it costs to go on after a purchase on each of the block's evenings.
W is linear between the nodes of a uniform grid. Tables of values are by level and node.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._support import called_kernel, kernel, lean_kernel, vector_kernel
from longcycle.policies._decomposition import lower_to_hull

NEVER = 1e100


class Passage(NamedTuple):
    """One size's way through one block. Energy is in kWh, and money in present value."""

    wear_prices: np.ndarray  # rising from 0
    dear: float  # a wear price that is seldom reached
    spacing: float
    group: int  # so many cells share one hull
    arrival_origin: float  # the lowest node of A
    ageing: float  # a day's
    most_wear: float  # a day's
    swing: float  # the range of the health that stored energy counts as


class _Moves(NamedTuple):
    """From node j of W, the k-th of the `used` costs leads to node j + highest - k of A."""

    highest: int
    lowest: int  # the same for the greatest wear
    used: int


@lean_kernel
def _highest_line(prices: np.ndarray, heads: np.ndarray, wear: float) -> float:
    highest = heads[0]
    for index in range(1, len(prices)):
        highest = max(highest, heads[index] - prices[index] * wear)
    return highest


@called_kernel
def _moves(passage: Passage, heads: np.ndarray, origin: float, days: int, costs: np.ndarray) -> _Moves:
    """Fill `costs` with F, from below, at the wears that lead from the nodes origin + j·spacing to A's.

    Each cell takes the line that is parallel to F's chord, and each node the lower of its two cells' values.
    `costs` must be long enough to reach below A's lowest node from every node of W.
    Where F is so steep that no move pays, as it is below 0, the line errs on that side of the cell alone.
    """
    prices, spacing = passage.wear_prices, passage.spacing
    idle = origin - passage.ageing * days - passage.arrival_origin
    highest = math.ceil((idle + passage.swing) / spacing)
    lowest = math.floor((idle - passage.most_wear * days - passage.swing) / spacing)
    count, costs[0] = 1, NEVER
    while count <= highest - lowest and count < len(costs):
        wear = idle - (highest - count + 1) * spacing
        left, right = max(wear, 0.0), wear + spacing
        fall = _highest_line(prices, heads, left) - _highest_line(prices, heads, right)
        price = min(fall / (right - left), prices[-1]) if right > left else prices[-1]
        if price > passage.dear:
            further = _highest_line(prices, heads, right) - _highest_line(
                prices, heads, right + 1e-3 * spacing
            )
            price = min(max(further / (1e-3 * spacing), passage.dear), price)
        below = 0
        while below < len(prices) - 2 and prices[below + 1] < price:
            below += 1
        share = (price - prices[below]) / (prices[below + 1] - prices[below])
        line = heads[below] + share * (heads[below + 1] - heads[below]) - price * wear
        costs[count - 1], costs[count] = min(costs[count - 1], line), line - price * spacing
        count += 1
        if price == 0 and wear >= 0:  # more wear buys nothing, and A does not fall as the health does
            break
    return _Moves(highest, lowest, count)


@vector_kernel
def _lower_nodes(
    arrival: np.ndarray, moves: _Moves, costs: np.ndarray, first: int, values: np.ndarray, work: tuple
) -> None:
    """Lower `values`, which are the nodes of W from `first` on, to their best moves under one hull."""
    low, high = max(first + moves.lowest, 0), min(first + len(values) + moves.highest, len(arrival))
    while low < high and arrival[low] == NEVER:
        low += 1
    hull = work[0][: max(high - low, 0)]
    for node in range(len(hull)):
        hull[node] = arrival[low + node]
    lower_to_hull(arrival[low : low + len(hull)], hull, work[1])
    for node in range(len(values)):
        top, least = first + node + moves.highest - low, values[node]
        for move in range(max(top - len(hull) + 1, 0), min(top + 1, moves.used)):
            least = min(least, costs[np.uint64(move)] + hull[np.uint64(top - move)])
        values[node] = least


@kernel
def add_ending(passage: Passage, arrival: np.ndarray, lowest: float, values: np.ndarray) -> None:
    """Lower A, by level, to the cost of an ending that can come at any effective health from `lowest` up."""
    first = math.floor((lowest - passage.arrival_origin) / passage.spacing)
    for level in range(len(values)):
        node = first
        while node < arrival.shape[1] and arrival[level, node] > values[level]:  # A does not rise
            arrival[level, node] = values[level]
            node += 1


@kernel
def from_new(
    passage: Passage, heads: np.ndarray, health: float, days: int, arrival: np.ndarray
) -> np.ndarray:
    """By level, the cost to go of a new battery with so many days of the block before it."""
    values, room = np.full((len(arrival), 1), NEVER), 2 * arrival.shape[1] + 4
    costs, work = np.empty(room), (np.empty(room), np.empty(room, np.int64))
    moves = _moves(passage, heads, health, days, costs)
    for level in range(len(arrival)):
        _lower_nodes(arrival[level], moves, costs, 0, values[level], work)
    return values.reshape(len(arrival))


@kernel
def with_battery(
    passage: Passage, heads: np.ndarray, faded: np.ndarray, origin: float, days: int, arrival: np.ndarray
) -> np.ndarray:
    """W as the block opens. It does not rise with the health.

    `heads` has a row for a new battery's usable energy, and under fade one for a worn one's. Up to each node,
    a battery has `faded` at least this share of the way from the first to the last.
    """
    values, room = np.full((len(arrival), len(faded)), NEVER), 2 * arrival.shape[1] + 4
    costs, work, own = np.empty(room), (np.empty(room), np.empty(room, np.int64)), np.empty(heads.shape[1])
    moves = _Moves(0, 0, 0)
    for first in range(0, len(faded) - 1, passage.group):
        last = min(first + passage.group, len(faded) - 1)
        if first == 0 or len(heads) > 1:
            for index in range(len(own)):
                own[index] = heads[0, index] + faded[last] * (heads[-1, index] - heads[0, index])
            moves = _moves(passage, own, origin, days, costs)
        for level in range(len(arrival)):
            _lower_nodes(arrival[level], moves, costs, first, values[level, first : last + 1], work)
    for level in range(len(arrival)):
        for node in range(1, len(faded)):
            values[level, node] = min(values[level, node], values[level, node - 1])
    return values

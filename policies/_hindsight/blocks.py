"""One block of days, going backward, for a level of the battery price that is known throughout it.

W(g) bounds the cost to go with a battery whose effective health is g, and N(a) that with no battery in
use before day a. With F(Δ) = max over λ of head_λ - tail_λ - λ·Δ for the days in question,

    W(g) = min(  min_Δ F(Δ) + W'(g - Δ - ageing),   min_b F(g - ageing until b) + N(b)  ),
    N(a) = min(  N(a + 1),   min over sizes of the purchase + the same from day a with a new battery  ).

W is linear between the nodes of a grid. Tables of values have the level as their last axis.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._support import kernel, lean_kernel, vector_kernel

NEVER = 1e300
_INSIDE = 1e-3  # of a cell: a corner this near to a node counts as on it


class Block(NamedTuple):
    """For one size."""

    heads: np.ndarray  # by day of the block and wear price
    tails: np.ndarray
    wear_prices: np.ndarray  # rising from 0
    usual: float  # the wear price at which the grid should cost least
    health: float  # when new
    ageing: float
    least_wear: float  # effective wear can be this far below 0
    spacing: float
    origin: float  # the lowest node of W
    later_origin: float  # and of W'


@vector_kernel
def _lower(values: np.ndarray, others: np.ndarray, added: float) -> None:
    for level in range(len(values)):
        values[level] = min(values[level], others[level] + added)


@vector_kernel
def _lower_by_rows(values: np.ndarray, later: np.ndarray, row: int, costs: np.ndarray) -> None:
    """`_lower` with each cost and the rows from `row` down. Four at a time spare most of the stores."""
    whole = len(costs) // 4 * 4
    for index in range(0, whole, 4):
        a, b, c, d = (
            later[row - index],
            later[row - index - 1],
            later[row - index - 2],
            later[row - index - 3],
        )
        p, q, r, s = costs[index], costs[index + 1], costs[index + 2], costs[index + 3]
        for level in range(len(values)):
            least = min(min(a[level] + p, b[level] + q), min(c[level] + r, d[level] + s))
            values[level] = min(values[level], least)
    for index in range(whole, len(costs)):
        _lower(values, later[row - index], costs[index])


@vector_kernel
def expect(later: np.ndarray, moves: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to the mean of each row of `later`, under each row of `moves`."""
    for node in range(len(later)):
        for level in range(len(moves)):
            mean = 0.0
            for move in range(moves.shape[1]):
                mean += moves[level, move] * later[node, move]
            out[node, level] = mean


@lean_kernel
def _highest_line(block: Block, lines: np.ndarray, wear: float) -> int:
    best, most = 0, lines[0]
    for index in range(1, len(lines)):
        if lines[index] - block.wear_prices[index] * wear > most:
            best, most = index, lines[index] - block.wear_prices[index] * wear
    return best


@kernel
def _under_lines(
    block: Block, days: tuple[int, int], offset: float, least: float, within: tuple[int, int]
) -> tuple[int, np.ndarray]:
    """F for these days, from below, at the nodes Δ = offset + j·spacing. Returns the first j and the values.

    The nodes cover Δ from `least` to where F is flat, as far as j stays `within` its limits. Each cell takes
    one of F's lines, and each node the lower of the two that meet there.
    """
    prices, lines, flat = block.wear_prices, np.empty(len(block.wear_prices)), 0.0
    usual = 0
    for index in range(len(lines)):
        lines[index] = block.heads[days[0], index] - block.tails[days[1], index]
        if abs(prices[index] - block.usual) < abs(prices[usual] - block.usual):
            usual = index
        if index:
            flat = max(flat, (lines[index] - lines[0]) / prices[index])
    first = max(math.floor((least - offset) / block.spacing), within[0])
    last = min(max(math.ceil((flat - offset) / block.spacing), first) + 1, within[1])
    values = np.full(max(last - first + 1, 0), NEVER)
    for cell in range(last - first):
        wear = offset + (first + cell) * block.spacing
        left = _highest_line(block, lines, wear + _INSIDE * block.spacing)
        right = _highest_line(block, lines, wear + (1 - _INSIDE) * block.spacing)
        line = min(max(usual, right), left)
        values[cell] = min(values[cell], lines[line] - prices[line] * wear)
        values[cell + 1] = lines[line] - prices[line] * (wear + block.spacing)
    return first, values


@kernel
def new_lives(block: Block, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a new battery on day a: by a, its cost to go if it outlives the block; and by a and b, its cost."""
    days = len(block.heads) - 1
    lasting, brief = np.full((days + 1, later.shape[1]), NEVER), np.full((days + 1, days + 1), -NEVER)
    for start in range(1, days + 1):
        offset = block.health - block.ageing * (days - start) - block.later_origin
        first, costs = _under_lines(block, (start, days), offset, block.least_wear, (1 - len(later), 0))
        _lower_by_rows(lasting[start], later, -first, costs)
        for end in range(start + 1, days + 1):
            wear, most = block.health - block.ageing * (end - start - 1), -NEVER
            for index in range(len(block.wear_prices)):
                most = max(
                    most,
                    block.heads[start, index] - block.tails[end, index] - block.wear_prices[index] * wear,
                )
            brief[start, end] = most
    return lasting, brief


@kernel
def without_battery(
    lasting: np.ndarray, brief: np.ndarray, paid: np.ndarray, later: np.ndarray, may_idle: np.ndarray
) -> np.ndarray:
    """N by day, from 1 on. `paid` is by size, day and level; `later` is the mean of the next block's N(1).

    `may_idle` says by day whether the site may go without a battery.
    """
    sizes, days, levels = paid.shape
    values, life = np.full((days + 2, levels), NEVER), np.empty(levels)
    _lower(values[days + 1], later, 0.0)
    for start in range(days, 0, -1):
        if start == days or may_idle[start]:
            _lower(values[start], values[start + 1], 0.0)
        for size in range(sizes):
            for level in range(levels):
                life[level] = lasting[size, start, level]
            for end in range(start + 1, days + 1):
                _lower(life, values[end], brief[size, start, end])
            for level in range(levels):
                values[start, level] = min(values[start, level], paid[size, start - 1, level] + life[level])
    return values


@kernel
def if_ended(block: Block, without: np.ndarray, first: int, nodes: int) -> np.ndarray:
    """W at so many nodes from `first` on, over the ways that end the life, as far as it still falls."""
    values = np.full((nodes, without.shape[1]), NEVER)
    for end in range(1, len(block.heads)):
        offset = block.origin + first * block.spacing - block.ageing * (end - 1)
        costs = _under_lines(block, (0, end), offset, offset - block.spacing, (0, nodes - 1))[1]
        for node in range(len(costs)):
            _lower(values[node], without[end], costs[node])
    return values


@kernel
def if_kept(block: Block, later: np.ndarray, first: int, nodes: int) -> np.ndarray:
    """The same over the ways that outlive the block."""
    days, top, values = len(block.heads) - 1, len(later) - 1, np.full((nodes, later.shape[1]), NEVER)
    offset = block.origin - block.ageing * days - block.later_origin
    least, costs = _under_lines(block, (0, days), offset, block.least_wear, (-top, top))
    for node in range(nodes):
        highest = first + node - least  # the node of W' to which the least wear leads
        low, high = max(highest - top, 0), max(highest + 1, 0)
        _lower_by_rows(values[node], later, highest - low, costs[low:high])
        if 0 < len(costs) <= low:  # even the last node of F leads above the grid
            _lower(values[node], later[top], costs[-1])
    return values

"""What the recursion needs to know of one size in one block: its accounts, and where its grid lies.

Every choice here affects only how tight the bound is.
"""

import functools
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import derived
from longcycle.policies._core import SolverSettings
from longcycle.policies._hindsight.accounts import (
    Account,
    Size,
    peak_wear_prices,
    salvage_price,
    top_wear_price,
)
from longcycle.policies._hindsight.blocks import Block
from longcycle.policies._hindsight.path import purchase_prices
from longcycle.policies._hindsight.span import EMPTY, Span, uncapped

_NEAR_DAYS = 4  # on each side of a block's edge, to find what stored energy is worth there
_TOLERANCE = 2e-4  # of a block's saving: what more wear prices could add
_PEAK_TOLERANCE = 4e-3  # the same with demand charges, and what more cuts could add to a month's


class Grid(NamedTuple):
    """Of W. A kWh in store counts as `money`, and as `health` kWh of health."""

    origin: float
    spacing: float
    nodes: int
    money: float
    health: float


class Opened(NamedTuple):
    """A block, for a battery that has not faded."""

    block: Block
    grid: Grid
    accounts: list[Account]  # by wear price


def last_grid(size: Size, block_days: int, settings: SolverSettings) -> Grid:
    """That of the horizon. It is finer the more blocks a battery lasts, at two cycles a day."""
    blocks = size.health_kwh / (4 * size.store.usable_kwh * block_days)
    cells = settings.health_steps * int(np.clip(10 * blocks, 10, 150))
    spacing = (size.health_kwh + size.store.usable_kwh / size.store.charge_efficiency) / cells
    return Grid(0.0, spacing, cells + 2, 0.0, 0.0)


def _new_health_price(size: Size, day: int) -> float:
    arrays = derived(size.problem)
    paid = purchase_prices(arrays.physics, np.array([size.capacity_kwh]), np.array([arrays.forecast[day]]))
    return paid[0, 0] * arrays.discounts[day] / size.health_kwh


def _stored_energy(size: Size, day: int, usual: float) -> tuple[float, float]:
    """Money and health such that a kWh in store is worth about money + λ·health, for λ near the usual."""
    if day == 0:
        return EMPTY, 0.0
    start, end, store = max(day - _NEAR_DAYS, 0), min(day + _NEAR_DAYS, size.problem.days), size.store
    spans = (Span(start, end, share * usual, EMPTY, 0.0) for share in (0.75, 1.25))
    low, high = (uncapped(size.billing.known, store, span).worths[day - start] for span in spans)
    health = np.clip((high - low) / (0.5 * usual), -store.discharge_efficiency, 1 / store.charge_efficiency)
    return (low + high) / 2 - health * usual, health


def account_of(size: Size, days: slice, opening: Grid, closing: Grid, wear: float) -> Account:
    worths = opening.money + wear * opening.health, max(closing.money + wear * closing.health, 0.0)
    account = Account(size, Span(days.start, days.stop, wear, *worths))
    if size.billing.months.price.size:
        account.settle(0, days.stop - days.start, _PEAK_TOLERANCE)
    return account


def _accounts(
    size: Size, days: slice, opening: Grid, closing: Grid, wanted: np.ndarray
) -> dict[float, Account]:
    """By wear price. Those `wanted` are left out where the block's cost is straight."""
    found, peaked = {}, size.billing.months.price.size

    @functools.cache
    def cost(wear: float) -> float:
        found[wear] = account_of(size, days, opening, closing, wear)
        return found[wear].ends()[0][0]

    highest = top_wear_price(size.problem, size.billing)
    for wear in (salvage_price(size.problem), 2 * highest, *peak_wear_prices(size.billing, highest)[::2]):
        cost(wear)
    waiting, least = [wanted], (_PEAK_TOLERANCE if peaked else _TOLERANCE) * abs(cost(0.0))
    while waiting:
        prices = waiting.pop()
        half = len(prices) // 2
        if (
            cost(prices[half]) - np.interp(prices[half], prices[[0, -1]], [cost(prices[0]), cost(prices[-1])])
            > least
        ):
            waiting += [part for part in (prices[: half + 1], prices[half:]) if len(part) > 2]
    return found


def open_block(size: Size, days: slice, later: Grid, settings: SolverSettings) -> Opened:
    """The grid is placed so that the wear of a usual block leads from its nodes to those of the next."""
    top, usable = top_wear_price(size.problem, size.billing, days), size.store.usable_kwh
    usual = min(_new_health_price(size, days.start), top / 2)
    grid = Grid(0.0, later.spacing, later.nodes, *_stored_energy(size, days.start, usual))
    found = _accounts(size, days, grid, later, top * np.linspace(0, 1, settings.wear_prices) ** 1.5)
    prices = np.array(sorted(found))
    accounts = [found[wear] for wear in prices]
    heads, tails = np.stack([own.ends() for own in accounts], axis=-1)
    above = max(int(prices.searchsorted(usual)), 1)
    usual_wear = (heads[0, above] - heads[0, above - 1]) / (prices[above] - prices[above - 1])
    aligned = later.origin + usual_wear + size.ageing_kwh * (days.stop - days.start)
    lowest = min(grid.health, 0.0) * usable
    origin = lowest - (lowest - aligned) % grid.spacing
    battery = size.health_kwh, size.ageing_kwh, lowest - max(later.health, 0.0) * usable
    block = Block(heads, tails, prices, usual, *battery, grid.spacing, origin, later.origin)
    return Opened(block, grid._replace(origin=origin), accounts)

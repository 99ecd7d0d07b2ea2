"""The step back over one block for all sizes: where each one's grid lies, and the purchases between them."""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, capacity_share, derived, power_limit, purchase_price
from longcycle.envs._support import threaded
from longcycle.policies._core import SolverSettings
from longcycle.policies._hindsight import Stage, purchase_costs, salvage_price
from longcycle.policies._markov.accounts import Accounts, Block
from longcycle.policies._markov.recursion import NEVER, Passage, add_ending, from_new, with_battery

_FEWEST_BLOCKS, _MOST_BLOCKS = 16, 125  # that the grid allows for in a battery's life
_DEAR = 3  # times the usual wear price


class Values(NamedTuple):
    """Costs to go, less that of never having a battery."""

    held: np.ndarray  # W by size, level and node
    without: np.ndarray  # N by level
    origins: np.ndarray  # by size, the lowest node of W


class Recursion:
    """Arrays are by size. A block's usual wear spans about `health_steps` cells of the grid."""

    def __init__(
        self, problem: Problem, accounts: Accounts, block_days: float, settings: SolverSettings
    ) -> None:
        physics, capacities, daily = derived(problem).physics, derived(problem).capacities, accounts.daily
        self._problem, self._accounts, self._group = problem, accounts, max(settings.health_steps // 3, 1)
        blocks = physics.lifetime_throughput / (2 * physics.usable_fraction * block_days)
        cells = settings.health_steps * int(np.clip(blocks, _FEWEST_BLOCKS, _MOST_BLOCKS))
        self._health, self._ageing = (
            physics.lifetime_throughput * capacities,
            physics.ageing_per_kwh * capacities,
        )
        self._least, self._swing = daily.least_health, daily.most_health - daily.least_health
        self._most_wear = problem.steps * np.array([power_limit(physics, size) for size in capacities])
        self._spacing = (self._health + self._swing) / cells
        self._rises = np.outer(self._spacing, np.arange(cells + 2))  # of each node above the origin
        healths = np.minimum(self._rises / self._health[:, None], 1.0) * physics.lifetime_throughput
        left = np.reshape([capacity_share(physics, health, 1.0) for health in healths.flat], healths.shape)
        self._faded = (1 - left) / (physics.fade or 1.0)

    def at_horizon(self, levels: int) -> Values:
        sold = -salvage_price(self._problem) * (self._least[:, None] + self._rises)
        return Values(np.repeat(sold[:, None], levels, axis=1), np.zeros(levels), self._least)

    def held_at(self, values: Values, size: int, health_kwh: float) -> np.ndarray:
        """By level, W for an empty battery."""
        node, share = divmod((health_kwh - values.origins[size]) / self._spacing[size], 1)
        return (
            values.held[size, :, int(node) : int(node) + 2]
            @ [1 - share, share][: self._rises.shape[1] - int(node)]
        )

    def _usual(self, days: slice, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """The price of a new battery's health, and the block's wear at it, by end of the usable energy."""
        arrays, prices = derived(self._problem), block.wear_prices
        quote, discount = arrays.forecast[days.start], arrays.discounts[days.start]
        paid = np.array([purchase_price(arrays.physics, quote, size) for size in arrays.capacities])
        usual = np.minimum(discount * paid / self._health, 0.7 * prices[-1])
        wears = np.diff(block.heads) / np.diff(prices)
        return usual, wears[range(len(usual)), :, np.maximum(prices.searchsorted(usual) - 1, 0)]

    def step_back(self, stage: Stage, later: Values) -> Values:
        """Over the days of `stage`, which are one block. Both values are at its levels."""
        arrays, days = derived(self._problem), stage.days.stop - stage.days.start
        block, sizes = self._accounts.block(stage.days), range(len(self._health))
        usual, wears = self._usual(stage.days, block)
        # A battery that is replaced is counted as if it went on to the block's end, with this much more wear.
        worn = wears[:, -1].clip(0, np.minimum(self._health, days * self._most_wear))
        further = np.outer(np.arange(days)[::-1] / days, worn)
        tails = (block.tails - further[:, None, :, None, None] * block.wear_prices).max(axis=(3, 4))
        upkeep = arrays.physics.upkeep_per_kwh * arrays.capacities * arrays.discounts[stage.days].sum()
        dead, refund = self._least - self._ageing * days, block.credit + upkeep
        passages, arrivals = [], []
        for size in sizes:
            spacing = self._spacing[size]
            below = max(math.ceil((later.origins[size] - dead[size] + worn[size]) / spacing), 0) + 1
            limits = self._ageing[size], self._most_wear[size], self._swing[size]
            passages.append(
                Passage(
                    block.wear_prices,
                    _DEAR * usual[size],
                    spacing,
                    self._group,
                    later.origins[size] - below * spacing,
                    *limits,
                )
            )
            arrivals.append(np.hstack([np.full((len(stage.levels), below), NEVER), later.held[size]]))
            add_ending(passages[size], arrivals[size], dead[size], later.without - refund[size])
        paid, without = purchase_costs(self._problem, stage), later.without
        for evening in reversed(range(days)):
            bought, left = paid[:, evening], days - 1 - evening
            for size, heads in enumerate(block.new_heads[evening]):
                health = self._health[size]
                bought[size] += (
                    from_new(passages[size], heads, health, left, arrivals[size])
                    if left
                    else self.held_at(later, size, health)
                )
            without = np.minimum(without, (bought - block.bare_tails[evening, :, None]).min(axis=0))
            swaps = (bought[:, None] - tails[evening, :, :, None]).min(axis=0) - refund[:, None]
            for size in sizes:
                add_ending(passages[size], arrivals[size], dead[size] - further[evening, size], swaps[size])
        aligned = later.origins + wears.mean(axis=1) + self._ageing * days
        origins = self._least - (self._least - aligned) % self._spacing

        def held(size: int) -> np.ndarray:
            found = with_battery(
                passages[size], block.heads[size], self._faded[size], origins[size], days, arrivals[size]
            )
            return found + upkeep[size]

        return Values(np.array(list(threaded(held, sizes))), without, origins)

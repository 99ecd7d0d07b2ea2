"""The heads and tails of a block of days: what a battery's part of it must cost, from where to where.

A battery that serves from the morning of day a to the evening of day b costs at least head(a) - tail(b + 1),
with its wear priced in. Both come from one function J of the day and the month's peak so far. Where one
battery follows another the peak is not known, so both are measured against the same function of it: the
newcomer's J at the usual wear price. The head is the least excess over that, and the tail the greatest.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import derived, power_limit
from longcycle.policies._core import SolverSettings
from longcycle.policies._markov.bare import ChainDays
from longcycle.policies._markov.days import by_linear_worths, by_potentials, linear_sizes, usual_wear_price
from longcycle.policies._markov.peaks import MonthBounds, Peaks, suffix_sums, with_fewer_wear_prices


class Block(NamedTuple):
    """In present value. Evening τ is that of the block's day τ, from 0.

    `end` is the usable energy: a new battery's, and under fade also a worn one's.
    """

    wear_prices: np.ndarray  # rising from 0
    heads: np.ndarray  # by size, end and wear price
    new_heads: np.ndarray  # by evening, size bought and wear price
    tails: np.ndarray  # by evening, size bought, size, end and wear price
    bare_tails: np.ndarray  # by evening and size bought: the tail of having no battery
    credit: np.ndarray  # by size: the most that the energy in a battery's store can count against it


def _least_excess(convex: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A floor under the excess of a convex, rising function over one that is linear between the points.

    In each cell the first lies above the chord of the cell before, continued.
    """
    if convex.shape[-1] == 1:
        return (convex - reference)[..., 0]
    continued = convex[..., :-1] + np.diff(convex[..., :-1], prepend=convex[..., :1])
    return np.minimum((convex - reference).min(axis=-1), (continued - reference[..., 1:]).min(axis=-1))


class Accounts:
    """Blocks must be whole months where there are demand charges."""

    def __init__(self, days: ChainDays, settings: SolverSettings) -> None:
        problem, self._days = days.problem, days
        if problem.tariff.demand_charges or derived(problem).physics.fade:
            sizes = linear_sizes(days)
            self.daily = by_linear_worths(days, sizes, settings)
        else:
            self.daily = by_potentials(days, settings)
        if problem.tariff.demand_charges:
            self.daily = with_fewer_wear_prices(days, self.daily, settings)
            self._peaks = Peaks(days, sizes, self.daily, settings)
        self._known: dict[tuple[int, ...], Block] = {}

    def _allowance(self, days: slice, relative: np.ndarray) -> np.ndarray:
        """By size, the most that it can save on all of the demand charges that J leaves out.

        Those are the other charges, and what a rise of the dearest costs beyond the block's least weight.
        """
        arrays, prices = derived(self._days.problem), self._days.peak_prices(days)
        dearest, spread = prices.max(initial=0.0), (relative.max() - 1) * (1 + (relative[-1] > relative[0]))
        power = np.array([power_limit(arrays.physics, capacity) for capacity in arrays.capacities])
        return (prices.sum() - dearest + spread * prices.sum()) * power

    def _in_least_weights(self, days: slice, relative: np.ndarray) -> Block:
        """Each day's bill is counted once at the block's least weight, and for the rest with free wear."""
        daily, problem = self.daily, self._days.problem
        types, offered = daily.type_of_day[days], len(problem.battery.sizes_kwh)
        energy = np.moveaxis(daily.costs[..., types], -1, 0)[..., None]
        weights = relative.reshape(-1, 1, 1, 1, 1)
        rest = suffix_sums((weights - 1) * energy[:, :, :, :1] - weights * daily.carry[:, None, None, None])
        if self._days.peak_prices(days).any():
            month = self._peaks.month(tuple(types.tolist()))
        else:
            month = MonthBounds(
                suffix_sums(energy), np.zeros((len(types) + 1, 1)), energy.sum(axis=0)[..., 0]
            )
        held, allowance = month.held + rest, self._allowance(days, relative)
        usual = np.abs(daily.wear_prices - usual_wear_price(problem)).argmin()
        new, reference = held[1:, :offered, 0], held[1:, :offered, 0, usual]
        heads = month.opening + rest[0, ..., 0] - month.bare[0, 0] - allowance[:, None, None]
        tails = [(held[1:] - own[:, None, None, None]).max(axis=-1) for own in reference.swapaxes(0, 1)]
        return Block(
            daily.wear_prices,
            heads,
            _least_excess(new, reference[:, :, None]) - allowance[:offered, None],
            np.stack(tails, axis=1),
            (month.bare[1:, None] - reference).max(axis=-1),
            daily.credit * relative.max() * max(derived(problem).price_weights[1], 1.0),
        )

    def block(self, days: slice) -> Block:
        """Blocks with the same types of day differ only by a factor, since weights fall geometrically."""
        weights = derived(self._days.problem).price_weights[days]
        key = tuple(self.daily.type_of_day[days].tolist())
        if key not in self._known:
            self._known[key] = self._in_least_weights(days, weights / weights.min())
        return Block._make(np.ascontiguousarray(part * weights.min()) for part in self._known[key])

"""What a life costs at one wear price λ. From day a to day b - 1, less the no-battery bill,

    bill + upkeep + λ·wear  >=  head[a] - tail[b].

Each day adds its own bound, which credits it with the peaks that it would set. A month that the life
covers whole adds a gain: at first from higher floors, and once it is settled, from cuts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longcycle.envs._model import Problem, derived
from longcycle.policies._core import DEMAND_CHARGES, LIMITS, RULES, options_of
from longcycle.policies._dispatch import Store, store_of
from longcycle.policies._hindsight.billing import Billing
from longcycle.policies._hindsight.peaks import Peaks, floors_of, settle
from longcycle.policies._hindsight.span import EMPTY, Span, costs_to_go, uncapped

_PEAK_PRICES = 5  # wear prices above those at which energy alone can pay


@dataclass(frozen=True)
class Size:
    """One size of battery on one known future."""

    problem: Problem
    billing: Billing
    capacity_kwh: float
    share: float = 1.0  # of its usable energy that fade has left

    @cached_property
    def store(self) -> Store:
        new = store_of(self.problem, self.capacity_kwh)
        return new._replace(usable_kwh=self.share * new.usable_kwh)

    @property
    def health_kwh(self) -> float:
        return derived(self.problem).physics.lifetime_throughput * self.capacity_kwh

    @property
    def ageing_kwh(self) -> float:
        return derived(self.problem).physics.ageing_per_kwh * self.capacity_kwh

    @cached_property
    def floors(self) -> tuple[np.ndarray, np.ndarray]:
        return floors_of(self.billing.known, self.billing.months, self.store)

    @cached_property
    def daily(self) -> np.ndarray:
        """By day, its upkeep less the most that it can take off the peaks."""
        arrays, months = derived(self.problem), self.billing.months
        daily = arrays.physics.upkeep_per_kwh * self.capacity_kwh * arrays.discounts[:-1]
        np.add.at(daily, months.peak_day, months.price * (self.floors[0] - months.peak_kwh))
        return daily - months.early * self.store.power_kwh

    @cached_property
    def gains(self) -> np.ndarray:
        """By month, how much less can be taken off the peaks where all its days count."""
        return (self.billing.months.price * (self.floors[1] - self.floors[0])).sum(axis=1)


def suffix_sums(values: np.ndarray) -> np.ndarray:
    """From each index on, with 0 at the end."""
    sums = np.zeros(len(values) + 1)
    values[::-1].cumsum(out=sums[-2::-1])
    return sums


class Account:
    """Of one span, from whose start its days count. Only months that lie inside it have a gain."""

    def __init__(self, size: Size, span: Span) -> None:
        self._size, self._span, edges = size, span, size.billing.months.edges
        self._first = int(edges.searchsorted(span.start))
        self._edges = edges[self._first : edges.searchsorted(span.end, "right")] - span.start
        self._gains = size.gains[self._first :][: len(self._edges[1:])].copy()
        self._settled = np.zeros(len(self._gains), bool)
        priced = uncapped(size.billing.known, size.store, span)
        self._sums = suffix_sums(priced.daily + size.daily[span.start : span.end])
        self._energy = suffix_sums(priced.daily)[self._edges]  # from each month on
        self._worths, self._rises = priced.worths[self._edges], priced.rises

    def unsettled(self, start: int, end: int) -> np.ndarray:
        """The months that these days touch, and that cuts have not yet been tried on."""
        return np.flatnonzero(~self._settled & (self._edges[1:] > start) & (self._edges[:-1] < end))

    def settle(self, start: int, end: int, tolerance: float) -> None:
        """Tighten the months that these days touch."""
        size, (known, months, _) = self._size, self._size.billing
        for index in self.unsettled(start, end).tolist():
            month = self._first + index
            first, last = months.edges[month : month + 2]
            span = Span(first, last, self._span.wear_price, self._worths[index], self._worths[index + 1])
            peaks = Peaks(months.price[month], size.floors[1][month], months.peak_kwh[month])
            energy = self._energy[index] - self._energy[index + 1]
            self._gains[index] += settle(known, size.store, span, peaks, energy, tolerance)[0]
            self._settled[index] = True

    @property
    def per_usable_kwh(self) -> np.ndarray:
        """With no demand charges, what a kWh more of usable energy adds to the head and to the tail."""
        return -suffix_sums(self._rises)

    def without_peak(self, month: int, charge: int) -> np.ndarray:
        """The head and the tail with no gains, and no credit for this peak."""
        months, sums = self._size.billing.months, self._sums.copy()
        shaved = self._size.floors[0][month, charge] - months.peak_kwh[month, charge]
        sums[: months.peak_day[month, charge] - self._span.start + 1] -= months.price[month, charge] * shaved
        return sums

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The head and the tail."""
        later, days = suffix_sums(self._gains), np.arange(len(self._sums))
        begun, ended = self._edges[:-1].searchsorted(days), self._edges[1:].searchsorted(days, "right")
        return self._sums + later[begun], self._sums + later[ended]


def is_plain(problem: Problem) -> bool:
    """Whether the exact cost to go bounds a life: it does with no peaks, limits or rules."""
    return not {DEMAND_CHARGES, LIMITS, RULES} & set(options_of(problem))


def plain_ends(size: Size, wear_price: float, top: float) -> np.ndarray:
    """Both head and tail over the horizon of a plain problem: the exact cost to go of an empty battery."""
    values, weights = np.zeros(size.problem.days + 1), size.billing.known.weights[: size.problem.days]
    if len(paying := np.flatnonzero(wear_price * weights.max() < top * weights)):  # no later cycle pays
        span = Span(0, int(paying[-1]) + 1, wear_price, EMPTY, 0.0)
        values[: span.end + 1] = costs_to_go(size.billing.known, size.store, span)
    return values + suffix_sums(size.daily) if size.problem.battery.upkeep_per_kwh_year else values


def salvage_price(problem: Problem) -> float:
    """What a kWh of health at the horizon is worth today."""
    return derived(problem).physics.salvage_per_health * derived(problem).discounts[-1]


def top_wear_price(problem: Problem, billing: Billing, days: slice = slice(None)) -> float:
    """No cycle pays above it, for its energy alone, on these days."""
    round_trip = problem.battery.charge_efficiency * problem.battery.discharge_efficiency
    prices = billing.known.prices
    top = prices.price.max(axis=1)[prices.row[days]].max() * round_trip / (1 + round_trip)
    return float(max(top * billing.known.weights[days].max(), 1e-12))


def peak_wear_prices(billing: Billing, top: float) -> np.ndarray:
    """Wear prices from above `top` to where no peak is worth shaving."""
    highest = top + billing.months.price.sum(axis=1).max()
    if highest == top:
        return np.empty(0)
    return top + (highest - top) * 4.0 ** -np.arange(_PEAK_PRICES)[::-1]

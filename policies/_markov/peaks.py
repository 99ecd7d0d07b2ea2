"""A month's bound under its dearest demand charge, as a function of the day and of the peak so far.

J_d(p) is a lower bound on the energy, the priced wear and the peak's price from the morning of day d on. It
is the greater of two functions, neither of which a day's step back can lower:

- The planes of `planes.py`, run over the days that can set the peak. A *quiet* day adds only its energy.
- The month's peak with no battery less the battery's power, with each day's energy.

Months of one season differ mostly in where their quiet days fall, so they share one run of the planes.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import derived
from longcycle.envs._support import threaded
from longcycle.policies._core import SolverSettings
from longcycle.policies._markov.bare import ChainDays
from longcycle.policies._markov.days import DailyBounds, Linear, usual_wear_price
from longcycle.policies._markov.planes import HEIGHT, RISE, ROOM, Priced, day_back, month_end

_USUAL_SHARES = np.array([0.25, 0.5, 0.75, 1.0, 1.4, 2.5])  # of the usual wear price: those to solve at
_CORNERS = 2  # more wear prices, where the energy's cost bends most
_PILOT_CAPS, _PILOT_NODES = 9, 5
_LOWER_CAPS = np.array([0.45, 0.15])  # times the power, below the likely peaks: a month's last days need them
_POINTS_PER_CAP = 20
_QUIET_LOSS = 0.005  # of a month's saving
Days = tuple[int, ...]  # classes


class MonthBounds(NamedTuple):
    """J on a grid of peaks, by day from the first to the one after the last, at the listed prices."""

    held: np.ndarray  # by day, size, end of the usable energy, wear price and peak
    bare: np.ndarray  # with no battery, by day and peak: it is exact
    opening: (
        np.ndarray
    )  # by size, end and wear price: a line in the usable energy, under J as the month opens


def with_fewer_wear_prices(days: ChainDays, daily: DailyBounds, settings: SolverSettings) -> DailyBounds:
    """A month is dear to solve, so keep those near the usual one, a few corners, and the high ones."""
    prices, scale = daily.wear_prices, derived(days.problem).capacities[:, None]
    if settings.wear_prices > SolverSettings.wear_prices:
        return daily
    cost = (daily.costs.mean(axis=1) @ np.bincount(daily.type_of_day) / scale).sum(axis=0)
    near = np.abs(prices - usual_wear_price(days.problem) * _USUAL_SHARES[:, None]).argmin(axis=1)
    kept = np.union1d([0, *near, len(prices) - 1], np.flatnonzero(prices > days.model.top_wear_price))
    for _ in range(_CORNERS):
        kept = np.union1d(kept, (cost - np.interp(prices, prices[kept], cost[kept])).argmax())
    return daily._replace(wear_prices=prices[kept], costs=daily.costs[:, :, kept])


class _Season:
    """The months that have the same classes of day, and so the same dearest charge."""

    def __init__(
        self, days: ChainDays, sizes: list[Linear], months: list[slice], settings: SolverSettings
    ) -> None:
        self._days, self._sizes, prices = days, sizes, days.peak_prices(months[0])
        self.charge, self.price = int(prices.argmax()), float(prices.max())
        self._caps, self._nodes = max(settings.wear_prices // 4 + 3, 5), settings.charge_points // 4 + 3
        orders = {tuple(days.class_of_day[month].tolist()) for month in months}
        values, under = days.daily_peaks(np.array(max(orders, key=len)), self.charge)
        self._top, self._low = values[-1], values[under.prod(axis=0).searchsorted(0.01)]
        highest = self._top + max(size.store.power_kwh for size in sizes)
        self.peaks = np.linspace(0, highest, _POINTS_PER_CAP * self._caps)
        bare = self.price * np.diff(under.prod(axis=0), prepend=0) @ values
        self.quiet = self._quiet_classes(max(orders, key=len), bare)
        self._runs = sorted({self.counted(order) for order in orders}, key=len)

    def _pilot(self, size: Linear, wear_price: float) -> Priced:
        """With coarse grids, over all the peaks that a month may end with."""
        low = max(self._low - min(size.store.power_kwh, size.store.usable_kwh / 2), 0.0)
        caps, priced = np.linspace(low, self._top, _PILOT_CAPS), size.priced(wear_price, _PILOT_NODES)
        return priced._replace(peak_price=self.price, caps=caps, highest_peak=self.peaks[-1])

    def _quiet_classes(self, order: Days, bare: float) -> set[int]:
        """Those whose peaks can be left out at next to no loss, for a middling size in this month."""
        size, quiet = self._sizes[len(self._sizes) // 2], set[int]()
        pilot = self._pilot(size, usual_wear_price(self._days.problem))
        energy = {
            own: size.day_cost(self._days.days[own], pilot.wear_price, pilot.nodes).mean()
            for own in set(order)
        }

        def cost(left_out: set[int]) -> float:
            run = tuple(own for own in order if own not in left_out)
            return self._run(pilot, [run])[run][HEIGHT].max() + sum(
                energy[own] for own in order if own in left_out
            )

        whole = cost(quiet)
        for own in sorted(energy, key=order.count):
            if whole - cost(quiet | {own}) <= _QUIET_LOSS * abs(bare - whole):
                quiet.add(own)
        return quiet

    def counted(self, order: Days) -> Days:
        return tuple(own for own in order if own not in self.quiet)

    def _run(self, priced: Priced, runs: list[Days]) -> dict[Days, np.ndarray]:
        """The lines before each ending of these runs."""
        lines: dict[Days, np.ndarray] = {(): month_end(priced)}
        for run in runs:
            for first in reversed(range(len(run))):
                if run[first:] not in lines:
                    day, applies = self._days.days[run[first]], self._days.applies(run[first], self.charge)
                    lines[run[first:]] = day_back(priced, day, applies, lines[run[first + 1 :]])
        return lines

    def _chosen_caps(self, pilot: Priced) -> np.ndarray:
        """Most lie where a coarse solve says that the month's peak will end."""
        lines, caps = self._run(pilot, self._runs[-1:])[self._runs[-1]], pilot.caps
        first = max(int((lines[RISE] > 0.005 * self.price).argmax()) - 1, 0)
        last = max(len(caps) - int((lines[RISE, ::-1] < 0.97 * self.price).argmax()), first + 1)
        likely = np.linspace(caps[first], caps[min(last, len(caps) - 1)], self._caps - 3)
        lower = np.maximum(likely[0] - _LOWER_CAPS * pilot.store.power_kwh, 0)
        return np.array([*lower, *likely, self.peaks[-1]])

    def solved(self, size: Linear, wear_price: float) -> dict[Days, np.ndarray]:
        """For each ending of a month's counted days, the lines that make up J."""
        pilot = self._pilot(size, wear_price)
        nodes = (
            self._nodes if wear_price < self.price / 50 else _PILOT_NODES
        )  # or else the store is seldom drained
        return self._run(pilot._replace(caps=self._chosen_caps(pilot), nodes=nodes), self._runs)


def suffix_sums(values: np.ndarray) -> np.ndarray:
    """Along the first axis, from each index on, with 0 at the end."""
    return np.concatenate([values[::-1].cumsum(axis=0)[::-1], np.zeros_like(values[:1])])


def _bare(days: ChainDays, order: Days, season: _Season, shifts: np.ndarray) -> np.ndarray:
    """By day, shift and peak p: the price of E max(p, the later days' peak less the shift)."""
    values, under = days.daily_peaks(np.array(order), season.charge)
    later = np.vstack([under[::-1].cumprod(axis=0)[::-1], np.ones(len(values))])
    greater = np.maximum(season.peaks, (values[:, None] - shifts)[..., None])
    return season.price * np.tensordot(np.diff(later, prepend=0), greater, 1)


class _Solved(NamedTuple):
    """A season's planes, for each ending of a month's counted days."""

    season: _Season
    held: dict[Days, np.ndarray]  # by size, end of the usable energy, wear price and peak
    opening: dict[Days, np.ndarray]  # the highest one at a peak of 0


class Peaks:
    """Solves a season when one of its months is first asked for."""

    def __init__(
        self, days: ChainDays, sizes: list[Linear], daily: DailyBounds, settings: SolverSettings
    ) -> None:
        self._days, self._sizes, self._daily, self._settings = days, sizes, daily, settings
        self._solved: dict[frozenset[int], _Solved] = {}

    def _solve(self, classes: frozenset[int]) -> _Solved:
        days, prices = self._days, self._daily.wear_prices.tolist()
        months = [month for month in days.months if frozenset(days.class_of_day[month].tolist()) == classes]
        season = _Season(days, self._sizes, months, self._settings)
        found = list(threaded(lambda job: season.solved(*job), product(self._sizes, prices)))
        ends, solved = np.array([size.ends for size in self._sizes])[..., None, None], _Solved(season, {}, {})
        for ending in found[0]:
            lines = np.stack([own[ending] for own in found], axis=1).reshape(4, len(ends), 1, len(prices), -1)
            heights = lines[HEIGHT] - lines[ROOM] * ends
            solved.held[ending] = (heights[..., None] + lines[RISE][..., None] * season.peaks).max(axis=3)
            solved.opening[ending] = np.take_along_axis(heights, lines[HEIGHT].argmax(axis=3)[..., None], 3)[
                ..., 0
            ]
        return solved

    def month(self, order: Days) -> MonthBounds:
        """Of a month whose days have these classes."""
        if (classes := frozenset(order)) not in self._solved:
            self._solved[classes] = self._solve(classes)
        season, held, opening = self._solved[classes]
        energy = np.moveaxis(self._daily.costs[..., list(order)], -1, 0)[..., None]
        quiet = suffix_sums(energy * np.isin(order, list(season.quiet)).reshape(-1, 1, 1, 1, 1))
        by_planes = quiet + [held[season.counted(order[first:])] for first in range(len(order) + 1)]
        bare = _bare(
            self._days, order, season, np.array([0.0, *(size.store.power_kwh for size in self._sizes)])
        )
        by_power = bare[:, 1:, None, None] + suffix_sums(energy)
        first, second = opening[season.counted(order)] + quiet[0, ..., 0], by_power[0, ..., 0]
        higher = np.where((first - second).sum(axis=1, keepdims=True) > 0, first, second)
        return MonthBounds(np.maximum(by_planes, by_power), bare[:, 0], higher)

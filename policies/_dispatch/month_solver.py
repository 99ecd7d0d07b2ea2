"""Solve the months of a problem, for a few sizes and wear prices.

A month is solved as four weeks. Its policy changes slowly, so only a few days' tables are kept: a
*stage* is a part of the month that shares them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import WEEK, Battery, BatteryPrice, Problem, derived, purchase_price
from longcycle.envs._support import threaded
from longcycle.policies._core import LIMITS, SolverSettings, options_of
from longcycle.policies._dispatch.day_model import DayModel, convex_prices, in_mid_life, store_of
from longcycle.policies._dispatch.load_model import edges_between
from longcycle.policies._dispatch.month_model import MOST_PEAKS, Month, MonthModel, peak_counts, peak_range
from longcycle.policies._dispatch.peak_day import LEVELS, Grid, Plant, solve_peak_day
from longcycle.policies._dispatch.peak_thresholds import AS_SOLVED, Layout, PeakThresholds
from longcycle.policies._dispatch.similar_days import cut_depths

_DAYS = 4 * WEEK
_STAGE_ENDS = (19, 8)  # days left in the month
_STAGE_DAYS = (2, 15, 24)  # of the four weeks: whose tables each stage takes
_CELLS = 80
_NODES = 11
_WEAR_STEP = 2.5  # between neighbouring wear prices
_TRADING_PRICES = 8
_PEAK_HOURS = 100  # of a month, over which a demand charge is spread to compare it with a price of energy
_MOST_KEPT_BYTES = 300e6

# A study solves one site for many battery prices, lives and discount rates, which change no table.
_kept: dict[tuple, np.ndarray] = {}


class Table(NamedTuple):
    """What is solved at once: all months, for one size and one wear price. Both are indices."""

    size: int
    wear_index: int


def plans_by_month(problem: Problem) -> bool:
    """Months are needed for peaks. They also know the connection's limits, but no series of prices."""
    limited = LIMITS in options_of(problem) and len(convex_prices(problem).price) <= 12 * WEEK
    return bool(problem.tariff.demand_charges) or limited


def _wear_prices(model: MonthModel) -> tuple[np.ndarray, int]:
    """The prices to solve at, which lie on a ladder that depends on the tariff alone; and the likeliest.

    They are next to nothing, and three around what a new battery's health costs. Without peaks, tables
    are cheap, and span all the prices at which trading can pay.
    """
    problem, arrays = model.problem, derived(model.problem)
    dearest = max(
        max(max(day.price.max(), day.export_price.max()) for day in month.days)
        + month.prices.sum() * problem.step_hours / _PEAK_HOURS
        for month in model.months
    )
    dearest, size = max(dearest, 1e-9), float(np.median(arrays.capacities))
    life, power = problem.battery.lifetime_throughput * size, store_of(problem, size).power_kwh
    most_wear = problem.days * (problem.steps * power + arrays.physics.ageing_per_kwh * size)
    never_scarce = most_wear < life * (
        problem.battery.installed_health if problem.battery.installed_kwh else 1
    )
    if never_scarce and not (arrays.physics.fade or arrays.physics.salvage_per_health):
        return np.array([1e-4 * dearest]), 0
    worth = max(purchase_price(arrays.physics, arrays.forecast.max(), size) / life, 1e-9 * dearest)
    top = min(max(round(math.log(worth / dearest, _WEAR_STEP)), -6), 0)
    if model.as_released:
        return dearest * np.r_[1e-4, _WEAR_STEP ** (top - np.arange(2.0, -1, -1))], 2
    if any(len(month.charges) for month in model.months):
        return dearest * np.r_[1e-4, _WEAR_STEP ** (top + np.arange(-1.0, 2))], 1
    top_price = replace(DayModel.white_noise(problem), convex=model.convex).top_wear_price
    paying = top_price * np.linspace(0, 1, _TRADING_PRICES)[1:-1] ** 2
    prices = np.r_[1e-4 * dearest, np.maximum(paying, 1e-4 * dearest), dearest / 2]
    return prices, int(np.abs(prices - worth / _WEAR_STEP).argmin())


def _pages(month: Month) -> dict[tuple[int, int], int]:
    """For each kind of day and stage, the day of the four weeks whose tables it takes.

    A kind that comes once a week has one page for all stages.
    """
    days, pages = np.arange(_DAYS), {}
    for kind in range(len(month.days)):
        own = days[month.kind_of_weekday[days % WEEK] == kind]
        for stage, day in enumerate(_STAGE_DAYS if len(own) > 4 else _STAGE_DAYS[1:2] * 3):
            pages[kind, stage] = int(own[np.abs(own - day).argmin()])
    return pages


def _padded(values: np.ndarray, filler: float) -> np.ndarray:
    """With `MOST_PEAKS` items on the last axis."""
    more = [(0, 0)] * (values.ndim - 1) + [(0, MOST_PEAKS - values.shape[-1])]
    return np.pad(values, more, constant_values=filler)


class MonthSolver:
    """Solves tables as they are asked for, since each takes a second or so.

    They are for a new battery. A faded one can follow them as shares of its capacity, whereas a new one
    that followed a smaller one's would start to charge too late.
    """

    def __init__(self, model: MonthModel, settings: SolverSettings) -> None:
        self.model, problem = model, model.problem
        self.wear_prices, self.likeliest_wear_index = _wear_prices(model)
        self.top_wear_price = float(self.wear_prices[-1] * _WEAR_STEP)
        fineness = math.sqrt(settings.charge_points / SolverSettings.charge_points)
        self._counts = [peak_counts(month.prices, _CELLS * fineness) for month in model.months]
        cheap = not any(map(len, self._counts))  # with no peaks to follow
        self._nodes = max(round(_NODES * math.sqrt(fineness)), 3) * (
            3 if cheap else 1 if model.convex and not model.chained else 2
        )
        aged = in_mid_life(problem) if model.as_released else problem
        self._stores = [store_of(aged, size) for size in derived(problem).capacities]
        self._ranges = [
            [peak_range(month, store, problem.connection.grid_charging) for month in model.months]
            for store in self._stores
        ]
        self._layout, self._places = self._lay_out()
        unpriced = replace(problem, battery=Battery(), battery_price=BatteryPrice(), discount_rate=0.0)
        unpriced = replace(unpriced, tariff=replace(problem.tariff, escalation=0.0))
        fit = model.weekends, model.residual, model.chained, model.as_released, model.convex
        self._key = derived(unpriced).digest, settings.charge_points, fit
        self._levels = {key: levels for key, levels in _kept.items() if key[0] == self._key}

    def tables_of(self, sizes: Iterable[int]) -> list[Table]:
        """At every wear price."""
        return [Table(size, index) for size in sizes for index in range(len(self.wear_prices))]

    def _lay_out(self) -> tuple[Layout, list[dict[int, slice]]]:
        """The layout; and for each month, the days whose tables are kept, with their place in it."""
        months, calendar = self.model.months, derived(self.model.problem).terms.days[:-1]
        page_of, pages, end = np.zeros((len(months), WEEK, 3), np.int64), [], 0
        kept: list[dict[int, slice]] = []
        for number, month in enumerate(months):
            kept.append({})
            for (kind, stage), day in _pages(month).items():
                if day not in kept[-1]:
                    atoms = month.days[kind].atoms
                    pages.append((number, end, edges_between(atoms), _padded(month.applies[kind], 0)))
                    kept[-1][day] = slice(end, end := end + atoms.size * int(self._counts[number].prod()))
                page_of[number, month.kind_of_weekday == kind, stage] = len(pages) - 1
        closing = np.flatnonzero(calendar["closes"])
        left = closing[np.searchsorted(closing, np.arange(len(calendar)))] - np.arange(len(calendar))
        stages = np.sum([left < days for days in _STAGE_ENDS], axis=0)
        by_page = map(np.array, zip(*pages, strict=True))
        charges = np.array([_padded(month.charges, -1) for month in months])
        counts = np.array([_padded(counts, 1) for counts in self._counts])
        page_of_day = page_of[self.model.month_of_day, calendar["weekday"], stages]
        return Layout._make([page_of_day, *by_page, charges, counts]), kept

    def _grid(self, size: int, number: int) -> Grid:
        (low, high), counts = self._ranges[size][number], self._counts[number]
        nodes = np.indices(counts.tolist()).reshape(len(counts), int(counts.prod())).T.copy()
        strides = counts.prod() // np.cumprod(counts)
        above = np.where(nodes < counts - 1, np.arange(len(nodes))[:, None] + strides, -1)
        spacing = (high - low) / (counts - 1)
        return Grid(self.model.months[number].prices, spacing, low + nodes * spacing, above)

    def _solve_month(self, size: int, wear: float, number: int, levels: np.ndarray) -> None:
        month, grid, store = self.model.months[number], self._grid(size, number), self._stores[size]
        physics, places = derived(self.model.problem).physics, self._places[number]
        plant = Plant(store, physics, wear, self.model.convex)
        rows = month.days[0].atoms.shape[1]
        worth = (
            min(day.price.min() for day in month.days) + wear
        ) / store.charge_efficiency  # of what is left
        closing = (grid.caps @ grid.prices)[:, None] - worth * np.linspace(0, store.usable_kwh, self._nodes)
        values = np.tile(closing, (rows, 1, 1))
        for day in range(_DAYS - 1, min(places) - 1, -1):
            kind = month.kind_of_weekday[day % WEEK]
            by_step = levels[places.get(day, slice(0))].reshape(-1, rows, len(closing), LEVELS)
            solve_peak_day(plant, grid, month.days[kind], month.applies[kind].copy(), values, by_step)

    def _solved(self, tables: Sequence[Table]) -> np.ndarray:
        """The levels of each."""
        length = max(place.stop for places in self._places for place in places.values())
        levels, jobs, fresh = np.zeros((len(tables), length, LEVELS), np.uint8), [], {}
        for (size, wear_index), own in zip(tables, levels, strict=True):
            wear = float(self.wear_prices[wear_index])
            key = self._key, self._stores[size], wear
            if (known := self._levels.get(key)) is None:
                jobs += [(size, wear, number, own) for number in range(len(self._counts))]
            else:
                own[:] = known
            fresh[key] = own
        list(threaded(lambda job: self._solve_month(*job), jobs))
        self._levels |= fresh
        _kept.clear()
        _kept.update(fresh if levels.nbytes <= _MOST_KEPT_BYTES else {})
        return levels

    def depths(self, size: int) -> np.ndarray:
        """The cuts that similar days advise, by page, step, row and node."""
        pages = []
        for month, places in zip(self.model.months, self._places, strict=True):
            by_kind = [cut_depths(month, kind, self._stores[size]) for kind in range(len(month.days))]
            pages += [by_kind[month.kind_of_weekday[day % WEEK]] for day in places]
        return np.array(pages)

    def thresholds(self, tables: Sequence[Table]) -> PeakThresholds:
        """With these tables. Any other follows the nearest in wear price, and then in size."""
        capacities, (sizes, wear_indices) = (
            derived(self.model.problem).capacities.copy(),
            np.transpose(tables),
        )
        low, high = (
            np.array([[_padded(r[end], end) for r in own] for own in self._ranges]) for end in range(2)
        )
        size_apart = np.abs(np.log(capacities[:, None] / capacities[sizes]))
        wear_apart = np.abs(np.arange(len(self.wear_prices))[:, None] - wear_indices)
        return PeakThresholds(
            capacities=capacities,
            wear_prices=self.wear_prices,
            layout=self._layout,
            low=low,
            spacing=(high - low) / np.maximum(self._layout.counts - 1, 1),
            table=(size_apart[:, None] + (1 + size_apart.max()) * wear_apart).argmin(axis=2),
            levels=self._solved(tables),
            physics=derived(self.model.problem).physics,
            adjustments=np.tile(AS_SOLVED, (len(tables), 1)),
        )

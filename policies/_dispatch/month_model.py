"""The months of a problem with demand charges: their kinds of day, and their peaks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    MONTH_DAYS,
    MONTH_STARTS,
    WEEK,
    Problem,
    derived,
    weekday_of,
)
from longcycle.envs._support import kernel
from longcycle.policies._dispatch.day_model import convex_prices
from longcycle.policies._dispatch.load_model import (
    LAG_HOURS,
    days_alike,
    drawn_days,
    fit_tail,
    kinds_of_weekdays,
    training_days_near,
)
from longcycle.policies._dispatch.marginal import demand_prices, marginal_prices, usual_month
from longcycle.policies._dispatch.priced_day import Day, Store

MOST_PEAKS = 3
_NEGLIGIBLE = 0.02  # of the month's prices per kW together
_WIDTHS = np.array([16, 24, 30, 30, 30, 26, 20, 14, 7, 3])  # of the load's bins, in 200ths
_SEASON_DAYS = 60  # a month is fitted on the days that are this near to its middle,
_ENOUGH_DAYS = 85  # or within as little as half of that, if that still gives about so many
_LAG_HOURS = 0.5  # of the persistence. A peak is set by one step, so the quick noise has to be right
_DRAWN_DAYS = 200  # from a chain, in place of recorded ones
_LOW_CHANCE = 1e-3  # that a month of independent days stays below a peak's range
_MARGIN = 0.35  # of the way from the hardest day's peak to that with no battery


class Month(NamedTuple):
    """A month of the year."""

    charges: np.ndarray  # the tariff's numbers of those that are planned for, the dearest first
    prices: np.ndarray  # of a kWh more in each one's highest step
    kind_of_weekday: np.ndarray
    days: list[Day]  # by kind
    applies: np.ndarray  # by kind, step and charge
    recorded: list[np.ndarray]  # by kind: the net loads that it was fitted on


@kernel
def least_caps(store: Store, net_load: np.ndarray, applies: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each day, the lowest import that a full battery which knew the day could hold in the window.

    It does not charge so as to pass the caps that `others` has for each step.
    """
    caps = np.zeros(len(net_load))
    for day in range(len(net_load)):
        low, high = 0.0, 0.0
        for step in range(net_load.shape[1]):
            high = max(high, net_load[day, step] * applies[day, step])
        for _ in range(12):
            cap, stored, holds = (low + high) / 2, store.usable_kwh, True
            for step in range(net_load.shape[1]):
                room = min(max(others[step] - net_load[day, step], 0.0), store.power_kwh)
                room = min(room, cap - net_load[day, step]) if applies[day, step] else room
                stored += min(room * store.charge_efficiency, room / store.discharge_efficiency)
                stored = min(stored, store.usable_kwh)
                holds &= stored >= 0 and room >= -store.power_kwh
            low, high = (low, cap) if holds else (cap, high)
        caps[day] = low
    return caps


def _forced(month: Month, store: Store, k: int, caps: np.ndarray) -> list[tuple[np.ndarray, int]]:
    """By kind of day in its window: the least peak `k` of each recorded day, and how many a month has."""
    found = []
    for kind, (applies, recorded) in enumerate(zip(month.applies, month.recorded, strict=True)):
        if applies[:, k].any():
            others = np.where(applies & (np.arange(len(caps)) != k), caps, np.inf).min(axis=1)
            least = least_caps(store, recorded, np.tile(applies[:, k], (len(recorded), 1)), others)
            found.append((least, 4 * (month.kind_of_weekday == kind).sum()))
    return found


def peak_range(month: Month, store: Store, grid_charging: bool) -> tuple[np.ndarray, np.ndarray]:
    """Between which imports, in kWh a step, each peak is worth following.

    A month is all but sure to have a day that forces the peak above the lower one, so the battery may
    draw that much from the first day on. The upper one is a little above what the hardest day forces
    while the other peaks, at their own hardest, hinder charging. Without `grid_charging`, a hard day may
    find the battery empty, so it is the peak with no battery.
    """
    peaks = range(len(month.charges))
    alone = [_forced(month, store, k, np.full(len(peaks), np.inf)) for k in peaks]
    low = np.array([max(np.quantile(caps, _LOW_CHANCE ** (1 / days)) for caps, days in own) for own in alone])
    hardest = np.array([max(caps.max() for caps, _ in own) for own in alone])
    hardest = np.array([max(caps.max() for caps, _ in _forced(month, store, k, hardest)) for k in peaks])
    tops = np.array([day.atoms[:, -1] for day in month.days])
    top = np.array([tops[month.applies[..., k]].max() for k in peaks])
    return low, np.maximum(
        hardest + (_MARGIN if grid_charging else 1.0) * np.maximum(top - hardest, 0),
        low + 0.2 * store.power_kwh,
    )


@dataclass(frozen=True)
class MonthModel:
    """A `Month` for each month of the year that the horizon has."""

    problem: Problem
    weekends: bool = True  # whether their loads are told from those of working days
    residual: bool = True  # whether a load says anything of the next
    chained: bool = False  # take the loads from the problem's chain, and fit nothing
    as_released: bool = False  # the model of the daily environments, whose rewards must never change
    convex: bool = True  # plan on `convex_prices`, and not on the tariff's own

    @cached_property
    def _calendar(self) -> np.ndarray:
        return derived(self.problem).terms.days[:-1]

    @cached_property
    def _weeks(self) -> dict[int, np.ndarray]:
        """For each month of the year, by weekday and step: mean price, mean export price and charges."""
        (price, export_price, row), weeks = (
            (convex_prices if self.convex else marginal_prices)(self.problem),
            {},
        )
        for month in np.unique(self._calendar["month"]).tolist():
            own, weekdays = self._calendar["month"] == month, self._calendar["weekday"]
            on = [own & (weekdays == weekday) for weekday in range(WEEK)]
            rows = [np.unique(row[days if days.any() else own]) for days in on]
            means = [[table[some].mean(axis=0) for some in rows] for table in (price, export_price)]
            weeks[month] = np.array([*means, derived(self.problem).terms.slots["charges"][month]])
        return weeks

    @cached_property
    def _prices(self) -> np.ndarray:
        return demand_prices(self.problem)

    @cached_property
    def month_of_day(self) -> np.ndarray:
        """Indices of `months`."""
        return np.searchsorted(list(self._weeks), self._calendar["month"])

    @cached_property
    def months(self) -> list[Month]:
        return [self._month(number) for number in self._weeks]

    def _month(self, number: int) -> Month:
        week, prices = self._weeks[number], self._prices[number]
        dearest = np.argsort(-prices, kind="stable")[:MOST_PEAKS]
        charges = dearest[prices[dearest] > _NEGLIGIBLE * prices.sum()]
        applies = week[2].astype(np.int64)[..., None] >> charges & 1 == 1
        load_kinds = kinds_of_weekdays(self.weekends, peaks=True)
        apart = [load_kinds[:, None], applies.reshape(WEEK, -1)]
        apart += list(week[:2]) if self.problem.tariff.rates else []  # a series differs on every weekday
        if self.problem.tariff.rates and not self.as_released:  # Friday night may have to buy for Saturday
            apart.append(np.roll(week[0, :, :1], -1, axis=0))
        _, firsts, kinds = np.unique(np.hstack(apart), axis=0, return_index=True, return_inverse=True)
        kinds, days, recorded = kinds.ravel(), [], []
        for kind, weekday in enumerate(firsts):
            atoms, moves, loads = self._loads(number, load_kinds, load_kinds[weekday])
            days.append(Day(atoms, moves, *week[:2, kinds == kind].mean(axis=1)))
            recorded.append(loads)
        per_kwh = prices[charges] / self.problem.step_hours
        return Month(charges, per_kwh, kinds, days, applies[firsts], recorded)

    def _loads(self, number: int, kinds: np.ndarray, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The atoms and moves of a kind of weekday in this month of the year, and some such days."""
        problem = self.problem
        if self.chained:
            own = (kinds.max() + 1) * number + kind
            atoms, moves = derived(problem).chain.atoms[own].copy(), derived(problem).chain.moves[own].copy()
            return atoms, moves, drawn_days(atoms, moves, _DRAWN_DAYS)
        middle = MONTH_STARTS[number] + MONTH_DAYS[number] / 2
        season = training_days_near(problem, middle, _SEASON_DAYS)
        if len(season) > _ENOUGH_DAYS and not self.as_released:
            season = training_days_near(
                problem, middle, round(_SEASON_DAYS * max(_ENOUGH_DAYS / len(season), 0.5))
            )
        recorded = problem.site.net_load[days_alike(problem, season, kinds, kind)]
        lag_hours = LAG_HOURS if self.as_released else _LAG_HOURS
        return *fit_tail(recorded, _WIDTHS, self.residual, lag_hours), recorded

    def notes(self) -> list[str]:
        """What a solver of this model has to own up to."""
        notes, most = [], max((self._prices[month] > 0).sum() for month in self._weeks)
        if most > MOST_PEAKS:
            notes.append(f"Up to {most} demand charges are in force at once. Planned on the dearest three.")
        if not self.problem.tariff.rates and len(convex_prices(self.problem).price) > WEEK:
            notes.append("Planned on each month's mean prices by kind of day, not on each day's own.")
        return notes


def peak_counts(prices: np.ndarray, cells: float) -> np.ndarray:
    """Points on each peak's grid: about `cells` in all, and more for the dearer charges."""
    if not len(prices):
        return np.zeros(0, np.int64)
    weights = np.sqrt(prices)
    scale = (cells / weights.prod()) ** (1 / len(prices))
    return np.clip(np.rint(scale * weights), 3, math.ceil(1.5 * math.sqrt(cells))).astype(np.int64)


def holdable_peaks(problem: Problem, store: Store) -> np.ndarray:
    """By month and demand charge, in kWh a step: the lowest peak that a usual month's days allow."""
    terms, site = derived(problem).terms, problem.site
    peaks = np.zeros((12, len(terms.charges)))
    for month, k in np.ndindex(peaks.shape):
        rows = usual_month(problem, month)
        applies = terms.slots["charges"][month, weekday_of(site.dates[rows])] >> k & 1 == 1
        peaks[month, k] = least_caps(store, site.net_load[rows], applies, np.full(site.steps, np.inf)).max()
    return peaks

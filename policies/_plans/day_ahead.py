"""A controller's short plan, on prices that it is told.

It runs to the end of tomorrow, or of the last day that has a told price. Loads follow a Markov chain that
is fitted to the training days, and wear has the long plan's price. With stored energy s,

    U_t(s, r) = E min [ min_u bill + wear_price·|u| + U_{t+1}(s', r),   demand prices·rise + U_t(s, r + 1) ],

where r counts how far the month's peaks have been let rise, all together, and import is held below them.
A peak starts where it stands, or at what the rest of the month is likely to force.
"""

import datetime
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    NO_LIMIT,
    LoadChain,
    PeakState,
    Physics,
    capacity_share,
    chain_classes,
    fit_chain,
    power_limit,
    read_only,
    weekday_of,
)
from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch import (
    Step,
    Store,
    charge_for,
    charge_range,
    corners,
    expect,
    gained,
    least_caps,
    step_back,
    step_cost,
    value_at,
)
from longcycle.policies._plans.outlook import Outlook, places_of

_NODES = 49  # of stored energy
_PEAK_NODES = 25  # where there are peaks to follow too
_RISES = np.linspace(0, 1, 5) ** 1.5  # as shares of the way to the highest load
_SEASON_DAYS = 31  # the training days nearest in the year, which show what a month's peaks will come to
_STRETCH = 0.25  # of loads above their mean, where peaks are billed: a few weeks understate the hardest day
_LOW_CHANCE = 0.3  # that the rest of a month forces no peak above where the plan starts it
_DOUBT = 3.0  # standard deviations of the daily peaks, by which that guess may be too high


class Told(NamedTuple):
    """By step, from today's first to the plan's last."""

    price: np.ndarray
    export_price: np.ndarray


class _Peaks(NamedTuple):
    """Imports are in kWh per step."""

    rises: np.ndarray  # above the peaks as they start; the first is 0
    price: float  # of a kWh of rise
    caps: np.ndarray  # by step and rise
    excess_prices: np.ndarray  # by step: of import above the cap that is not counted as a rise


class _Horizon(NamedTuple):
    atoms: np.ndarray  # by step and bin
    moves: np.ndarray
    told: Told
    peaks: _Peaks
    wear: float


@lean_kernel
def _step_at(horizon: _Horizon, step: int, rise: int, net_load_kwh: float) -> Step:
    return Step(
        net_load_kwh=net_load_kwh,
        price=horizon.told.price[step],
        export_price=horizon.told.export_price[step],
        wear=horizon.wear,
        cap_kwh=horizon.peaks.caps[step, rise],
        excess_price=horizon.peaks.excess_prices[step],
    )


@kernel
def _solve(physics: Physics, store: Store, horizon: _Horizon, first: int, values: np.ndarray) -> None:
    """Fill `values[step, bin, rise, node]`, the expected U after each step, from the last back to `first`."""
    given, peaks, bins = np.empty_like(values[0]), horizon.peaks, values.shape[1]
    for step in range(len(values) - 1, first, -1):
        for row in range(bins):
            for rise in range(len(peaks.rises) - 1, -1, -1):
                now, own = _step_at(horizon, step, rise, horizon.atoms[step, row]), given[row, rise]
                step_back(physics, store, now, values[step, row, rise], own)
                if rise + 1 < len(peaks.rises):
                    cost = peaks.price * (peaks.rises[rise + 1] - peaks.rises[rise])
                    for node in range(len(own)):
                        own[node] = min(own[node], cost + given[row, rise + 1, node])
        expect(horizon.moves[step], given.reshape(bins, -1), values[step - 1].reshape(bins, -1))


@lean_kernel
def _cost_of(
    physics: Physics, store: Store, peaks: _Peaks, now: Step, later: np.ndarray, stored: float, charge: float
) -> float:
    """The step's cost and U after it. What passes the cap is a rise or an excess, whichever costs less."""
    left, excess = stored + gained(store, charge), max(now.net_load_kwh + charge - now.cap_kwh, 0.0)
    cost = step_cost(physics, now, charge)
    after = value_at(later[0], store, left)
    risen = after + (peaks.price - now.excess_price) * excess
    for rise in range(len(peaks.rises) - 1):
        share = min(max(excess - peaks.rises[rise], 0.0) / (peaks.rises[rise + 1] - peaks.rises[rise]), 1.0)
        risen += share * (value_at(later[rise + 1], store, left) - value_at(later[rise], store, left))
    return cost + min(after, risen)


@kernel
def _best_charge(
    physics: Physics,
    store: Store,
    horizon: _Horizon,
    step: int,
    net_load: float,
    later: np.ndarray,
    stored: float,
) -> float:
    now = _step_at(horizon, step, 0, net_load)
    least, most = charge_range(physics, store, net_load)
    least, most = (
        max(least, charge_for(store, -stored)),
        min(most, charge_for(store, store.usable_kwh - stored)),
    )
    tried = [0.0, least, most]
    for charge in corners(physics, now):
        tried.append(charge)
    for node in range(4 * later.shape[1] - 3):
        tried.append(charge_for(store, store.usable_kwh * node / (4 * later.shape[1] - 4) - stored))
    best, lowest = 0.0, np.inf
    for charge in tried:
        if least <= charge <= most:
            cost = _cost_of(physics, store, horizon.peaks, now, later, stored, charge)
            if cost < lowest:
                best, lowest = charge, cost
    return best


class DayAhead:
    """The planner of one controller. It keeps its last plan, which serves until something changes."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self._chain: LoadChain = read_only(fit_chain(outlook.net_load, outlook.dates))
        self._forced: dict[tuple[int, Store], np.ndarray] = {}
        self._last: tuple[tuple, int, _Horizon, np.ndarray] | None = None

    def _forced_peaks(self, month: int, store: Store) -> np.ndarray:
        """By demand charge, the least peak of each training day that is near this month."""
        if (month, store) not in self._forced:
            outlook, rows = self._outlook, self._outlook.days_near(month, _SEASON_DAYS)
            windows = outlook.windows[month, weekday_of(outlook.dates[rows])]
            applies = [windows >> k & 1 == 1 for k in range(outlook.demand_prices.shape[1])]
            free = np.full(outlook.physics.steps, np.inf)
            self._forced[month, store] = np.array(
                [least_caps(store, outlook.net_load[rows], own, free) for own in applies]
            )
        return self._forced[month, store]

    def _starting_peaks(self, date: np.datetime64, last: np.datetime64, store: Store) -> np.ndarray:
        """By demand charge, what this date's month is likely to force after the `last` day.

        A guess that is too high by the battery's power loses the whole month, so a small one guesses lower.
        """
        month = date.astype("datetime64[M]")
        forced = self._forced_peaks(int(month.astype(np.int64) % 12), store)
        days_left = int(((month + 1).astype("datetime64[D]") - last).astype(np.int64)) - 1
        if days_left <= 0:
            return np.zeros(len(forced))
        likely = np.quantile(forced, _LOW_CHANCE ** (1 / days_left), axis=1)
        return np.maximum(likely - np.maximum(_DOUBT * forced.std(axis=1) - store.power_kwh, 0), 0)

    def _peaks(self, dates: np.ndarray, store: Store, peaks_kw: tuple[float, ...], top_kwh: float) -> _Peaks:
        """Days of the next month keep to where its peaks will start."""
        outlook, steps = self._outlook, len(dates) * self._outlook.physics.steps
        if not peaks_kw:
            return _Peaks(np.zeros(1), 0.0, np.full((steps, 1), NO_LIMIT), np.zeros(steps))
        months, hours = dates.astype("datetime64[M]").astype(np.int64) % 12, outlook.physics.step_hours
        prices, current = outlook.demand_prices[months] / hours, months == months[0]  # by day
        low = np.array([self._starting_peaks(date, dates[-1], store) for date in dates])
        low[current] = np.maximum(low[0], np.array(peaks_kw) * hours)
        rises = _RISES * max(top_kwh - low[0, prices[0] > 0].min(initial=top_kwh), 0.2 * store.power_kwh)
        windows = outlook.windows[months, weekday_of(dates), :, None] >> np.arange(len(peaks_kw)) & 1
        charged = windows * prices[:, None]  # by day, step and demand charge
        caps = (
            np.where(charged > 0, low[:, None], NO_LIMIT).min(axis=2)[..., None]
            + current[:, None, None] * rises
        )
        return _Peaks(rises, prices[0].sum(), caps.reshape(steps, -1), charged.sum(axis=2).ravel())

    def _planned(
        self,
        date: datetime.date,
        step: int,
        told: Told,
        store: Store,
        wear: float,
        peaks_kw: tuple[float, ...],
    ) -> tuple[_Horizon, np.ndarray]:
        key = date, len(told.price), store, wear, peaks_kw
        if self._last is not None:
            last_key, first, horizon, values = self._last
            same = (
                np.array_equal(old[step:], new[step:]) for old, new in zip(horizon.told, told, strict=True)
            )
            if last_key == key and first <= step and all(same):
                return horizon, values
        physics = self._outlook.physics
        dates = np.datetime64(date) + np.arange(len(told.price) // physics.steps)
        classes = chain_classes(places_of(dates), weekday_of(dates))
        atoms, moves = (np.concatenate(part[classes]) for part in self._chain)
        if peaks_kw:
            atoms += _STRETCH * np.maximum(atoms - (atoms @ moves[0, 0])[:, None], 0)
        horizon = _Horizon(atoms, moves, told, self._peaks(dates, store, peaks_kw, atoms.max()), wear)
        nodes = _PEAK_NODES if peaks_kw else _NODES
        values = np.empty((*atoms.shape, len(horizon.peaks.rises), nodes))
        # What is left at the end is worth what it would have cost at the last day's lowest price.
        worth = max(told.price[-physics.steps :].min() + wear, 0.0) / store.charge_efficiency
        worth = min(worth, max(told.price[-physics.steps :].max() - wear, 0.0) * store.discharge_efficiency)
        values[-1] = -worth * np.linspace(0, store.usable_kwh, nodes)
        _solve(physics, store, horizon, step, values)
        self._last = key, step, horizon, values
        return horizon, values

    def charge(self, date: datetime.date, state: PeakState, told: Told, wear: float) -> float:
        """The best charge for this step, in kWh."""
        physics, capacity = self._outlook.physics, state.capacity_kwh
        share = round(capacity_share(physics, state.health_kwh, capacity), 2)  # so that a plan lasts
        store = Store(
            usable_kwh=max(share, 0.01) * physics.usable_fraction * capacity,
            power_kwh=power_limit(physics, capacity),
            charge_efficiency=physics.charge_efficiency,
            discharge_efficiency=physics.discharge_efficiency,
        )
        horizon, values = self._planned(date, state.step, told, store, wear, state.peaks_kw)
        later = values[state.step, np.abs(horizon.atoms[state.step] - state.net_load_kwh).argmin()]
        stored = min(state.stored_kwh, store.usable_kwh)
        return _best_charge(physics, store, horizon, state.step, state.net_load_kwh, later, stored)

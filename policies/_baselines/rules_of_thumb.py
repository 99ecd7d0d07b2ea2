"""Rules of thumb, with their sizes and dates tuned on training scenarios."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import Physics, Problem, State, derived
from longcycle.envs._support import integer, lean_kernel
from longcycle.policies._baselines.targets import Targets, cap_at, targets_of
from longcycle.policies._baselines.tuning import tuned
from longcycle.policies._core import (
    DEMAND_CHARGES,
    Notes,
    Parts,
    UnsuitedError,
    checked_by,
    options_of,
    rule,
    rule_in_parts,
)
from longcycle.policies._dispatch import nearest
from longcycle.policies._plans import NEVER, Scope, Solution, scope_of, stored_as


@stored_as("timetable")
class _Timetable(NamedTuple):
    """Store all surplus; by tariff row and step, say when to buy energy and when to spend it."""

    row: np.ndarray
    fill_share: np.ndarray  # charge from the grid up to this share of the capacity
    discharge: np.ndarray  # 1 to cover the load, else 0
    charge_efficiency: float

    def on_prices(self, price: np.ndarray, physics: Physics, settings: Mapping[str, float]) -> "_Timetable":
        """The same rule, if every day had these prices."""
        row = np.zeros_like(self.row)
        row.flags.writeable = self.row.flags.writeable  # or its kernel would be compiled again
        shares = settings.get("fill_share", 0.0), settings.get("dear_share", 0.0)
        return _timetable_of(physics, price[None], row, *shares)


@lean_kernel
def _open_timetable(table: _Timetable, memory: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
    return table.fill_share[table.row[state.day]], table.discharge[table.row[state.day]]


@lean_kernel
def _read_timetable(page: tuple[np.ndarray, np.ndarray], step: int, net_load_kwh: float) -> Notes:
    return page[0][step], page[1][step], 0.0, 0.0


@lean_kernel
def _follow_timetable(table: _Timetable, notes: Notes, state: State) -> float:
    fill_share, discharge = notes[:2]
    missing = fill_share * state.capacity_kwh - state.stored_kwh
    cover = discharge * max(state.net_load_kwh, 0.0)
    return max(missing * (1.0 / table.charge_efficiency), -state.net_load_kwh, 0.0) - cover


rule_in_parts(_Timetable, Parts(_open_timetable, _read_timetable, _follow_timetable))


@stored_as("shaving")
class _Shaving(NamedTuple):
    """Hold each peak at its target. Below them, keep a reserve and follow a timetable with the rest."""

    timetable: _Timetable
    targets: Targets
    reserve: float  # share of the capacity
    discharge_efficiency: float

    def on_prices(self, price: np.ndarray, physics: Physics, settings: Mapping[str, float]) -> "_Shaving":
        return self._replace(timetable=self.timetable.on_prices(price, physics, settings))


@rule(_Shaving)
def _shave(table: _Shaving, memory: np.ndarray, state: Any) -> float:
    if state.health_kwh <= 0:
        return 0.0
    timetable, size = table.timetable, nearest(table.targets.capacities, state.capacity_kwh)
    row, net_load = timetable.row[state.day], state.net_load_kwh
    missing = (
        max(timetable.fill_share[row, state.step], table.reserve) * state.capacity_kwh - state.stored_kwh
    )
    spare = max(state.stored_kwh - table.reserve * state.capacity_kwh, 0.0) * table.discharge_efficiency
    cover = timetable.discharge[row, state.step] * min(max(net_load, 0.0), spare)
    wanted = max(missing * (1.0 / timetable.charge_efficiency), -net_load, 0.0) - cover
    return min(wanted, cap_at(table.targets, size, state) - net_load)


def _timetable_of(
    physics: Physics, price: np.ndarray, row: np.ndarray, fill: float, dear: float
) -> _Timetable:
    """Fill to a share of the usable capacity in cheap hours; discharge above a share of the price range."""
    low, high = price.min(axis=1, keepdims=True), price.max(axis=1, keepdims=True)
    cheap = (price <= low + 0.1 * (high - low)) & (
        price < high * physics.charge_efficiency * physics.discharge_efficiency
    )
    fill_share = cheap * fill * physics.usable_fraction
    discharge = (price >= low + dear * (high - low)) & (fill_share == 0)
    return _Timetable(row, fill_share, discharge.astype(np.float64), physics.charge_efficiency)


def _timetable(problem: Problem, fill: float, dear: float) -> _Timetable:
    arrays = derived(problem)
    return _timetable_of(arrays.physics, arrays.prices.price, arrays.prices.row, fill, dear)


def no_battery(problem: Problem) -> Solution:
    """Never buy a battery, and leave idle any that is in place."""
    scope = scope_of(problem, options_of(problem))._replace(days=None)  # it suits any other problem too
    return Solution("no_battery", _Idle(0.0), math.nan, scope=scope, renewal=NEVER, settings={})


@stored_as("idle")
class _Idle(NamedTuple):
    charge_kwh: float

    def on_prices(self, *prices: object) -> "_Idle":
        return self


@rule(_Idle)
def _stay_idle(table: _Idle, memory: np.ndarray, state: State) -> float:
    return table.charge_kwh


def _blind(problem: Problem) -> Scope:
    """Tuning allows for every option, but a timetable cannot see a peak."""
    return scope_of(problem, options_of(problem, but=(DEMAND_CHARGES,)))


def _check_options(scenarios: int, seed: int) -> None:
    integer("scenarios", scenarios, least=1)
    integer("seed", seed)


@checked_by(_check_options)
def self_consumption(problem: Problem, *, scenarios: int = 16, seed: int = 0) -> Solution:
    """Store solar surplus and spend it on the next load, tuned on `scenarios` training scenarios."""
    tables = partial(_timetable, problem, 0.0, 0.0)
    return tuned("self_consumption", problem, _blind(problem), {}, tables, scenarios, seed)


@checked_by(_check_options)
def time_of_use(problem: Problem, *, scenarios: int = 16, seed: int = 0) -> Solution:
    """Also fill up in the cheapest hours, and spend in the dearest; tuned likewise."""
    options: dict[str, Sequence[float]] = {
        "fill_share": (1.0, 0.85, 0.7, 0.5, 0.25, 0.0),
        "dear_share": (0.7, 0.9, 0.5, 0.3, 0.15, 0.0),
    }
    tables = partial(_timetable, problem)
    return tuned("time_of_use", problem, _blind(problem), options, tables, scenarios, seed)


@checked_by(_check_options)
def peak_shaving(problem: Problem, *, scenarios: int = 16, seed: int = 0) -> Solution:
    """Hold each demand charge's peak at a target, keep a reserve for that, and follow `time_of_use` above it.

    A target is the lowest peak that the battery could have held on the month's training days, plus a
    margin. It rises with any peak that gets past. The margins and the reserve are tuned with the rest.
    """
    if not problem.tariff.demand_charges:
        raise UnsuitedError("the tariff has no demand charges, so there is no peak to shave: use time_of_use")
    battery, targets = problem.battery, targets_of(problem)
    margins = (0.0, -0.6, -0.4, -0.25, -0.12, 0.1, 0.2, 0.35, 0.5, 0.75)
    options: dict[str, Sequence[float]] = {
        "reserve_share": (0.7, 1.0, 0.85, 0.5, 0.3, 0.15, 0.0),
        "margin": margins,
        "window_margin": margins if not targets.all_hours.all() else margins[:1],
        "fill_share": (1.0, 0.7, 0.0),
        "dear_share": (0.7, 0.3, 0.0),
    }

    def tables(reserve: float, margin: float, window_margin: float, fill: float, dear: float) -> _Shaving:
        moved = targets._replace(margins=np.where(targets.all_hours, margin, window_margin))
        reserve *= derived(problem).physics.usable_fraction
        return _Shaving(_timetable(problem, fill, dear), moved, reserve, battery.discharge_efficiency)

    scope = scope_of(problem, options_of(problem), reads_peaks=True)
    return tuned("peak_shaving", problem, scope, options, tables, scenarios, seed)

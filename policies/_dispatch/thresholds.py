"""Dispatch at a given wear price: four thresholds for each step.

A day closes on a potential, the worth of the energy left in store. It is found by value iteration
over successive days at the same wear price.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, State, derived
from longcycle.envs._support import lean_kernel, threaded
from longcycle.policies._core import SolverSettings
from longcycle.policies._dispatch.day_model import DayModel, store_of
from longcycle.policies._dispatch.priced_day import Routes, Store, node_values, solve_day, steer
from longcycle.policies._dispatch.switching import search_day, switched

_FULL = np.iinfo(np.uint16).max
_MOST_SWEEPS = 8


class Thresholds(NamedTuple):
    capacities: np.ndarray
    wear_prices: np.ndarray
    type_of_day: np.ndarray
    law_of_day: np.ndarray
    edges: np.ndarray  # by law and step: the net loads that separate the rows
    levels: np.ndarray  # by size, wear price, type, step, row and route; 65535 is full
    usable_fraction: float
    charge_efficiency: float
    discharge_efficiency: float
    worn_share: float = 1.0  # below 1, `levels` are for a new battery, and `worn_levels` for this capacity
    worn_levels: np.ndarray = np.zeros((0,) * 6, np.uint16)


class Page(NamedTuple):
    """The thresholds of one day, for one battery."""

    edges: np.ndarray
    levels: np.ndarray
    unit_kwh: float
    worn_levels: np.ndarray  # added in, unless their unit is 0
    worn_unit_kwh: float


class PricedDays(NamedTuple):
    thresholds: Thresholds
    potentials: np.ndarray  # by size, wear price, class (the horizon last) and node; 0 when empty
    costs: np.ndarray  # of a day that opens empty, by size, wear price and type


@lean_kernel
def nearest(values: np.ndarray, wanted: float) -> int:
    """Index of the closest value: of a size in `capacities`, or of a price in `wear_prices`."""
    best = 0
    for index in range(1, len(values)):
        if abs(values[index] - wanted) < abs(values[best] - wanted):
            best = index
    return best


@lean_kernel
def page_of(thresholds: Thresholds, size: int, wear_index: int, share: float, state: State) -> Page:
    """For a battery with this `share` of its capacity left. The indices are of sizes and wear prices.

    A threshold may be a number of kWh from empty, or from full, so it does not shrink in proportion to
    the capacity. It is interpolated between a new battery's and a worn one's, where the tables have both.
    """
    edges, kind = thresholds.edges[thresholds.law_of_day[state.day]], thresholds.type_of_day[state.day]
    levels = thresholds.levels[size, wear_index, kind]
    if thresholds.worn_share == 1:
        unit_kwh = thresholds.usable_fraction * (share * state.capacity_kwh) * (1.0 / _FULL)
        return Page(edges, levels, unit_kwh, levels, 0.0)
    worn = (1.0 - share) / (1.0 - thresholds.worn_share)
    unit_kwh = thresholds.usable_fraction * state.capacity_kwh * (1.0 / _FULL)
    worn_levels = thresholds.worn_levels[size, wear_index, kind]
    return Page(edges, levels, (1.0 - worn) * unit_kwh, worn_levels, worn * thresholds.worn_share * unit_kwh)


@lean_kernel
def levels_on(page: Page, step: int, net_load_kwh: float) -> Routes:
    """The four thresholds, in kWh."""
    row = np.uint64(0)
    for edge in range(page.edges.shape[1]):
        row += np.uint64(net_load_kwh > page.edges[step, edge])
    levels, unit = page.levels[step, row], page.unit_kwh
    if page.worn_unit_kwh > 0:
        worn, worn_unit = page.worn_levels[step, row], page.worn_unit_kwh
        return (
            unit * levels[0] + worn_unit * worn[0],
            unit * levels[1] + worn_unit * worn[1],
            unit * levels[2] + worn_unit * worn[2],
            unit * levels[3] + worn_unit * worn[3],
        )
    return unit * levels[0], unit * levels[1], unit * levels[2], unit * levels[3]


@lean_kernel
def charge_at(thresholds: Thresholds, size: int, wear_index: int, share: float, state: State) -> float:
    """The charge to request, in kWh, for a battery with this `share` of its capacity left."""
    page = page_of(thresholds, size, wear_index, share, state)
    levels = levels_on(page, state.step, state.net_load_kwh)
    return steer(
        switched(levels, state.stored_kwh),
        state,
        thresholds.charge_efficiency,
        thresholds.discharge_efficiency,
    )


def solve_priced_days(
    model: DayModel, settings: SolverSettings, edges: np.ndarray | None = None
) -> PricedDays:
    """Solve every type of day, for every size and wear price. A fitted model gives its rows' `edges`."""
    problem, wear_prices = model.problem, model.wear_prices(settings)
    days, sweep, types, rows = model.days, model.sweep, model.types, model.moves.shape[2]
    capacities, discount = derived(problem).capacities, derived(problem).price_weights[1]
    shape = (len(capacities), len(wear_prices))
    levels = np.empty((*shape, len(types), problem.steps, rows, 4), np.uint16)
    potentials = np.zeros((*shape, len(days) + 1, settings.charge_points))
    costs = np.empty((*shape, len(types)))

    battery = problem.battery
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    flat = [
        k
        for k, day in enumerate(days)
        if edges is not None and round_trip * day.price.max() <= day.price.min()
    ]

    def opening(store: Store, day: int, wear: float, closing: np.ndarray, found: np.ndarray) -> np.ndarray:
        """The cost to go at each node as a day opens. Its thresholds go to `found`, unless that is empty."""
        if not model.convex:
            return search_day(derived(problem).physics, store, days[day], wear, closing, found)
        found = found if len(found) else np.empty(levels.shape[3:])
        return node_values(solve_day(store, days[day], wear, closing, found), store.usable_kwh)

    def solve_size(size: int) -> None:
        store = store_of(problem, capacities[size])
        found = np.empty(levels.shape[2:])
        potential = np.zeros(potentials.shape[2:])
        deliverable = np.linspace(0, store.usable_kwh * store.discharge_efficiency, settings.charge_points)
        # Wear that is quite free would leave pointless cycling in a tie with idling.
        for index, wear in enumerate(np.maximum(wear_prices, 1e-6 * wear_prices[-1])):
            # The last wear price's potential is the first guess. On days too flat to trade, it may value
            # energy above all use, and a class that follows itself would then hoard for ever.
            for k in flat:
                potential[k] = np.maximum(potential[k], -max(days[k].price.max() - wear, 0) * deliverable)
            for _ in range(0 if settings.paper_shortcuts else _MOST_SWEEPS):
                before = potential.copy()
                for today, tomorrow in sweep:
                    values = opening(store, today, wear, discount * potential[tomorrow], found[0, :0])
                    potential[today] = values - values[0]
                if np.abs(potential - before).max() <= 2e-3 * np.abs(potential).max():
                    break
            for kind, (today, tomorrow) in enumerate(types):
                values = opening(store, today, wear, discount * potential[tomorrow], found[kind])
                costs[size, index, kind] = values[0]
            levels[size, index] = np.rint(found * (_FULL / store.usable_kwh))
            potentials[size, index] = potential

    list(threaded(solve_size, range(len(capacities))))
    thresholds = Thresholds(
        capacities.copy(),
        wear_prices,
        model.type_of_day,
        model.law_of_day.copy(),
        np.zeros((len(model.atoms), problem.steps, 0)) if edges is None else edges,
        levels,
        derived(problem).physics.usable_fraction,
        battery.charge_efficiency,
        battery.discharge_efficiency,
    )
    return PricedDays(thresholds, potentials, costs)


def thresholds_for(problem: Problem, settings: SolverSettings | None = None) -> Thresholds:
    """The white-noise model's thresholds, with no slow recursion."""
    model = DayModel.white_noise(problem)
    return solve_priced_days(model, model.affordable(settings or SolverSettings())).thresholds

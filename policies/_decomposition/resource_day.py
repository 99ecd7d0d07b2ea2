"""The resource decomposition's day: the least bill when wear may never exceed a budget.

The day opens empty. Storing y kWh and taking all of it out again wears y·(1/ηc + ηd), so the budget
is an allowance y on what is put in store, and the state is (stored, allowance) on a square lattice.
Charging moves along a diagonal and discharging along a column. The true value is convex in the
state, so interpolating along those lines errs on the high side.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import State, bill, derived
from longcycle.envs._support import called_kernel, lean_kernel, threaded
from longcycle.policies._core import SolverSettings, rule
from longcycle.policies._decomposition.health_recursion import DayTable, health_spacing
from longcycle.policies._decomposition.market import cycle_wear
from longcycle.policies._dispatch import (
    EXPORT,
    GRID,
    LOAD,
    SURPLUS,
    Day,
    DayModel,
    Store,
    marginal_costs,
    steer,
    store_of,
    toward,
)
from longcycle.policies._plans import CHOICE, SIZE, Plan, starts_day, stored_as, wear_price

_MOST_CELLS = 128  # a threshold is stored in one byte
_MOST_CYCLES = 3  # in a day's budget
_OPENING_STORED, _OPENING_HEALTH = CHOICE + 1, CHOICE + 2


class ResourceDays(NamedTuple):
    class_of_day: np.ndarray
    costs: np.ndarray  # by size, class and allowance, less the bill with no battery
    levels: np.ndarray  # by size, class, step, line and route, in cells
    cells: int  # across the usable capacity
    usable_fraction: float
    charge_efficiency: float
    discharge_efficiency: float


@called_kernel
def _best_node(values: np.ndarray, line: int, slant: int, cost: float, low: int, high: int) -> int:
    """The stored energy, in cells, that minimises value + cost·stored along a line of the lattice."""
    best, least = low, np.inf
    for stored in range(low, high + 1):
        total = values[stored, line - slant * stored] + cost * stored
        if total < least:
            best, least = stored, total
    return best


@lean_kernel
def _solve_day(store: Store, day: Day, levels: np.ndarray, later: np.ndarray, now: np.ndarray) -> None:
    """Take `later`, by stored energy and allowance, back to the morning. Fills `levels[step, line, route]`.

    `now` is scratch: the two swap an even number of times.
    """
    cells, allowances = len(later) - 1, later.shape[1]
    cell = store.usable_kwh / cells
    gain, loss = store.charge_efficiency, store.discharge_efficiency
    for step in range(len(day.price) - 1, -1, -1):
        price, export_price = day.price[step], day.export_price[step]
        costs = marginal_costs(
            store, price, export_price, 1e-9 * price + 1e-12
        )  # in a tie, spare the battery
        at = levels[step]
        for line in range(cells + allowances):
            for route in (GRID, SURPLUS):
                low, high = max(0, line - allowances + 1), min(line, cells)
                at[line, route] = _best_node(later, line, 1, costs[route] * cell, low, high)
        for line in range(allowances):
            at[line, LOAD] = _best_node(later, line, 0, price * (1 + 1e-9) * loss * cell, 0, cells)
            at[line, EXPORT] = _best_node(later, line, 0, costs[EXPORT] * cell, 0, cells)
        for stored in range(cells + 1):
            for left in range(allowances):
                up, down = at[stored + left], at[left]
                targets = (cell * up[GRID], cell * up[SURPLUS], cell * down[LOAD], cell * down[EXPORT])
                total, last, value = 0.0, np.nan, 0.0
                for atom in range(day.atoms.shape[1]):
                    net_load = day.atoms[step, atom]
                    charge = toward(targets, stored * cell, net_load, gain, loss)
                    charge = min(max(charge, -store.power_kwh), store.power_kwh)
                    if charge != last:
                        last = charge
                        moved = max(charge * gain, -charge / loss) / cell
                        whole = int(moved)
                        rise, spend = (1, 1) if charge > 0 else (-1, 0)
                        value = later[stored + rise * whole, left - spend * whole]
                        if moved - whole > 1e-9:
                            further = later[stored + rise * (whole + 1), left - spend * (whole + 1)]
                            value += (moved - whole) * (further - value)
                    total += day.moves[step, 0, atom] * (value + bill(net_load + charge, price, export_price))
                now[stored, left] = total
        later, now = now, later


def solve_resource_days(model: DayModel, settings: SolverSettings) -> ResourceDays:
    problem, days = model.problem, model.days
    battery, capacities = problem.battery, derived(problem).capacities
    cells = min(settings.charge_points - 1, _MOST_CELLS)
    possible = problem.steps * derived(problem).physics.power_share / cycle_wear(problem)
    allowances = int(cells * min(max(possible * 2 / 3, 1), _MOST_CYCLES)) + 1
    costs = np.empty((len(capacities), len(days), allowances))
    levels = np.zeros((len(capacities), len(days), problem.steps, cells + allowances, 4), np.uint8)

    def solve_size(size: int) -> None:
        store = store_of(problem, capacities[size])
        for kind, day in enumerate(days):
            values, scratch = np.zeros((2, cells + 1, allowances))
            _solve_day(store, day, levels[size, kind], values, scratch)
            costs[size, kind] = values[0]

    list(threaded(solve_size, range(len(capacities))))
    return ResourceDays(
        model.class_of_day,
        np.minimum.accumulate(costs - model.bills[:, None], axis=2),
        levels,
        cells,
        derived(problem).physics.usable_fraction,
        battery.charge_efficiency,
        battery.discharge_efficiency,
    )


def resource_table(model: DayModel, days: ResourceDays, settings: SolverSettings) -> DayTable:
    """The costs at budgets that are whole steps of the health grid. They are convex in the budget."""
    problem = model.problem
    spacing = health_spacing(problem, settings)
    budgets = np.arange(days.costs.shape[2]) * cycle_wear(problem) / days.cells
    step = spacing[0] / derived(problem).capacities[0]
    wanted = np.arange(0, min(budgets[-1], problem.battery.lifetime_throughput) + step, step)
    costs = np.array([[np.interp(wanted, budgets, day) for day in size] for size in days.costs])
    useful = costs <= costs[..., -1:] * (1 - 1e-9)
    zeros = np.zeros_like(spacing)
    return DayTable(
        spacing,
        spacing * (1 - 1e-9),
        zeros,
        days.class_of_day,
        np.zeros(costs.shape[:2]),
        costs,
        useful.argmax(axis=2) + 1,
        zeros.astype(np.int64),
        zeros,
        zeros,
        True,
    )


@stored_as("budgeted")
class BudgetedDispatch(NamedTuple):
    """Each morning choose the budget that the plan's wear price justifies, then keep within it."""

    plan: Plan
    days: ResourceDays


@rule(BudgetedDispatch)
def _dispatch(tables: BudgetedDispatch, memory: np.ndarray, state: State) -> float:
    if state.health_kwh <= 0:
        return 0.0
    plan, days = tables
    gain, loss = days.charge_efficiency, days.discharge_efficiency
    cell = days.usable_fraction * state.capacity_kwh / days.cells
    kind, allowances = days.class_of_day[state.day], days.costs.shape[2]
    if starts_day(plan, memory, state):
        costs = days.costs[int(memory[SIZE]), kind]
        per_cell = (wear_price(plan, int(memory[SIZE]), state) + 1e-9) * cell * (1 / gain + loss)
        best = 0
        for allowance in range(allowances):
            if costs[allowance] + per_cell * allowance < costs[best] + per_cell * best:
                best = allowance
        memory[CHOICE] = best * cell
        memory[_OPENING_STORED], memory[_OPENING_HEALTH] = state.stored_kwh, state.health_kwh
    worn, gained = memory[_OPENING_HEALTH] - state.health_kwh, state.stored_kwh - memory[_OPENING_STORED]
    left = min(max(memory[CHOICE] - (worn + gained * loss) * (1 / (1 / gain + loss)), 0.0), memory[CHOICE])
    at = days.levels[int(memory[SIZE]), kind, state.step]
    up = at[min(int((state.stored_kwh + left) * (1 / cell) + 0.5), days.cells + allowances - 1)]
    down = at[int(left * (1 / cell) + 0.5)]
    targets = (cell * up[GRID], cell * up[SURPLUS], cell * down[LOAD], cell * down[EXPORT])
    return min(steer(targets, state, gain, loss), left * (1 / gain))

"""One day of a month with wear priced in, by dynamic programming on the stored energy s and the peaks c:

    U_t(s, c) = E min_u [ bill(net load + u) + wear_price·|u| + U_{t+1}(s', max(c, net load + u)) ],

where only the peaks whose windows hold step t can rise, and the month closes on U = prices·c. U is
convex, so no search over u is needed. Below the peaks the best action moves toward a threshold, as on
a priced day. If that would raise a peak, either the battery holds the peak, or else the state is as
good as the one whose peak is a node higher, which has been solved already.

A *cell* is a node of the peaks' grid. Peaks are in kWh per step. U is interpolated between nodes, so it
is an estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import NO_LIMIT, Physics, bill, drawn
from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch.priced_day import Day, Store, marginal_costs, toward
from longcycle.policies._dispatch.search import Step, charge_range, expect
from longcycle.policies._dispatch.switching import fitted_levels, switched

SPILL = 4  # a fifth route: charge from surplus that the connection could not take
RESERVES = 5  # after the routes' thresholds, one for each peak: below it, let that peak rise
LEVELS = 8
FULL = 255
_LANES = 4
_TIE = 1e-6  # of the price


class Plant(NamedTuple):
    """The battery, its connection and the wear price."""

    store: Store
    physics: Physics
    wear: float
    convex: bool  # whether the prices are; if not, see `switching`


class Grid(NamedTuple):
    """The peaks. Arrays are indexed by peak last."""

    prices: np.ndarray
    spacing: np.ndarray
    caps: np.ndarray  # by cell
    above: np.ndarray  # by cell: the cell where that peak is a node higher, which comes later; or -1


@lean_kernel
def unhindered(
    levels: tuple, stored: float, net_load: float, export_kwh: float, gain: float, loss: float
) -> float:
    """The charge that moves toward the five thresholds, whatever it does to the peaks."""
    charge = toward(switched(levels[:SPILL], stored), stored, net_load, gain, loss)
    spilled = min((levels[SPILL] - stored) * (1.0 / gain), -net_load - export_kwh)
    return max(charge, spilled) if spilled > 0 else charge


@lean_kernel
def _threshold(values: np.ndarray, cost: float, spacing: float) -> float:
    """The s that minimises U(s) + cost·s."""
    node = 0
    while node < len(values) - 1 and values[node] - values[node + 1] > cost * spacing:
        node += 1
    return node * spacing


@lean_kernel
def _thresholds(plant: Plant, now: tuple[float, float, float], values: np.ndarray) -> tuple:
    """In a tie: buy late, store surplus, cover the load, do not export."""
    net_load, price, export_price = now
    costs = marginal_costs(plant.store, price, export_price, plant.wear)
    spacing, tie = plant.store.usable_kwh / (len(values) - 1), _TIE * abs(price)
    spill = _threshold(values, plant.wear / plant.store.charge_efficiency - tie, spacing)
    if not plant.convex:
        step = Step(net_load, price, export_price, plant.wear, NO_LIMIT, 0.0)
        return (*fitted_levels(plant.physics, plant.store, step, values), spill)
    return (
        _threshold(values, costs[0] + tie, spacing),
        _threshold(values, costs[1] - tie, spacing),
        _threshold(values, costs[2] + tie, spacing),
        _threshold(values, costs[3] - tie, spacing),
        spill,
    )


@lean_kernel
def _read(values: np.ndarray, cell: int, place: float) -> float:
    node = max(min(int(place), values.shape[1] - 2), 0)  # an index that cannot be negative is quicker
    return values[cell, node] + (place - node) * (values[cell, node + 1] - values[cell, node])


@lean_kernel
def _curvature_drop(values: np.ndarray, cell: int, place: float) -> float:
    """How far U lies below `_read`, by the lesser of its curvatures at the two nodes.

    Straight lines alone would blur the store by a little at every step, as if the load were less sure.
    """
    last = values.shape[1] - 2
    node = max(min(int(place), last), 0)
    left, right, part = max(node, 1), max(min(node + 1, last), 1), place - node
    bend = min(
        values[cell, left - 1] - 2 * values[cell, left] + values[cell, left + 1],
        values[cell, right - 1] - 2 * values[cell, right] + values[cell, right + 1],
    )
    return 0.5 * part * (1.0 - part) * max(bend, 0.0)


@lean_kernel
def _forced_rise(
    grid: Grid, applies: np.ndarray, later: np.ndarray, cell: int, place: float, kwh: float
) -> float:
    """What it adds to U that the import is `kwh` even so. Infinite where that passes the next node."""
    added = 0.0
    for k in range(len(applies)):
        excess, above = kwh - grid.caps[cell, k], grid.above[cell, k]
        if applies[k] and excess > 0:
            if above < 0:
                added += grid.prices[k] * excess
            elif excess > grid.spacing[k]:
                return np.inf
            else:
                added += excess / grid.spacing[k] * (_read(later, above, place) - _read(later, cell, place))
    return added


@lean_kernel
def _choose(
    plant: Plant, now: tuple[float, float, float], later: np.ndarray, room: float, choices: np.ndarray
) -> None:
    """By node: the charge that is wanted, that which `room` under the peaks allows, its place and its bill.

    This loop looks nothing up, so it runs in vector lanes. `choices` is padded to fill them.
    """
    (usable, _, gain, loss), (net_load, price, export_price) = plant.store, now
    spacing, levels = usable / (len(later) - 1), _thresholds(plant, now, later)
    (least, most), export_kwh = charge_range(plant.physics, plant.store, net_load), plant.physics.export_kwh
    wanted, charges, places, bills = choices[0], choices[1], choices[2], choices[3]
    for node in range(len(wanted)):
        stored = node * spacing
        wish = min(max(unhindered(levels, stored, net_load, export_kwh, gain, loss), least), most)
        charge = min(wish, max(room, least, -stored * loss))
        wanted[node], charges[node] = wish, charge
        places[node] = max(node + min(charge * gain, charge * (1.0 / loss)) * (1.0 / spacing), 0.0)
        bills[node] = bill(drawn(plant.physics, net_load, charge, export_price), price, export_price)


@lean_kernel
def _step_back(
    plant: Plant,
    grid: Grid,
    applies: np.ndarray,
    now: tuple[float, float, float],
    later: np.ndarray,
    choices: np.ndarray,
    out: np.ndarray,
) -> None:
    """U by cell and node, for one net load and its two prices, given the expected U after it."""
    for back in range(len(later)):
        cell, room = max(len(later) - 1 - back, 0), np.inf
        for k in range(len(applies)):
            room = min(room, grid.caps[cell, k] - now[0]) if applies[k] else room
        _choose(plant, now, later[cell], room, choices)
        for node in range(later.shape[1]):
            wanted, charge = choices[0, node], choices[1, node]
            place, value = choices[2, node], choices[3, node]
            value += (
                plant.wear * abs(charge) + _read(later, cell, place) - _curvature_drop(later, cell, place)
            )
            if charge > room:
                value += _forced_rise(grid, applies, later, cell, place, now[0] + charge)
            for k in range(len(applies) if wanted > room else 0):
                if applies[k] and grid.above[cell, k] >= 0:
                    value = min(value, out[grid.above[cell, k], node])
            out[cell, node] = value


@lean_kernel
def _cost_of_rising(
    grid: Grid, applies: np.ndarray, later: np.ndarray, cell: int, k: int, place: float
) -> float:
    """For each kWh by which peak `k` rises to its next node, taking along any peak that it passes."""
    cost, start = 0.0, grid.caps[cell, k]
    for j in range(len(applies)):
        share = min(max(1.0 - (grid.caps[cell, j] - start) / grid.spacing[k], 0.0), 1.0) * applies[j]
        if grid.above[cell, j] < 0:
            cost += share * grid.prices[j]
        else:
            rise = _read(later, grid.above[cell, j], place) - _read(later, cell, place)
            cost += share * rise / grid.spacing[j]
    return cost


@lean_kernel
def _reserve(
    plant: Plant, grid: Grid, applies: np.ndarray, price: float, later: np.ndarray, cell: int, k: int
) -> float:
    """The share of the store below which its energy is worth more than holding peak `k` at this node."""
    above, segments = grid.above[cell, k], later.shape[1] - 1
    per_kwh, before = segments / (plant.store.usable_kwh * plant.store.discharge_efficiency), 0.0
    for node in range(segments):
        fall = later[cell, node] - later[cell, node + 1] + later[above, node] - later[above, node + 1]
        gain = fall / 2 * per_kwh - (price - plant.wear)
        gain -= _cost_of_rising(grid, applies, later, cell, k, node + 0.5)
        if gain <= 0:
            return (node - 0.5 + before / (before - gain)) / segments if node else 0.0
        before = gain
    return 1.0


@kernel
def _note_levels(
    plant: Plant,
    grid: Grid,
    applies: np.ndarray,
    now: tuple[float, float, float],
    later: np.ndarray,
    out: np.ndarray,
) -> None:
    """The policy by cell, in 255ths of the store."""
    for cell in range(len(later)):
        levels = _thresholds(plant, now, later[cell])
        for route in range(RESERVES):
            out[cell, route] = round(levels[route] * (FULL / plant.store.usable_kwh))
        for k in range(len(applies)):
            if applies[k] and grid.above[cell, k] >= 0:
                out[cell, RESERVES + k] = round(FULL * _reserve(plant, grid, applies, now[1], later, cell, k))


@kernel
def solve_peak_day(
    plant: Plant, grid: Grid, day: Day, applies: np.ndarray, values: np.ndarray, levels: np.ndarray
) -> None:
    """Turn `values`, the closing U by row, cell and node, into the opening one.

    Unless `levels` is empty, fill `levels[step, row, cell]` with the policy.
    """
    given, rows = np.empty_like(values), len(values)
    choices = np.empty((4, _LANES * math.ceil(values.shape[2] / _LANES)))
    for step in range(len(day.price) - 1, -1, -1):
        for row in range(rows):
            now = (day.atoms[step, row], day.price[step], day.export_price[step])
            _step_back(plant, grid, applies[step], now, values[row], choices, given[row])
            if len(levels):
                _note_levels(plant, grid, applies[step], now, values[row], levels[step, row])
        expect(day.moves[step], given.reshape(rows, -1), values.reshape(rows, -1))

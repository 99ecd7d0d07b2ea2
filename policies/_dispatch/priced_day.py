"""One day with wear priced in, by dynamic programming on the stored energy s:

    J_t(s) = E min_u [ bill(net load + u) + wear_price·|u| + J_{t+1}(s') ],   J_T = closing value.

With 0 <= export price <= price every J_t is convex, so the best action is to move toward a
threshold, and no search over controls is needed. J_t is kept as its tangents at the nodes of a
uniform grid. Tangents lie below a convex function, so the result never exceeds the true J_0.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import State, bill
from longcycle.envs._support import kernel, lean_kernel

GRID, SURPLUS, LOAD, EXPORT = range(4)  # charge from the first two, discharge to the last two
Routes = tuple[float, float, float, float]  # a number for each of them
TIE = 1e-13
_STORED, _END, _LEAST, _MOST, _VALUE, _SLOPE = range(6)  # the rows of `moves`, whose columns are nodes
_Piece = tuple[float, float, float, float, float]  # its two corners, its threshold, the slope before, its own


class Store(NamedTuple):
    usable_kwh: float
    power_kwh: float
    charge_efficiency: float
    discharge_efficiency: float


class Day(NamedTuple):
    atoms: np.ndarray  # net load by step and atom, increasing
    moves: np.ndarray  # probabilities by step, row and atom; see DayModel
    price: np.ndarray
    export_price: np.ndarray
    grid_charging: bool = True
    battery_export: bool = True


@lean_kernel
def toward(levels: Routes, stored: float, net_load: float, gain: float, loss: float) -> float:
    """The charge that moves toward the four thresholds. `gain` and `loss` are the efficiencies."""
    surplus, load = max(-net_load, 0.0), max(net_load, 0.0)
    up = max(min((levels[SURPLUS] - stored) * (1.0 / gain), surplus), (levels[GRID] - stored) * (1.0 / gain))
    down = max(min((stored - levels[LOAD]) * loss, load), (stored - levels[EXPORT]) * loss)
    return up if up > 0 else -max(down, 0.0)


@lean_kernel
def steer(levels: Routes, state: State, gain: float, loss: float) -> float:
    """Move a real battery toward the thresholds, storing no more than its health can take out again."""
    returnable = max(state.health_kwh - state.stored_kwh * loss, 0.0) * (1.0 / (1.0 + gain * loss))
    return min(toward(levels, state.stored_kwh, state.net_load_kwh, gain, loss), returnable)


@lean_kernel
def marginal_costs(store: Store, price: float, export_price: float, wear: float) -> Routes:
    """What one more kWh in store costs, by each of the four routes."""
    return (
        (price + wear) / store.charge_efficiency,
        (export_price + wear) / store.charge_efficiency,
        (price - wear) * store.discharge_efficiency,
        (export_price - wear) * store.discharge_efficiency,
    )


@lean_kernel
def _crossing(tangents: np.ndarray, node: int, spacing: float) -> float:
    """Where the tangents of `node` - 1 and `node` meet. The rows are intercepts and slopes."""
    turn = tangents[1, node] - tangents[1, node - 1]
    meet = (tangents[0, node - 1] - tangents[0, node]) / turn if turn > 0 else 0.0
    return min(max(meet, (node - 1) * spacing), node * spacing)


@lean_kernel
def _threshold(tangents: np.ndarray, cost: float, usable: float) -> float:
    """The s that minimises J(s) + cost·s."""
    nodes = tangents.shape[1]
    for node in range(nodes):
        if tangents[1, node] + cost >= 0:
            return _crossing(tangents, node, usable / (nodes - 1)) if node else 0.0
    return usable


@lean_kernel
def _on_piece(stored: float, piece: _Piece, beyond: tuple[float, float, float]) -> tuple[float, float, float]:
    """The best move's end and the range of its slope: on this piece, unless they lie `beyond` it."""
    first, last, target, slope_before, slope = piece
    reached = stored + first >= target
    own = (target if reached else stored + first, slope if reached else slope_before, slope)
    return beyond if stored + last >= target else own


@lean_kernel
def _best_moves(store: Store, net_load: float, costs: Routes, levels: np.ndarray, moves: np.ndarray) -> None:
    """Fill in where the best move from each node ends, and the range of the slope there.

    The step's cost is convex in the change of s, with three pieces between four corners. The
    optimum either sits on a corner, where it takes its slope from J, or reaches the threshold of a
    piece, where it takes that piece's.
    """
    _, power, gain, loss = store
    if net_load >= 0:
        middle, low, high = LOAD, -min(net_load, power) / loss, 0.0
    else:
        middle, low, high = SURPLUS, 0.0, min(-net_load, power) * gain
    buying = (power * gain, high, levels[GRID], -np.inf, -costs[GRID])
    netting = (high, low, levels[middle], -costs[GRID], -costs[middle])
    selling = (low, -power / loss, levels[EXPORT], -costs[middle], -costs[EXPORT])
    for node in range(moves.shape[1]):
        stored = moves[_STORED, node]
        best = _on_piece(stored, selling, (stored + -power / loss, -costs[EXPORT], np.inf))
        best = _on_piece(stored, buying, _on_piece(stored, netting, best))
        moves[_END, node], moves[_LEAST, node], moves[_MOST, node] = best


@lean_kernel
def _read_ends(later: np.ndarray, usable: float, moves: np.ndarray) -> None:
    """Fill in J and its slope at the end of each move."""
    cells = later.shape[1] - 1
    per_kwh = cells / usable
    for node in range(cells + 1):
        end = moves[_END, node]
        below = np.uint64(min(int(end * per_kwh), cells - 1))
        above = below + np.uint64(1)
        left, right = later[0, below] + later[1, below] * end, later[0, above] + later[1, above] * end
        moves[_VALUE, node], moves[_SLOPE, node] = (
            max(left, right),
            later[1, below if left > right else above],
        )


@lean_kernel
def _tangents(
    store: Store, net_load: float, prices: tuple[float, float, float], moves: np.ndarray, out: np.ndarray
) -> None:
    """Of min_u [cost + J], for one net load."""
    price, export_price, wear = prices
    for node in range(moves.shape[1]):
        stored, rise = moves[_STORED, node], moves[_END, node] - moves[_STORED, node]
        charge = max(rise * (1.0 / store.charge_efficiency), rise * store.discharge_efficiency)
        value = moves[_VALUE, node] + (bill(net_load + charge, price, export_price) + wear * abs(charge))
        slope = min(max(moves[_SLOPE, node], moves[_LEAST, node]), moves[_MOST, node])
        out[0, node], out[1, node] = value - slope * stored, slope


@lean_kernel
def _step_back(
    store: Store,
    day: Day,
    step: int,
    wear: float,
    levels: np.ndarray,
    later: np.ndarray,
    moves: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill in the step's thresholds, and its tangents for each net load."""
    prices, rows = (day.price[step], day.export_price[step], wear), len(later)
    grid, surplus, load, export = marginal_costs(store, *prices)  # a route that is closed never pays
    costs = grid if day.grid_charging else np.inf, surplus, load, export if day.battery_export else -np.inf
    for row in range(rows):
        for route in range(4):  # in a tie: buy late, store surplus, cover the load, do not export
            nudge = TIE if route == GRID or route == LOAD else -TIE  # noqa: SIM109
            levels[row, route] = _threshold(later[row], costs[route] + nudge, store.usable_kwh)
    met = np.nan
    for atom in range(len(out)):
        net_load, row = day.atoms[step, atom], min(atom, rows - 1)
        within_power = min(max(net_load, -store.power_kwh), store.power_kwh)
        if rows > 1 or within_power != met:  # loads beyond the power limit share their moves
            met = within_power
            _best_moves(store, net_load, costs, levels[row], moves)
            _read_ends(later[row], store.usable_kwh, moves)
        _tangents(store, net_load, prices, moves, out[atom])


@lean_kernel
def _mix(weights: np.ndarray, given: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = 0.0
    for atom in range(len(weights)):
        weight = weights[atom]
        for k in range(len(out)):
            out[k] += weight * given[atom, k]


@kernel
def solve_day(store: Store, day: Day, wear: float, closing: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each node's tangent of J_0, (intercept, slope), given convex `closing` values at the nodes.

    Fills `levels[step, row, route]`.
    """
    nodes, rows, atoms = len(closing), day.moves.shape[1], day.moves.shape[2]
    usable, spacing = store.usable_kwh, store.usable_kwh / (nodes - 1)
    later, given, moves = (
        np.empty((rows, 2, nodes)),
        np.empty((atoms, 2, nodes)),
        np.empty((_SLOPE + 1, nodes)),
    )
    for node in range(nodes):
        # The last tangent is the one from the left.
        moves[_STORED, node] = min(node / ((nodes - 1) / usable), usable * (1 - 1e-13))
        left = min(node, nodes - 2)
        slope = (closing[left + 1] - closing[left]) / spacing
        for row in range(rows):
            later[row, 0, node], later[row, 1, node] = closing[left] - slope * left * spacing, slope
    mixed, parts = later.reshape(rows, 2 * nodes), given.reshape(atoms, 2 * nodes)
    for step in range(len(day.price) - 1, -1, -1):
        _step_back(store, day, step, wear, levels[step], later, moves, given)
        for row in range(rows):
            _mix(day.moves[step, row], parts, mixed[row])
    tangents = np.empty((nodes, 2))
    for node in range(nodes):
        tangents[node, 0], tangents[node, 1] = later[0, 0, node], later[0, 1, node]
    return tangents


def node_values(tangents: np.ndarray, usable_kwh: float) -> np.ndarray:
    return tangents[:, 0] + tangents[:, 1] * (np.arange(len(tangents)) * (usable_kwh / (len(tangents) - 1)))


@lean_kernel
def least_excess(tangents: np.ndarray, potential: np.ndarray, usable_kwh: float) -> float:
    """The minimum over s of J(s) - potential(s), where the potential is linear between nodes."""
    spacing = usable_kwh / (len(tangents) - 1)
    least = tangents[0, 0] - potential[0]
    for node in range(1, len(tangents)):
        for stored in (_crossing(tangents.T, node, spacing), node * spacing):
            opening = potential[node] + (potential[node - 1] - potential[node]) * (node - stored / spacing)
            least = min(least, tangents[node, 0] + tangents[node, 1] * stored - opening)
    return least

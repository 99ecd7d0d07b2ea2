"""One step back on a grid of stored energy, by search over the moves, for any prices:

    J_t(s) = min_u [ bill(net load + u) + wear_price·|u| + J_{t+1}(s') ].

Where export pays more than import, or prices are negative, J is not convex, and thresholds alone do not
find the best move. That move ends on a node, or at a corner of the step's cost, so only those are tried.
J is interpolated between nodes, which makes it an estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Physics, bill, drawn, within_connection
from longcycle.envs._support import lean_kernel, vector_kernel
from longcycle.policies._dispatch.priced_day import Store


class Step(NamedTuple):
    """What one step's cost depends on."""

    net_load_kwh: float
    price: float
    export_price: float
    wear: float
    cap_kwh: float  # import above this costs `excess_price` more
    excess_price: float


@lean_kernel
def step_cost(physics: Physics, step: Step, charge_kwh: float) -> float:
    grid_kwh = drawn(physics, step.net_load_kwh, charge_kwh, step.export_price)
    excess = step.excess_price * max(grid_kwh - step.cap_kwh, 0.0)
    return bill(grid_kwh, step.price, step.export_price) + step.wear * abs(charge_kwh) + excess


@lean_kernel
def charge_range(physics: Physics, store: Store, net_load_kwh: float) -> tuple[float, float]:
    """The least and the most charge that the power limit and the connection allow."""
    power = store.power_kwh
    return within_connection(physics, net_load_kwh, -power), within_connection(physics, net_load_kwh, power)


@lean_kernel
def corners(physics: Physics, step: Step) -> tuple[float, float, float]:
    """The charges, besides 0, at which the step's cost bends."""
    return -step.net_load_kwh, step.cap_kwh - step.net_load_kwh, -physics.export_kwh - step.net_load_kwh


@lean_kernel
def gained(store: Store, charge_kwh: float) -> float:
    """The change of stored energy."""
    return min(charge_kwh * store.charge_efficiency, charge_kwh / store.discharge_efficiency)


@lean_kernel
def charge_for(store: Store, gained_kwh: float) -> float:
    return max(gained_kwh / store.charge_efficiency, gained_kwh * store.discharge_efficiency)


@lean_kernel
def value_at(values: np.ndarray, store: Store, stored_kwh: float) -> float:
    place = stored_kwh * (len(values) - 1) / store.usable_kwh
    node = max(min(int(place), len(values) - 2), 0)
    return values[node] + (place - node) * (values[node + 1] - values[node])


@lean_kernel
def _try_move(later: np.ndarray, nodes: float, cost: float, out: np.ndarray) -> None:
    """Lower `out` wherever it is cheaper to move by so many nodes."""
    whole = math.floor(nodes)
    part, first = nodes - whole, max(-whole, 0)
    below, above, own = later[first + whole :], later[first + whole + (part > 0) :], out[first:]
    for node in range(min(len(own), len(above))):
        own[node] = min(own[node], cost + below[node] + part * (above[node] - below[node]))


@vector_kernel
def step_back(physics: Physics, store: Store, step: Step, later: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with J before the step, given J after it."""
    spacing, idle = store.usable_kwh / (len(later) - 1), step_cost(physics, step, 0.0)
    for node in range(len(out)):
        out[node] = idle + later[node]
    least, most = charge_range(physics, store, step.net_load_kwh)
    lowest = max(math.ceil(gained(store, least) / spacing), 1 - len(later))
    for nodes in range(lowest, min(math.floor(gained(store, most) / spacing) + 1, len(later))):
        _try_move(later, float(nodes), step_cost(physics, step, charge_for(store, nodes * spacing)), out)
    for charge in (least, most, *corners(physics, step)):
        if least <= charge <= most:
            _try_move(later, gained(store, charge) / spacing, step_cost(physics, step, charge), out)


@vector_kernel
def expect(moves: np.ndarray, given: np.ndarray, out: np.ndarray) -> None:
    """`out[row]` becomes the mean of the rows of `given`, by the chances `moves[row]`."""
    for row in range(len(out)):
        target = out[row]
        for place in range(len(target)):
            target[place] = 0.0
        for atom in range(len(given)):
            weight, source = moves[row, atom], given[atom]
            if weight > 0:
                for place in range(len(target)):
                    target[place] += weight * source[place]

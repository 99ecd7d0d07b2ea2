"""A duty: fixed thresholds for every day, followed by a virtual battery that never wears out.

After each step its stored energy moves at random to one of the two nearest nodes of the charge grid,
keeping its mean. It is then a Markov chain, and these sums to the horizon are exact:

    B_d(s) = E[ the day's discounted bill + B_{d+1}(s') ]
    R_d(s) = E[ the day's wear + R_{d+1}(s') ]
    U_d(s) = ( sd(the day's wear) + sd(R_{d+1}(s')) )² + E U_{d+1}(s')

Bills are less those with no battery. These are steps 1 and 2 of the proof by lives, in `docs/bounds.md`.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import NO_LIMIT, Physics, Problem, State, advance, billed, derived
from longcycle.envs._support import called_kernel, lean_kernel, vector_kernel
from longcycle.policies._dispatch import Day, Thresholds, toward

# The columns of B, R and U. A day's outcomes have the mean square of its wear in the third, and then
# the chance of closing at each node.
BILL, WEAR, SPREAD, _CHANCES = range(4)
_MOST_NODES = 65  # the work grows as their square, and more gain little


class Duty(NamedTuple):
    """B, R and U, by day from 0 to the horizon."""

    size: int
    from_empty: np.ndarray
    least: np.ndarray  # over the stored energy


class _Virtual(NamedTuple):
    physics: Physics  # with no fade, and only the usable energy that fade never takes
    capacity_kwh: float
    cell_kwh: float


@called_kernel
def _move(virtual: _Virtual, levels: np.ndarray, state: State) -> tuple[float, float, float]:
    """The bill and the wear of one step, and where it ends, in cells."""
    physics, targets = virtual.physics, (levels[0], levels[1], levels[2], levels[3])
    gain, loss = physics.charge_efficiency, physics.discharge_efficiency
    request = toward(targets, state.stored_kwh, state.net_load_kwh, gain, loss)
    if state.export_price < 0:
        request = max(request, -max(state.net_load_kwh, 0.0))
    done = advance(physics, state, request, 0.0, None)
    bill = done.energy_cost - billed(physics, state, 0.0, None)[0]
    return bill, abs(done.charge_kwh), done.stored_kwh / virtual.cell_kwh


@lean_kernel
def _day_outcomes(
    virtual: _Virtual, day: Day, levels: np.ndarray, later: np.ndarray, now: np.ndarray
) -> None:
    """Take `later` from midnight back to the morning. `now` is scratch: they swap an even number of times."""
    nodes = len(later)
    for step in range(len(day.price) - 1, -1, -1):
        price, export_price = day.price[step], day.export_price[step]
        for node in range(nodes):
            own, stored = now[node], node * virtual.cell_kwh
            for column in range(len(own)):
                own[column] = 0.0
            for atom in range(day.atoms.shape[1]):
                load, chance = day.atoms[step, atom], day.moves[step, 0, atom]
                state = State(
                    day=0,
                    step=0,
                    net_load_kwh=load,
                    price=price,
                    export_price=export_price,
                    stored_kwh=stored,
                    health_kwh=NO_LIMIT,
                    capacity_kwh=virtual.capacity_kwh,
                    quote=0.0,
                )
                bill, wear, place = _move(virtual, levels[step], state)
                below = min(int(place), nodes - 2)
                low, high, up = later[below], later[below + 1], chance * (place - below)
                for column in range(len(own)):
                    own[column] += (chance - up) * low[column] + up * high[column]
                own[BILL] += chance * bill
                own[WEAR] += chance * wear
                own[SPREAD] += wear * (chance * wear + 2 * ((chance - up) * low[WEAR] + up * high[WEAR]))
        later, now = now, later


@vector_kernel
def _day_back(outcomes: np.ndarray, weight: float, later: np.ndarray, now: np.ndarray) -> None:
    """B, R and U by node, from tomorrow's."""
    base = later[WEAR, 0]  # so that the square of R loses no digits
    for node in range(len(outcomes)):
        day, chances = outcomes[node], outcomes[node, _CHANCES:]
        bill = wear = square = spread = 0.0
        for end in range(len(chances)):
            more = later[WEAR, end] - base
            bill += chances[end] * later[BILL, end]
            wear += chances[end] * more
            square += chances[end] * more * more
            spread += chances[end] * later[SPREAD, end]
        today = math.sqrt(max(day[SPREAD] - day[WEAR] * day[WEAR], 0.0))
        deviation = today + math.sqrt(max(square - wear * wear, 0.0))
        now[BILL, node] = weight * day[BILL] + bill
        now[WEAR, node] = day[WEAR] + wear + base
        now[SPREAD, node] = deviation * deviation + spread


@lean_kernel
def _sum_days(
    outcomes: np.ndarray, of_day: np.ndarray, weights: np.ndarray, work: np.ndarray, out: Duty
) -> None:
    """`work` holds the sums by node of two days in turn, and starts at 0."""
    for day in range(len(of_day) - 1, -1, -1):
        now = work[day % 2]
        _day_back(outcomes[of_day[day]], weights[day], work[1 - day % 2], now)
        for column in range(len(now)):
            least = out.from_empty[day, column] = now[column, 0]
            for node in range(now.shape[1]):
                least = min(least, now[column, node])
            out.least[day, column] = least


class Duties:
    """Makes the duties of one problem from the price decomposition's thresholds."""

    def __init__(self, problem: Problem, thresholds: Thresholds, nodes: int) -> None:
        self.arrays, self.thresholds, self.nodes = derived(problem), thresholds, min(nodes, _MOST_NODES)
        self._first_days = np.unique(thresholds.type_of_day, return_index=True)[1]
        self._last: dict[tuple[int, ...], np.ndarray] = {}  # the next duty shares most of its days

    def _outcomes(self, size: int, wear_index: int, kind: int) -> np.ndarray:
        arrays, day = self.arrays, self._first_days[kind]
        laws, law, row = arrays.load_laws, arrays.load_class[day], arrays.prices.row[day]
        usable = arrays.physics.usable_fraction * (1 - arrays.physics.fade)
        usable_kwh = usable * arrays.capacities[size]
        physics = arrays.physics._replace(usable_fraction=usable, fade=0.0)
        virtual = _Virtual(physics, arrays.capacities[size], usable_kwh / (self.nodes - 1))
        levels = self.thresholds.levels[size, wear_index, kind, :, 0]
        outcomes = np.eye(self.nodes, _CHANCES + self.nodes, _CHANCES)
        _day_outcomes(
            virtual,
            Day(laws.atoms[law], laws.weights[law, :, None], *(part[row] for part in arrays.prices[:2])),
            levels * (usable_kwh / np.iinfo(levels.dtype).max),
            outcomes,
            np.empty_like(outcomes),
        )
        return outcomes

    def at(self, size: int, wear_price: float) -> Duty:
        """The duty whose wear has this price, in present value, on every day."""
        weights, grid = self.arrays.price_weights[:-1], self.thresholds.wear_prices
        index = np.searchsorted((grid[1:] + grid[:-1]) / 2, wear_price / weights)
        kinds = len(self._first_days)
        codes, of_day = np.unique(index * kinds + self.thresholds.type_of_day, return_inverse=True)
        keys = [(size, *divmod(code, kinds)) for code in codes.tolist()]
        self._last = {key: self._last[key] if key in self._last else self._outcomes(*key) for key in keys}
        duty, work = Duty(size, *np.zeros((2, len(weights) + 1, 3))), np.zeros((2, 3, self.nodes))
        _sum_days(np.array(list(self._last.values())), of_day, weights, work, duty)
        return duty

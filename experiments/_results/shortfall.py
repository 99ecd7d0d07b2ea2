"""What the planners lose where export earns more than import costs.

They plan as if export earned no more than the price. Here a fine dynamic programme, which knows the week,
plans some recorded weeks once in that way and once on the true prices. Both plans are billed truly. It is
an estimate: of energy charges alone, with wear priced at the battery's price over its throughput.
"""

from dataclasses import dataclass

import numpy as np

from longcycle.envs._model import (
    WEEK,
    YEAR,
    Physics,
    Problem,
    State,
    advance,
    derived,
    power_limit,
    purchase_price,
)
from longcycle.envs._support import kernel
from longcycle.experiments._results.bills import recorded_days

_WEEKS = 4
_NODES = 161
_ACTIONS = 41


@dataclass(frozen=True)
class Shortfall:
    """The `share` of the best saving that is missed with this size on so many weeks, and its amount."""

    weeks: int
    size_kwh: float
    share: float
    per_year: float


@kernel
def _best_step(physics: Physics, state: State, wear_price: float, later: np.ndarray) -> tuple[float, float]:
    """The least cost to go, and the charge that has it. The last charge tried cancels the load."""
    limit, cell = (
        power_limit(physics, state.capacity_kwh),
        physics.usable_fraction * state.capacity_kwh / (_NODES - 1),
    )
    least, best = np.inf, 0.0
    for action in range(_ACTIONS + 1):
        request = limit * (2 * action / (_ACTIONS - 1) - 1) if action < _ACTIONS else -state.net_load_kwh
        done = advance(physics, state, request, 0.0, None)
        node = min(int(done.stored_kwh / cell), _NODES - 2)
        after = later[node] + (done.stored_kwh / cell - node) * (later[node + 1] - later[node])
        total = done.energy_cost + wear_price * abs(done.charge_kwh) + after
        if total < least:
            least, best = total, done.charge_kwh
    return least, best


@kernel
def week_saving(
    physics: Physics, size_kwh: float, wear_price: float, true: np.ndarray, planned: np.ndarray
) -> float:
    """What a new, empty battery saves, less its wear. A row has a net load, a price and an export price."""
    health, usable = size_kwh * physics.lifetime_throughput, physics.usable_fraction * size_kwh
    values = np.zeros((len(true) + 1, _NODES))
    for step in range(len(true) - 1, -1, -1):
        load, price, export_price = planned[step]
        for node in range(_NODES):
            state = State(
                0, 1, load, price, export_price, usable * node / (_NODES - 1), health, size_kwh, 0.0
            )
            values[step, node] = _best_step(physics, state, wear_price, values[step + 1])[0]
    saving = stored = 0.0
    for step in range(len(true)):
        load, price, export_price = planned[step]
        state = State(0, 1, load, price, export_price, stored, health, size_kwh, 0.0)
        charge = _best_step(physics, state, wear_price, values[step + 1])[1]
        state = State(0, 1, load, true[step, 1], true[step, 2], stored, health, size_kwh, 0.0)
        done, idle = advance(physics, state, charge, 0.0, None), advance(physics, state, 0.0, 0.0, None)
        saving += idle.energy_cost - done.energy_cost - wear_price * abs(done.charge_kwh)
        stored = done.stored_kwh
    return saving


def dispatch_shortfall(problem: Problem, size_kwh: float) -> Shortfall | None:
    """None if export never earns more than import costs."""
    arrays = derived(problem)
    if not (arrays.prices.export_price > arrays.prices.price).any():
        return None
    days, physics = recorded_days(problem), arrays.physics
    weeks = np.unique(np.vstack(arrays.record[1:]), axis=0)
    count = min(_WEEKS, len(weeks))
    wear_price = purchase_price(physics, arrays.forecast[0], size_kwh) / (
        size_kwh * physics.lifetime_throughput
    )
    best = missed = 0.0
    for rows in weeks[((np.arange(count) + 0.5) * len(weeks) / count).astype(np.int64)]:
        true = np.stack([series[rows] for series in days[:3]], axis=-1).reshape(-1, 3)
        clipped = true.copy()
        clipped[:, 2] = np.minimum(true[:, 2], true[:, 1])
        possible, made = (week_saving(physics, size_kwh, wear_price, true, plan) for plan in (true, clipped))
        best, missed = best + max(possible, made), missed + max(possible - made, 0.0)
    share = missed / best if best > 0 else 0.0
    return Shortfall(count, size_kwh, share, missed * YEAR / (WEEK * count))

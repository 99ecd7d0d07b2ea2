"""How deep to cut a load that would raise a peak, judged by how similar recorded days went on.

The month's grids span the load's whole range, and its tables expect the peaks that were recorded. A small
battery beside a smooth load needs neither: it has to find the top of today's curve. This table is relative
to the present load, and so works at any scale. For the stored energy s it holds the discharge d that
minimises

    Σ over similar days j, and charges k:   price_k · max( -d, rise_jk(s - d) )

where rise_jk is how far above its present load day j would have taken peak k in the rest of the day, had
the battery known that day. For a charge whose window opens later, only the rise counts.
"""

import numpy as np

from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch.month_model import Month
from longcycle.policies._dispatch.priced_day import Store

DEEPEST = 24  # a discharge at the power limit; the negative of it is a charge
_NODES = 13  # of the stored energy
_CAPS = 16  # that are tried for each day, from its highest load down to what the power limit allows
_NEVER = 1e30
_SIMILAR = (3, 6, 12)  # so many of the days nearest in load are taken in turn, so the nearest count thrice


@kernel
def _rises(
    store: Store, net_load: np.ndarray, applies: np.ndarray, now: int, k: int, out: np.ndarray
) -> None:
    """By node of the energy that step `now` leaves: the lowest peak `k` of the later steps, less its load."""
    usable, power, gain, loss = store
    top, needs = -_NEVER, np.zeros(_CAPS)
    for step in range(now + 1, len(net_load)):
        top = max(top, net_load[step]) if applies[step, k] else top
    spacing = min(power, usable * loss) / (_CAPS - 1)
    for step in range(len(net_load) - 1, now, -1):
        most = power
        for other in range(applies.shape[1]):  # charging must not pass the present load in another window
            if other != k and applies[now, other] and applies[step, other]:
                most = min(most, max(net_load[now] - net_load[step], 0.0))
        highest_room = top - net_load[step] if applies[step, k] else _NEVER
        for cap in range(_CAPS):
            room = min(highest_room - cap * spacing, most)
            need = max(needs[cap] - min(room * gain, room * (1.0 / loss)), 0.0)
            needs[cap] = need if needs[cap] <= usable else max(need, needs[cap])  # too much, and it stays so
    cap = 0
    for node in range(len(out)):
        stored = usable * node / (len(out) - 1)
        while cap < _CAPS - 1 and needs[cap + 1] <= stored:
            cap += 1
        part = (stored - needs[cap]) / (needs[cap + 1] - needs[cap]) if cap < _CAPS - 1 else 0.0
        out[node] = top - (cap + part) * spacing - net_load[now] if top > -_NEVER else -usable - power


@lean_kernel
def _cost(
    store: Store,
    rises: np.ndarray,
    days: np.ndarray,
    prices: np.ndarray,
    applies: np.ndarray,
    node: int,
    depth: int,
) -> float:
    """The sum in this module's equation. `rises` are by recorded day, charge and node."""
    discharge = store.power_kwh * depth / DEEPEST
    taken = max(discharge / store.discharge_efficiency, discharge * store.charge_efficiency)
    place = node - taken * (_NODES - 1) / store.usable_kwh
    place = min(max(place, 0.0), _NODES - 1.0)
    below, cost = min(int(place), _NODES - 2), 0.0
    for day in days:
        for k in range(len(prices)):
            rise = rises[day, k, below] + (place - below) * (rises[day, k, below + 1] - rises[day, k, below])
            cost += prices[k] * (max(rise, -discharge) if applies[k] else rise)
    return cost + 1e-6 * prices[0] * abs(discharge)  # in a tie, rest


@kernel
def _fill(
    store: Store,
    recorded: np.ndarray,
    applies: np.ndarray,
    prices: np.ndarray,
    similar: np.ndarray,
    out: np.ndarray,
) -> None:
    rises = np.empty((len(recorded), len(prices), _NODES))
    for step in range(len(out)):
        for day in range(len(recorded)):
            for k in range(len(prices)):
                _rises(store, recorded[day], applies, step, k, rises[day, k])
        for row in range(out.shape[1]):
            days, depth = similar[step, row], -DEEPEST
            for node in range(_NODES):  # the cost is convex, and more energy never makes a cut shallower
                cost = _cost(store, rises, days, prices, applies[step], node, depth)
                while depth < DEEPEST:
                    deeper = _cost(store, rises, days, prices, applies[step], node, depth + 1)
                    if deeper > cost:
                        break
                    depth, cost = depth + 1, deeper
                out[step, row, node] = depth


def cut_depths(month: Month, kind: int, store: Store) -> np.ndarray:
    """For one kind of day, by step, row of the load and node of the stored energy."""
    recorded, atoms = month.recorded[kind], month.days[kind].atoms
    depths = np.zeros((*atoms.shape, _NODES), np.int8)
    if month.applies[kind].any():
        nearest = np.abs(atoms[:, :, None] - recorded.T[:, None, :]).argsort(axis=2, kind="stable")
        similar = np.concatenate([nearest[..., :count] for count in _SIMILAR], axis=2)
        _fill(store, recorded, month.applies[kind].copy(), month.prices, similar, depths)
    return depths

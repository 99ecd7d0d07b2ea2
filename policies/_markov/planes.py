"""One day of a Markov chain with a demand charge, bounded from below by planes.

With s the stored energy and p the month's peak so far, the cost to go of a step whose load is known is

    J(s, p) = min over u, p' >= max(p, import), s' <= s + stored(u) of  bill(u) + λ·|u| + E J'(s', p').

Given a plane  a - w·s' + r·p'  under E J' with w >= 0, and any weight μ >= 0 on import,

    a + min_u [ bill(u) + λ·|u| + μ·import(u) - w·stored(u) ]  -  w·s  +  (r - μ)·p

is a plane under J, provided that r - μ >= 0. Mixtures of planes are planes too. Each node of a grid over
(p, s) keeps one. All that chooses the mixtures and the weights affects only how tight the result is.
Bills are less the bill with no battery.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch import Day, Store

# A plane is HEIGHT - WORTH·s + RISE·p - ROOM·(usable energy - that of the `Store` that was solved).
HEIGHT, WORTH, RISE, ROOM = range(4)
Plane = tuple[float, float, float, float]
_ROUNDING = 1e-9
_UNCAPPED = 1e100
_ROUTES = 6  # charge above the cap, under it, and from surplus; discharge above it, under it, and to export


class Priced(NamedTuple):
    """What a day is solved for."""

    store: Store
    wear_price: float
    midnight_worth: float  # at which a day buys its opening store, and sells its closing one; at least 0
    peak_price: float  # of a kWh more in the month's highest step
    caps: np.ndarray  # the grid's peaks, rising from at least 0
    highest_peak: float  # that can occur
    nodes: int  # of the grid of stored energy


class _Step(NamedTuple):
    net_load: float
    price: float
    export_price: float
    cap: float


@lean_kernel
def _at_worth(planes: np.ndarray, cap: int, node: int, worth: float, usable: float) -> Plane:
    """A plane with exactly this worth, mixed from those of `node` and the node before it.

    Raising a plane's worth lowers it, since s >= 0. Lowering its worth is paid for at s = usable.
    """
    low, high = max(node - 1, 0), min(node, planes.shape[2] - 1)
    apart = planes[WORTH, cap, low] - planes[WORTH, cap, high]
    share = min(max((worth - planes[WORTH, cap, high]) / apart, 0.0), 1.0) if apart > 0 else 0.0
    rest = 1.0 - share
    lowered = max(planes[WORTH, cap, high] + share * apart - worth, 0.0)
    return (
        share * planes[HEIGHT, cap, low] + rest * planes[HEIGHT, cap, high] - usable * lowered,
        worth,
        share * planes[RISE, cap, low] + rest * planes[RISE, cap, high],
        share * planes[ROOM, cap, low] + rest * planes[ROOM, cap, high] + lowered,
    )


@lean_kernel
def _before_step(priced: Priced, step: _Step, plane: Plane) -> Plane:
    """The plane before the step, as a function of s and of the peak after it."""
    power, load = priced.store.power_kwh, step.net_load
    charged = plane[WORTH] * priced.store.charge_efficiency - priced.wear_price
    discharged = plane[WORTH] * (1.0 / priced.store.discharge_efficiency) + priced.wear_price
    weight = min(max((discharged if load > step.cap else charged) - step.price, 0.0), priced.peak_price)
    weight = 0.0 if load + power <= step.cap else priced.peak_price if load - power > step.cap else weight
    price, surplus, own = step.price + weight, min(max(-load, 0.0), power), min(max(load, 0.0), power)
    gained = surplus * max(charged - step.export_price, 0.0) + (power - surplus) * max(charged - price, 0.0)
    gained += own * max(price - discharged, 0.0) + (power - own) * max(step.export_price - discharged, 0.0)
    return plane[HEIGHT] + weight * max(load, 0.0) - gained, plane[WORTH], plane[RISE] - weight, plane[ROOM]


@lean_kernel
def _list_routes(priced: Priced, step: _Step, routes: np.ndarray) -> int:
    """Rows of (the worth above which a route is taken, the kWh that it adds to the store), dearest first."""
    power, gain, loss = (
        priced.store.power_kwh,
        priced.store.charge_efficiency,
        priced.store.discharge_efficiency,
    )
    load, wear, dear = step.net_load, priced.wear_price, step.price + priced.peak_price
    surplus, own = min(max(-load, 0.0), power), min(max(load, 0.0), power)
    under, over = max(min(step.cap - load, power) - surplus, 0.0), min(max(load - step.cap, 0.0), power)
    prices = (dear, step.price, step.export_price)
    kwh = (power - surplus - under, under, surplus, over, own - over, power - own)
    count = 0
    for route in range(_ROUTES):  # the order is right as it stands, since no load lies in all three bands
        if kwh[route] > 0:
            charges = route < 3
            worth = (prices[route] + wear) * (1.0 / gain) if charges else (prices[route - 3] - wear) * loss
            routes[count, 0] = max(worth, 0.0)
            routes[count, 1] = kwh[route] * (gain if charges else 1.0 / loss)
            count += 1
    return count


@lean_kernel
def _fill_row(
    priced: Priced, step: _Step, later: np.ndarray, cap: int, routes: np.ndarray, out: np.ndarray
) -> None:
    """The planes of one cap's nodes.

    As the worth falls, the best closing store rises from plane to plane of `later`, and the best move falls
    from route to route. Their difference is the opening store for which that worth is the right one.
    """
    nodes, usable, peak = priced.nodes, priced.store.usable_kwh, priced.caps[cap]
    spacing, count = usable / (nodes - 1), _list_routes(priced, step, routes)
    closing, move = 0.0, priced.store.power_kwh * priced.store.charge_efficiency
    node = following = route = 0
    while node < nodes:
        if following < nodes and (route == count or later[WORTH, cap, following] >= routes[route, 0]):
            worth, closing = later[WORTH, cap, following], usable
            following += 1
            if following < nodes:
                drop = later[HEIGHT, cap, following - 1] - later[HEIGHT, cap, following]
                drop += peak * (later[RISE, cap, following - 1] - later[RISE, cap, following])
                apart = worth - later[WORTH, cap, following]
                closing = min(
                    max(drop / apart if apart > 0 else 0.0, (following - 1) * spacing), following * spacing
                )
        else:
            worth, move = routes[route, 0], move - routes[route, 1]
            route += 1
        reach = _UNCAPPED if following == nodes and route == count else closing - move
        if node * spacing <= reach:
            plane = _before_step(priced, step, _at_worth(later, cap, following, worth, usable))
            while node < nodes and node * spacing <= reach:
                out[HEIGHT, cap, node], out[WORTH, cap, node] = plane[HEIGHT], plane[WORTH]
                out[RISE, cap, node], out[ROOM, cap, node] = plane[RISE], plane[ROOM]
                node += 1


@lean_kernel
def _let_peak_rise(planes: np.ndarray, highest_peak: float) -> None:
    """Replace each plane that falls with the peak by a level mixture of it and the next cap's."""
    top = planes.shape[1] - 1
    for node in range(planes.shape[2]):
        if planes[RISE, top, node] < 0:
            planes[HEIGHT, top, node] += planes[RISE, top, node] * highest_peak
            planes[RISE, top, node] = 0.0
    for cap in range(top - 1, -1, -1):
        for node in range(planes.shape[2]):
            if planes[RISE, cap, node] < 0:
                share = planes[RISE, cap + 1, node] / (planes[RISE, cap + 1, node] - planes[RISE, cap, node])
                for part in range(4):
                    above = planes[part, cap + 1, node]
                    planes[part, cap, node] = above + share * (planes[part, cap, node] - above)
                planes[RISE, cap, node] = 0.0


@lean_kernel
def _take_if_higher(
    planes: np.ndarray, own: tuple[int, int], other: tuple[int, int], peak: float, stored: float
) -> None:
    above = planes[HEIGHT][other] - planes[HEIGHT][own] + (planes[RISE][other] - planes[RISE][own]) * peak
    if above > (planes[WORTH][other] - planes[WORTH][own]) * stored + _ROUNDING:
        for part in range(4):
            planes[part][own] = planes[part][other]


@lean_kernel
def _share_planes(priced: Priced, planes: np.ndarray) -> None:
    """Give each node a neighbour's plane where that is higher there than its own."""
    caps, nodes, spacing = len(priced.caps), priced.nodes, priced.store.usable_kwh / (priced.nodes - 1)
    for cap in range(caps):
        peak = priced.caps[cap]
        for node in range(nodes):
            if cap:
                _take_if_higher(planes, (cap, node), (cap - 1, node), peak, node * spacing)
            if cap < caps - 1:
                _take_if_higher(planes, (cap, node), (cap + 1, node), peak, node * spacing)
        for node in range(1, nodes):
            _take_if_higher(planes, (cap, node), (cap, node - 1), peak, node * spacing)
        for node in range(nodes - 2, -1, -1):
            _take_if_higher(planes, (cap, node), (cap, node + 1), peak, node * spacing)


@kernel
def day_back(priced: Priced, day: Day, applies: np.ndarray, closing: np.ndarray) -> np.ndarray:
    """From lines in the peak under the cost to go after a day, to those before it.

    Lines are planes at `midnight_worth`, by part and cap. The peak counts in the steps where it `applies`.
    """
    bins, caps, nodes = day.atoms.shape[1], len(priced.caps), priced.nodes
    later, given = np.empty((bins, 4, caps, nodes)), np.empty((bins, 4, caps, nodes))
    routes, opening = np.empty((_ROUTES, 2)), np.empty((4, caps))
    for row in range(bins):
        for part in range(4):
            for cap in range(caps):
                for node in range(nodes):
                    later[row, part, cap, node] = closing[part, cap]
    mixed, parts = later.reshape(bins, 4 * caps * nodes), given.reshape(bins, 4 * caps * nodes)
    for time in range(len(day.price) - 1, -1, -1):
        for row in range(bins):
            for cap in range(caps):
                limit = priced.caps[cap] if applies[time] else _UNCAPPED
                step = _Step(day.atoms[time, row], day.price[time], day.export_price[time], limit)
                _fill_row(priced, step, later[row], cap, routes, given[row])
            _let_peak_rise(given[row], priced.highest_peak)
            _share_planes(priced, given[row])
        np.dot(day.moves[time], parts, mixed)
    for cap in range(caps):
        node = 0
        while node < nodes and later[0, WORTH, cap, node] > priced.midnight_worth:
            node += 1
        plane = _at_worth(later[0], cap, node, priced.midnight_worth, priced.store.usable_kwh)
        for part in range(4):
            opening[part, cap] = plane[part]
    return opening


def month_end(priced: Priced) -> np.ndarray:
    """The lines after a month's last day, when its peak is paid for."""
    lines = np.zeros((4, len(priced.caps)))
    lines[WORTH], lines[RISE] = priced.midnight_worth, priced.peak_price
    return lines

"""A span of known days, bounded through the worth of stored energy.

For any worths w_t >= 0 of a kWh in store and any weights μ_t >= 0 on import,

    bill + λ·wear + Σ μ_t·import_t + opening·s_first - closing·s_last
        >= Σ_t [ min_u (bill_t(u) + λ·|u| + μ_t·import_t(u) - w_t·stored by u) - usable·(w_t - w_t-1)⁺ ].

`price_span` adds up the right side, which is a bound whatever the worths. `sweep_back` finds those that
make it exact when import above some caps pays a penalty. Bills are less the no-battery bill.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import NO_LIMIT
from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch import Store
from longcycle.policies._hindsight.billing import KnownDays
from longcycle.policies._hindsight.pieces import centred, use_pieces, worth_more

BANDS = 4  # of what the site draws: spilled surplus, export, import, and import above the cap
Bands = tuple[float, float, float, float]
_ONE = np.uint64(1)  # bands are counted unsigned, which spares each look-up a test for a negative index
EMPTY = NO_LIMIT  # an opening worth so high that the store opens empty


class Span(NamedTuple):
    start: int
    end: int
    wear_price: float
    opening: float  # the worth of a kWh in store
    closing: float


class Caps(NamedTuple):
    kwh: np.ndarray  # by demand charge
    penalty: float  # for each kWh above the lowest that applies


NO_CAPS = Caps(np.empty(0), 0.0)


class Priced(NamedTuple):
    daily: np.ndarray  # the bound, by day of the span
    worths: np.ndarray  # at which each day opens, and the last closes
    weights: np.ndarray  # the sum of μ, by demand charge
    rises: np.ndarray  # the sum of the worth's rises, by day: what a kWh more of usable energy takes off


@lean_kernel
def reach(known: KnownDays, store: Store, net_load: float) -> tuple[float, float]:
    """The most that can be charged, and discharged."""
    most_in, most_out = known.import_kwh - net_load, known.battery_export_kwh + net_load
    return min(store.power_kwh, max(most_in, 0.0)), min(store.power_kwh, max(most_out, 0.0))


@lean_kernel
def _bands(low: float, high: float, spill: float, cap: float) -> Bands:
    return (
        max(min(high, spill) - low, 0.0),
        max(min(high, 0.0) - max(low, spill), 0.0),
        max(min(high, cap) - max(low, 0.0), 0.0),
        max(high - max(low, cap), 0.0),
    )


@lean_kernel
def routes(known: KnownDays, store: Store, net_load: float, cap: float) -> tuple[Bands, Bands]:
    """The kWh that can be charged in each band, and discharged."""
    up, down = reach(known, store, net_load)
    spill = -known.export_kwh
    return _bands(net_load, net_load + up, spill, cap), _bands(net_load - down, net_load, spill, cap)


@lean_kernel
def lowest_in(window: int, caps: np.ndarray) -> tuple[float, int]:
    """The lowest cap of the charges whose bits are set, and whose it is."""
    cap, owner = NO_LIMIT, -1
    for k in range(len(caps)):
        if window >> k & 1 and caps[k] < cap:
            cap, owner = caps[k], k
    return cap, owner


@lean_kernel
def _prices(known: KnownDays, day: int, step: int) -> tuple[float, float]:
    row, weight = known.prices.row[day], known.weights[day]
    return weight * known.prices.price[row, step], weight * known.prices.export_price[row, step]


@kernel
def sweep_back(
    known: KnownDays,
    store: Store,
    span: Span,
    caps: Caps,
    extremes: np.ndarray | None,
    levels: np.ndarray | None,
) -> np.ndarray:
    """Find the cost to go, and return it by day for an empty battery, less what an idle one would pay.

    Args:
        extremes: set by day and step to the least and the most that a kWh in store is worth as it opens.
        levels: set by day and step to the thresholds of an optimal plan: how far to charge in each band, and
            then how far to discharge.
    """
    steps, wear = known.net_load.shape[1], span.wear_price
    room = BANDS * steps  # a day moves each end of the list by no more than this
    pieces, values = np.empty((1, 2)), np.zeros(span.end - span.start + 1)
    pieces[0, 0], pieces[0, 1] = span.closing, store.usable_kwh
    gain, loss = store.charge_efficiency, store.discharge_efficiency
    edges = np.array(
        [-np.inf, -known.export_kwh, 0.0, NO_LIMIT, np.inf]
    )  # of the bands; the fourth is the cap
    costs, worths = np.empty(BANDS), np.empty(BANDS)  # of a kWh put in store, and of one taken out; both rise
    first = last = window = 0
    value, listed = 0.0, (np.nan, np.nan)
    for day in range(span.end - 1, span.start - 1, -1):
        if first < room or last >= len(pieces) - room:
            pieces, first, last = centred(pieces, first, last, 2 * room), 2 * room, 2 * room + last - first
        for step in range(steps - 1, -1, -1):
            if known.windows[day, step] != window:
                window = known.windows[day, step]
                edges[3] = lowest_in(window, caps.kwh)[0]
            price, export_price = _prices(known, day, step)
            if price != listed[0] or export_price != listed[1]:
                listed = price, export_price
                for n, paid in enumerate((0.0, export_price, price, price + caps.penalty)):
                    costs[n], worths[n] = (paid + wear) * (1.0 / gain), (paid - wear) * loss
            if levels is not None:
                for n in range(BANDS):
                    levels[day - span.start, step, n] = worth_more(pieces, first, last, costs[n])
                    levels[day - span.start, step, BANDS + n] = worth_more(pieces, first, last, worths[n])
            net_load = known.net_load[day, step]
            most_in, most_out = reach(known, store, net_load)
            own = np.uint64((net_load >= edges[1]) + (net_load >= 0) + (net_load >= edges[3]))
            at, band = net_load, own
            while pieces[first, 0] > costs[band] and at < net_load + most_in:
                edge = min(edges[band + _ONE], net_load + most_in)
                if edge > at:
                    first, gained = use_pieces(pieces, first, last, 1, costs[band], (edge - at) * gain)
                    value -= gained
                at, band = edge, min(band + _ONE, np.uint64(BANDS - 1))
            at, band = net_load, own
            while pieces[last, 0] < worths[band] and at > net_load - most_out:
                edge = max(edges[band], net_load - most_out)
                if edge < at:
                    last = use_pieces(pieces, last, first, -1, worths[band], (at - edge) * (1.0 / loss))[0]
                at, band = edge, max(band, _ONE) - _ONE
            if extremes is not None:
                extremes[day - span.start, step, 0] = pieces[last, 0]
                extremes[day - span.start, step, 1] = pieces[first, 0]
        values[day - span.start] = value
    return values


@lean_kernel
def _step_bound(up: Bands, down: Bands, prices: Bands, charged: float, discharged: float) -> float:
    """The least that a step can cost, if a kWh charged is worth so much and one discharged costs so much."""
    least = 0.0
    for band in range(BANDS):
        least -= up[band] * max(charged - prices[band], 0.0)
        least -= down[band] * max(prices[band] - discharged, 0.0)
    return least


@kernel
def price_span(known: KnownDays, store: Store, span: Span, caps: Caps) -> Priced:
    """The bound, with worths that change only where they must, and weights that hold import to the caps."""
    days, steps, wear = span.end - span.start, known.net_load.shape[1], span.wear_price
    extremes = np.empty((days, steps, 2))
    sweep_back(known, store, span, caps, extremes, None)
    daily, worths, weights = np.empty(days), np.empty(days + 1), np.zeros(len(caps.kwh))
    rises = np.zeros(days)
    worth, window, cap, owner = span.opening, 0, NO_LIMIT, -1
    for day in range(span.start, span.end):
        worths[day - span.start], total = worth, 0.0
        for step in range(steps):
            if known.windows[day, step] != window:
                window = known.windows[day, step]
                cap, owner = lowest_in(window, caps.kwh)
            lowest, highest = extremes[day - span.start, step, 0], extremes[day - span.start, step, 1]
            rises[day - span.start] += max(lowest - worth, 0.0)
            total -= store.usable_kwh * max(lowest - worth, 0.0)
            worth = min(max(worth, lowest), highest)
            charged = worth * store.charge_efficiency - wear
            discharged = worth * (1.0 / store.discharge_efficiency) + wear
            price, export_price = _prices(known, day, step)
            net_load = known.net_load[day, step]
            most_in, most_out = reach(known, store, net_load)
            if net_load + most_in > cap:
                weight = min(max((discharged if net_load > cap else charged) - price, 0.0), caps.penalty)
                weight = caps.penalty if net_load - most_out > cap else weight
                weights[owner] += weight
                total += weight * max(net_load, 0.0)
                price += weight
            up, down = routes(known, store, net_load, NO_LIMIT)
            total += _step_bound(up, down, (0.0, export_price, price, price), charged, discharged)
        daily[day - span.start] = total
    daily[days - 1] -= store.usable_kwh * max(span.closing - worth, 0.0)
    rises[days - 1] += max(span.closing - worth, 0.0)
    worths[days] = span.closing
    return Priced(daily, worths, weights, rises)


def costs_to_go(known: KnownDays, store: Store, span: Span) -> np.ndarray:
    """The least cost of an empty battery until the span ends, from each of its days and from its end."""
    return sweep_back(known, store, span, NO_CAPS, None, None)


def uncapped(known: KnownDays, store: Store, span: Span) -> Priced:
    """The bound on the energy alone."""
    return price_span(known, store, span, NO_CAPS)

"""How far one battery can lower a month's peaks, and what that costs in energy and wear.

Weights μ on a charge's steps give  Σ μ_t·import_t <= (Σ μ_t)·peak.  So each priced span is a cut:

    bill + λ·wear + Σ_k price_k·peak_k  >=  the span's bound + Σ_k (price_k - Σ μ_kt)·peak_k.

The peaks lie between floors and ceilings, and the least of the highest cut there bounds the month.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import NO_LIMIT
from longcycle.envs._support import kernel, lean_kernel
from longcycle.policies._dispatch import Store
from longcycle.policies._hindsight.billing import KnownDays, Months
from longcycle.policies._hindsight.cuts import add_cut, first_cut
from longcycle.policies._hindsight.span import Caps, Span, price_span, reach

_NEWTON_STEPS = 12
_MOST_CUTS = 60


class Peaks(NamedTuple):
    """One month's, by demand charge."""

    price: np.ndarray
    floor_kwh: np.ndarray
    bare_kwh: np.ndarray  # with no battery


@lean_kernel
def _shortfall(known: KnownDays, store: Store, k: int, days: tuple[int, int], cap: float) -> float:
    """By how much, at least, the cap must rise for the store to last, even if it opens full."""
    drained = slope = rise = 0.0
    for day in range(days[0], days[1]):
        for step in range(known.net_load.shape[1]):
            excess = known.net_load[day, step] - cap
            most_in, most_out = reach(known, store, known.net_load[day, step])
            if known.windows[day, step] >> k & 1 and excess > -most_in:
                rate = 1.0 / store.discharge_efficiency if excess > 0 else store.charge_efficiency
                drained, slope, rise = drained + rate * excess, slope + rate, max(rise, excess - most_out)
            else:
                drained -= store.charge_efficiency * most_in
            if drained <= 0:
                drained = slope = 0.0
            elif drained > store.usable_kwh:
                rise = max(rise, (drained - store.usable_kwh) / slope)
    return rise


@kernel
def lowest_peak(known: KnownDays, store: Store, k: int, days: tuple[int, int], floor: float) -> float:
    """Raise a floor under charge k's peak over these days. Newton's steps never pass the lowest peak."""
    for _ in range(_NEWTON_STEPS):
        rise = _shortfall(known, store, k, days, floor)
        floor += rise
        if rise <= 1e-6 * store.power_kwh:
            break
    return floor


def floors_of(known: KnownDays, months: Months, store: Store) -> tuple[np.ndarray, np.ndarray]:
    """Floors under each peak: if this battery holds the day of the no-battery peak, and the whole month."""
    of_day, of_month = months.peak_kwh.copy(), months.peak_kwh.copy()
    for month, k in np.argwhere(months.price * months.peak_kwh > 0).tolist():
        day, floor = months.peak_day[month, k], max(months.peak_kwh[month, k] - store.power_kwh, 0.0)
        of_day[month, k] = floor = lowest_peak(known, store, k, (day, day + 1), floor)
        days = months.edges[month], months.edges[month + 1]
        of_month[month, k] = lowest_peak(known, store, k, days, floor)
    return of_day, of_month


@kernel
def settle(
    known: KnownDays, store: Store, span: Span, peaks: Peaks, energy: float, tolerance: float
) -> tuple[float, np.ndarray]:
    """What the span costs above `energy` with the peaks at their floors, at least; and the best caps found.

    `energy` is its bound with no caps. The cuts stop within `tolerance` of the optimum, as a share of
    the saving. They count money in units of the penalty, and peaks from their floors.
    """
    count, penalty, saving = len(peaks.price), 0.0, abs(energy)
    for k in range(count):
        penalty += peaks.price[k]
        saving += peaks.price[k] * max(peaks.bare_kwh[k] - peaks.floor_kwh[k], 0.0)
    caps, best = np.full(count, NO_LIMIT), np.full(count, NO_LIMIT)
    if penalty <= 0:
        return 0.0, best
    slopes, room, trial = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        slopes[k] = peaks.price[k] / penalty
        room[k] = max(peaks.bare_kwh[k] + store.power_kwh - peaks.floor_kwh[k], 0.0)
        trial[k] = 1e-4 * store.power_kwh
    cuts, lower, upper = first_cut(0.0, slopes, room, _MOST_CUTS), 0.0, np.inf
    for number in range(1, _MOST_CUTS + 1):
        for k in range(count):
            caps[k] = peaks.floor_kwh[k] + trial[k] if peaks.price[k] > 0 else NO_LIMIT
        priced = price_span(known, store, span, Caps(caps, penalty))
        value, above = -energy, 0.0
        for bound in priced.daily:
            value += bound
        for k in range(count):
            value -= priced.weights[k] * peaks.floor_kwh[k]
            slopes[k] = (peaks.price[k] - priced.weights[k]) / penalty
            above += penalty * slopes[k] * trial[k]
        if value + above < upper:
            upper, best = value + above, caps.copy()
        lower = max(lower, penalty * add_cut(cuts, number, value / penalty, slopes))
        if upper - lower <= tolerance * saving:
            break
        for k in range(count):  # half way from the best caps, since the cuts alone swing widely
            if peaks.price[k] > 0:
                trial[k] = (best[k] - peaks.floor_kwh[k] + min(max(cuts.lowest_at[k], 0.0), room[k])) / 2
    return lower, best

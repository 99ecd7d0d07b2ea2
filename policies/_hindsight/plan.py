"""A feasible plan for the lives on the shortest path. Each is dispatched through the real step function,
at the wear price that just uses up its health."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    Problem,
    Source,
    State,
    capacity_share,
    derived,
    replay_source,
)
from longcycle.policies._core import (
    FADE,
    CompiledPolicy,
    Idle,
    Run,
    Start,
    Steps,
    course_of,
    options_of,
    rule,
)
from longcycle.policies._dispatch import Store
from longcycle.policies._hindsight.accounts import (
    Size,
    is_plain,
    peak_wear_prices,
    salvage_price,
    top_wear_price,
)
from longcycle.policies._hindsight.billing import Billing, KnownDays, daily_bills, daily_peaks
from longcycle.policies._hindsight.path import KEPT
from longcycle.policies._hindsight.peaks import Peaks, lowest_peak, settle
from longcycle.policies._hindsight.search import Life
from longcycle.policies._hindsight.span import (
    BANDS,
    EMPTY,
    NO_CAPS,
    Caps,
    Span,
    lowest_in,
    routes,
    sweep_back,
    uncapped,
)

_BISECTIONS = 14
_TOLERANCE = 1e-3  # of a month's saving


class _Charges(NamedTuple):
    kwh: np.ndarray  # by day and step; purchases have a column to themselves


class _Trial(NamedTuple):
    charges: np.ndarray
    cost: float
    health_left: float


@rule(_Charges)
def _look_up(table: _Charges, memory: np.ndarray, state: State) -> float:
    return table.kwh[state.day, min(state.step, table.kwh.shape[1] - 1)]


def _scheduled(charges: np.ndarray, purchases: np.ndarray) -> CompiledPolicy:
    """The policy that asks for these charges, by day and step, and buys these sizes, by day."""
    return CompiledPolicy(
        _Charges(charges), _Charges(purchases.reshape(-1, 1)), steps=charges.shape[1], days=len(charges)
    )


def plan_of(problem: Problem, billing: Billing, lives: list[Life]) -> CompiledPolicy:
    charges, purchases = np.zeros((problem.days, problem.steps)), np.zeros(problem.days)
    ends = [*(life.start for life in lives[1:]), problem.days]
    source = replay_source(problem, billing.known.net_load)
    served = np.zeros(problem.days, bool)
    for life in lives:
        served[life.start : None if life.end == KEPT else life.end] = True
    for life, end in zip(lives, ends, strict=False):
        size = Size(problem, billing, derived(problem).capacities[life.size])
        top, power = top_wear_price(problem, billing), 1
        if is_plain(problem) and FADE not in options_of(problem):
            attempt = partial(_plain_trial, size, source, life, end)
        else:
            end = end if life.end == KEPT else life.end
            top, power = peak_wear_prices(size.billing, top).max(initial=top), 3
            attempt = partial(_monthly_trial, size, source, life, end, served)
        salvage = salvage_price(problem) if end == problem.days else 0.0
        charges[life.start : end] = _bisect(attempt, top, power, life.health, salvage)
        if life.start:
            purchases[life.start - 1] = size.capacity_kwh
    return _scheduled(charges, purchases)


def _bisect(
    attempt: Callable[[float], _Trial], top: float, power: int, health: float, salvage: float
) -> np.ndarray:
    """The best charges found on the way. The search is even in this root of the wear price."""
    best, least, low, high = np.empty(0), np.inf, 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        wear = top * middle**power
        charges, cost, left = attempt(wear)
        if cost - salvage * left < least:
            best, least = charges, cost - salvage * left
        low, high = (low, middle) if left > 1e-9 * health and wear > salvage else (middle, high)
    return best


def _opening(size: Size, life: Life) -> Start:
    return Start(day=int(life.start), health_kwh=float(life.health), capacity_kwh=float(size.capacity_kwh))


def _play_span(
    size: Size, source: Source, store: Store, span: Span, caps: Caps, start: Start, charges: np.ndarray
) -> Start:
    """Set `charges` to those of the real battery, as it follows the span's optimal thresholds."""
    known, levels = size.billing.known, np.empty((*charges.shape, 2 * BANDS))
    sweep_back(known, store, span, caps, None, levels)
    rules = _Thresholds(known, store, caps.kwh, span.start, levels), Idle()
    return Run(rules, course_of(size.problem), None, source).play(
        start, span.end, by_step=Steps(charge_kwh=charges)
    )


def _plain_trial(size: Size, source: Source, life: Life, end: int, wear: float) -> _Trial:
    known, charges = size.billing.known, np.empty((end - life.start, size.problem.steps))
    span = Span(life.start, end, wear, EMPTY, 0.0)
    closing = _play_span(size, source, size.store, span, NO_CAPS, _opening(size, life), charges)
    bills = daily_bills(known, known.net_load[life.start : end] + charges, life.start)
    return _Trial(charges, known.weights[life.start : end] @ bills, closing.health_kwh)


def _monthly_trial(
    size: Size, source: Source, life: Life, end: int, served: np.ndarray, wear: float
) -> _Trial:
    """Month by month, find caps for the battery as it then is, and hold import to them."""
    (known, months, _), physics = size.billing, derived(size.problem).physics
    worths = uncapped(known, size.store, Span(life.start, end, wear, EMPTY, 0.0)).worths
    charges, cost, used = np.empty((end - life.start, physics.steps)), 0.0, 0.0
    state = _opening(size, life)
    for month, (start, stop) in enumerate(pairwise(months.edges.clip(life.start, end).tolist())):
        if start == stop:
            continue
        share = capacity_share(physics, max(state.health_kwh - used, 0.0), size.capacity_kwh)
        store = size.store._replace(usable_kwh=size.store.usable_kwh * share)
        opening = worths[start - life.start] if state.stored_kwh > store.usable_kwh / 2 else EMPTY
        refill = _refill_worth(known, store, stop - 1, wear) if stop < end else 0.0
        span = Span(start, stop, wear, opening, max(worths[stop - life.start], refill))
        unserved = _unserved_peaks(size.billing, month, served)
        caps = _caps(size.billing, store, span, month, unserved)
        own = charges[start - life.start : stop - life.start]
        closing = _play_span(size, source, store, span, caps, state, own)
        state, used = closing, state.health_kwh - closing.health_kwh
        grid = known.net_load[start:stop] + own
        peaks = np.maximum(daily_peaks(known, grid, len(unserved), start).max(axis=0), unserved)
        cost += known.weights[start:stop] @ daily_bills(known, grid, start) + months.price[month] @ peaks
    return _Trial(charges, cost, state.health_kwh)


def _refill_worth(known: KnownDays, store: Store, day: int, wear: float) -> float:
    """Just enough to fill the store by this day's end, as the next month may open with a peak."""
    price = known.weights[day] * known.prices.price[known.prices.row[day], -1]
    return 1.01 * (price + wear) / store.charge_efficiency


def _unserved_peaks(billing: Billing, month: int, served: np.ndarray) -> np.ndarray:
    """Those of the month's days that have no battery. Shaving below them gains nothing."""
    known, months, _ = billing
    start, end = months.edges[month : month + 2]
    peaks = daily_peaks(known, known.net_load[start:end], months.price.shape[1], start)
    return peaks[~served[start:end]].max(axis=0, initial=0.0)


def _caps(billing: Billing, store: Store, span: Span, month: int, unserved: np.ndarray) -> Caps:
    known, months, _ = billing
    floors = [lowest_peak(known, store, k, (span.start, span.end), peak) for k, peak in enumerate(unserved)]
    peaks = Peaks(months.price[month], np.array(floors), months.peak_kwh[month])
    energy = uncapped(known, store, span).daily.sum()
    return Caps(settle(known, store, span, peaks, energy, _TOLERANCE)[1], peaks.price.sum())


class _Thresholds(NamedTuple):
    known: KnownDays
    store: Store
    caps_kwh: np.ndarray
    first_day: int
    levels: np.ndarray  # from that day, as `sweep_back` sets them


@rule(_Thresholds)
def _request(tables: _Thresholds, memory: np.ndarray, state: State) -> float:
    """Move toward each band's threshold, storing no more than the health can take out again."""
    known, store, levels = tables.known, tables.store, tables.levels[state.day - tables.first_day, state.step]
    cap = lowest_in(known.windows[state.day, state.step], tables.caps_kwh)[0]
    up, down = routes(known, store, state.net_load_kwh, cap)
    gain, loss, charge, discharge = store.charge_efficiency, store.discharge_efficiency, 0.0, 0.0
    for band in range(BANDS):
        charge += min(max((levels[band] - state.stored_kwh) / gain - charge, 0.0), up[band])
    for band in range(BANDS - 1, -1, -1):
        discharge += min(max((state.stored_kwh - levels[BANDS + band]) * loss - discharge, 0.0), down[band])
    returnable = max(state.health_kwh - state.stored_kwh * loss, 0.0) / (1.0 + gain * loss)
    return min(charge - discharge, returnable)

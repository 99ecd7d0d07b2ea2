"""The peaks in a predictive controller's plan.

A kW of peak costs far more than a day's shifting of energy can earn. So the plan first takes the
cheapest peaks that its forecast can be held to, and no lower than the targets; then it shifts energy
below them, keeping a reserve against what the forecast misses.

The cheapest peaks solve a linear programme: least prices·caps, such that the store never runs out. Each
time that it does run out gives one constraint, and the dual simplex method takes them in as they come.
"""

import numpy as np

from longcycle.envs._model import PeakState, charges_now
from longcycle.envs._support import called_kernel, lean_kernel
from longcycle.policies._baselines.targets import Targets, target
from longcycle.policies._dispatch import Store

_ROUNDS = 40


@lean_kernel
def _lowest(caps: np.ndarray, applying: int) -> tuple[float, int]:
    """The lowest cap among the charges that apply, and whose it is; -1 if none applies."""
    cap, owner = np.inf, -1
    for k in range(len(caps)):
        if applying >> k & 1 and caps[k] < cap:
            cap, owner = caps[k], k
    return cap, owner


@called_kernel
def _shortfall(
    store: Store,
    stored: float,
    forecast: np.ndarray,
    applying: np.ndarray,
    caps: np.ndarray,
    held: np.ndarray,
    grid_charging: bool,
) -> tuple[float, int]:
    """Charge all that the caps allow. Return the most that the store ever lacks, or 0, and at which step.

    `held` then has for each charge what a cap of one kWh more would have left in store at the end.
    """
    for k in range(len(held)):
        held[k] = 0.0
    cap, owner, lacking, worst = np.inf, -1, 0.0, 0
    for lead in range(len(forecast)):
        if lead == 0 or applying[lead] != applying[lead - 1]:
            cap, owner = _lowest(caps, int(applying[lead]))
        most = store.power_kwh if grid_charging else min(max(-forecast[lead], 0.0), store.power_kwh)
        room = min(cap - forecast[lead], most)
        stored += min(room * store.charge_efficiency, room * (1.0 / store.discharge_efficiency))
        if stored >= store.usable_kwh:
            stored = store.usable_kwh
            for k in range(len(held)):
                held[k] = 0.0
        elif room < most:
            held[owner] += store.charge_efficiency if room >= 0 else 1.0 / store.discharge_efficiency
        if -stored > max(lacking, 1e-6 * store.usable_kwh):
            lacking, worst = -stored, lead
    return lacking, worst


@lean_kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@lean_kernel
def _pivot(caps: np.ndarray, edges: np.ndarray, prices: np.ndarray, row: np.ndarray, lacking: float) -> None:
    """Raise row·caps by `lacking` along the edge where that costs least; turn the other edges to keep it.

    `edges` holds, one after another, the directions in which the caps can leave one active constraint.
    """
    count, best, least = len(caps), -1, np.inf
    for edge in range(count):
        gain = _dot(row, edges[edge * count :])
        if gain > 1e-9 and _dot(prices, edges[edge * count :]) < least * gain:
            best, least = edge, _dot(prices, edges[edge * count :]) / gain
    if best < 0:
        return
    chosen = edges[best * count :]
    gain = _dot(row, chosen)
    for edge in range(count):
        share = _dot(row, edges[edge * count :]) / gain
        for k in range(count if edge != best else 0):
            edges[edge * count + k] -= share * chosen[k]
    for k in range(count):
        chosen[k] /= gain
        caps[k] += lacking * chosen[k]


@called_kernel
def _raise_caps(
    store: Store,
    stored: float,
    forecast: np.ndarray,
    applying: np.ndarray,
    prices: np.ndarray,
    work: np.ndarray,
    grid_charging: bool,
) -> None:
    """Raise the caps, which open `work`, until the forecast can be held to them.

    For n charges, `work` has n·(n + 3) slots.
    """
    count, top = len(prices), -np.inf
    caps, least, row, edges = work[:count], work[count:], work[2 * count : 3 * count], work[3 * count :]
    for lead in range(len(forecast)):  # no cap can be more than the power limit below a load
        top = max(top, forecast[lead])
        if lead == len(forecast) - 1 or applying[lead + 1] != applying[lead]:
            for k in range(count):
                caps[k] = max(caps[k], top - store.power_kwh) if int(applying[lead]) >> k & 1 else caps[k]
            top = -np.inf
    for k in range(count):
        least[k] = caps[k]
        for other in range(count):
            edges[k * count + other] = other == k
    for _ in range(_ROUNDS):
        lowest = 0
        for k in range(count):
            lowest = k if caps[k] - least[k] < caps[lowest] - least[lowest] else lowest
        lacking = least[lowest] - caps[lowest]
        if lacking > 1e-9 * store.power_kwh:
            for k in range(count):
                row[k] = k == lowest
        else:
            lacking, worst = _shortfall(store, stored, forecast, applying, caps, row, grid_charging)
            if lacking == 0:
                return
            _shortfall(store, stored, forecast[: worst + 1], applying, caps, row, grid_charging)
        _pivot(caps, edges, prices, row, lacking)


@lean_kernel
def plan_peaks(
    targets: Targets,
    size: int,
    store: Store,
    state: PeakState,
    forecast: np.ndarray,
    work: np.ndarray,
    most: np.ndarray,
    grid_charging: bool,
) -> None:
    """Fill `most` with the highest charge of each step of the plan. `work` is as in `_raise_caps`."""
    today, charges = targets.terms.days[state.day], len(targets.margins)
    day, step, caps, steps = state.day, state.step, work[:charges], targets.terms.last_step + 1
    for lead in range(len(forecast)):
        most[lead] = charges_now(targets.terms, day, step)
        day, step = (day, step + 1) if step < steps - 1 else (day + 1, 0)
    this_month = min((today["length"] - today["gone"]) * steps - state.step, len(forecast))
    for k in range(charges):
        caps[k] = max(
            state.peaks_kw[k] / targets.terms.steps_per_hour, target(targets, size, today["month"], k)
        )
    _raise_caps(
        store,
        state.stored_kwh,
        forecast[:this_month],
        most,
        targets.prices[today["month"]],
        work,
        grid_charging,
    )
    applying, cap = -1.0, np.inf
    for lead in range(len(forecast)):
        for k in range(charges if lead == this_month else 0):
            caps[k], applying = target(targets, size, (today["month"] + 1) % 12, k), -1.0
        if most[lead] != applying:
            applying, cap = most[lead], _lowest(caps, int(most[lead]))[0]
        most[lead] = max(cap - forecast[lead], -store.power_kwh)

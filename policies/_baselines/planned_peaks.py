"""The peaks in a predictive controller's plan.

A kW of peak costs far more than a day's shifting of energy can earn. So the plan first takes the
cheapest peaks that its forecast can be held to, and no lower than the targets; then it shifts energy
below them, keeping a reserve against what the forecast misses. The peaks are raised greedily, which
is exact for one charge.
"""

import numpy as np

from longcycle.envs._model import PeakState, charges_now
from longcycle.envs._support import lean_kernel
from longcycle.policies._baselines.targets import Targets, target
from longcycle.policies._dispatch import Store

_ROUNDS = 12


@lean_kernel
def _lowest(caps: np.ndarray, applying: int) -> tuple[float, int]:
    """The lowest cap among the charges that apply, and whose it is; -1 if none applies."""
    cap, owner = np.inf, -1
    for k in range(len(caps)):
        if applying >> k & 1 and caps[k] < cap:
            cap, owner = caps[k], k
    return cap, owner


@lean_kernel
def _shortfall(
    store: Store,
    stored: float,
    forecast: np.ndarray,
    applying: np.ndarray,
    caps: np.ndarray,
    held: np.ndarray,
) -> float:
    """Charge all that the caps allow. Return what the store lacks when it first runs out, or 0.

    `held` then counts for each charge the steps at its cap since the store was last full.
    """
    for k in range(len(held)):
        held[k] = 0.0
    cap, owner = np.inf, -1
    for lead in range(len(forecast)):
        if lead == 0 or applying[lead] != applying[lead - 1]:
            cap, owner = _lowest(caps, int(applying[lead]))
        room = min(cap - forecast[lead], store.power_kwh)
        stored += min(room * store.charge_efficiency, room * (1.0 / store.discharge_efficiency))
        if stored >= store.usable_kwh:
            stored = store.usable_kwh
            for k in range(len(held)):
                held[k] = 0.0
        elif room < store.power_kwh:
            held[owner] += 1
        if stored < -1e-6 * store.usable_kwh:
            return -stored
    return 0.0


@lean_kernel
def _raise_caps(
    store: Store,
    stored: float,
    forecast: np.ndarray,
    applying: np.ndarray,
    prices: np.ndarray,
    work: np.ndarray,
) -> None:
    """Raise the caps, which open `work`, until the forecast can be held to them."""
    caps, held = work[: len(prices)], work[len(prices) : 2 * len(prices)]
    top = -np.inf
    for lead in range(len(forecast)):  # no cap can be more than the power limit below a load
        top = max(top, forecast[lead])
        if lead == len(forecast) - 1 or applying[lead + 1] != applying[lead]:
            for k in range(len(caps)):
                caps[k] = max(caps[k], top - store.power_kwh) if int(applying[lead]) >> k & 1 else caps[k]
            top = -np.inf
    for _ in range(_ROUNDS):
        lacking = _shortfall(store, stored, forecast, applying, caps, held)
        if lacking == 0:
            return
        cheapest = 0
        for k in range(len(caps)):
            if held[k] > 0 and (
                held[cheapest] == 0 or prices[k] * held[cheapest] < prices[cheapest] * held[k]
            ):
                cheapest = k
        caps[cheapest] += lacking * store.discharge_efficiency / held[cheapest]


@lean_kernel
def plan_peaks(
    targets: Targets,
    size: int,
    store: Store,
    state: PeakState,
    forecast: np.ndarray,
    work: np.ndarray,
    most: np.ndarray,
) -> None:
    """Fill `most` with the highest charge of each step of the plan. `work` has two slots for a charge."""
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
    _raise_caps(store, state.stored_kwh, forecast[:this_month], most, targets.prices[today["month"]], work)
    applying, cap = -1.0, np.inf
    for lead in range(len(forecast)):
        for k in range(charges if lead == this_month else 0):
            caps[k], applying = target(targets, size, (today["month"] + 1) % 12, k), -1.0
        if most[lead] != applying:
            applying, cap = most[lead], _lowest(caps, int(most[lead]))[0]
        most[lead] = max(cap - forecast[lead], -store.power_kwh)

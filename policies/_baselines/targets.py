"""The peaks that a baseline aims for."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    PeakState,
    Problem,
    Terms,
    charges_now,
    charges_of,
    cover,
    derived,
)
from longcycle.envs._support import lean_kernel
from longcycle.policies._dispatch import demand_prices, holdable_peaks, in_mid_life, store_of
from longcycle.policies._plans import stored_as


@stored_as("targets")
class Targets(NamedTuple):
    """Imports are in kWh per step."""

    terms: Terms
    capacities: np.ndarray
    power_kwh: np.ndarray  # by size
    holdable: np.ndarray  # by size, month and charge: the lowest peak that the training days allow
    margins: np.ndarray  # by charge: what is added to that, in power limits
    prices: np.ndarray  # by month and charge
    all_hours: np.ndarray  # by charge


def targets_of(problem: Problem) -> Targets:
    capacities, covers = (
        derived(problem).capacities,
        [cover(c, problem.steps) for c in charges_of(problem.tariff)],
    )
    stores = [store_of(in_mid_life(problem), capacity) for capacity in capacities]
    return Targets(
        derived(problem).terms,
        capacities,
        np.array([store.power_kwh for store in stores]),
        np.array([holdable_peaks(problem, store) for store in stores]),
        np.zeros(len(covers)),
        demand_prices(problem),
        np.array([applies[applies.any(axis=(1, 2))].all() for applies in covers]),
    )


@lean_kernel
def target(targets: Targets, size: int, month: int, k: int) -> float:
    return max(targets.holdable[size, month, k] + targets.margins[k] * targets.power_kwh[size], 0.0)


@lean_kernel
def cap_at(targets: Targets, size: int, state: PeakState) -> float:
    """The most that may be imported now: of the charges that apply, the least target or peak so far."""
    month, cap = targets.terms.days[state.day]["month"], np.inf
    applying = charges_now(targets.terms, state.day, state.step)
    for k in range(len(targets.margins)):
        if applying >> k & 1:
            cap = min(
                cap, max(state.peaks_kw[k] / targets.terms.steps_per_hour, target(targets, size, month, k))
            )
    return cap

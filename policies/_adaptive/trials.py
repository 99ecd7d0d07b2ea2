"""What the thresholds really save and wear, found by running them on training scenarios."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    YEAR,
    Meter,
    Physics,
    PriceTable,
    Problem,
    Scenarios,
    State,
    advance,
    billed,
    derived,
    new_totals,
    visible,
)
from longcycle.envs._support import lean_kernel, threaded
from longcycle.policies._dispatch import AnyThresholds, PeakThresholds, follow

_FEWEST_DAYS = 10 * YEAR
_FADES = 3  # capacities to try, from new to worn out


class Trials(NamedTuple):
    """A day's means, at the tariff's listed prices. Arrays are by size, fade, wear price and class."""

    costs: np.ndarray  # the change to the bill
    wears: np.ndarray
    no_battery: float  # the mean discounted cost of the whole horizon


class _Mode(NamedTuple):
    size: int
    wear_index: int
    share: float  # of the capacity


@lean_kernel
def _run(
    physics: Physics,
    prices: PriceTable,
    thresholds: AnyThresholds,
    mode: _Mode,
    net_load: np.ndarray,
    meter: Meter | None,
    bare_meter: Meter | None,
    out: np.ndarray,
) -> None:
    """Add up each day's change to the bill, wear, and bill with no battery. This one never wears out."""
    stored, capacity = 0.0, thresholds.capacities[mode.size]
    for day in range(len(net_load)):
        row, cost, wear, bare = prices.row[day], 0.0, 0.0, 0.0
        for step in range(physics.steps):
            price, export_price = prices.price[row, step], prices.export_price[row, step]
            state = State(
                day=day,
                step=step,
                net_load_kwh=net_load[day, step],
                price=price,
                export_price=export_price,
                stored_kwh=stored,
                health_kwh=1e300,
                capacity_kwh=capacity,
                quote=0.0,
            )
            request = follow(thresholds, mode.size, mode.wear_index, mode.share, visible(state, meter))
            outcome, plain = (
                advance(physics, state, request, 0.0, meter),
                billed(physics, state, 0.0, bare_meter),
            )
            stored = outcome.stored_kwh
            cost += outcome.energy_cost - plain[0]
            wear += abs(outcome.charge_kwh)
            bare += plain[0]
        out[0, day] += cost
        out[1, day] += wear
        out[2, day] += bare


def try_thresholds(problem: Problem, class_of_day: np.ndarray, thresholds: AnyThresholds) -> Trials:
    listed = derived(replace(problem, tariff=replace(problem.tariff, escalation=0.0)))
    terms = listed.terms if isinstance(thresholds, PeakThresholds) else listed.monthly_terms
    family = Scenarios(problem, "true", training=True)
    loads = [family[index].net_load for index in range(min(math.ceil(_FEWEST_DAYS / problem.days), 200))]
    counts = np.bincount(class_of_day) * len(loads)
    shares = np.linspace(1, problem.battery.end_of_life_capacity, _FADES if listed.physics.fade else 1)
    shape = len(thresholds.capacities), len(shares), len(thresholds.wear_prices)

    def tried(job: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, float]:
        size, share, wear_index = job[0], float(shares[job[1]]), job[2]
        physics = listed.physics._replace(usable_fraction=share * listed.physics.usable_fraction, fade=0.0)
        daily = np.zeros((3, problem.days))
        for net_load in loads:
            meter, bare = (None if terms is None else Meter(terms, new_totals(terms)) for _ in range(2))
            _run(
                physics,
                listed.prices,
                thresholds,
                _Mode(size, wear_index, share),
                net_load,
                meter,
                bare,
                daily,
            )
        no_battery = float(daily[2] @ derived(problem).price_weights[:-1]) / len(loads)
        return (
            np.bincount(class_of_day, daily[0]) / counts,
            np.bincount(class_of_day, daily[1]) / counts,
            no_battery,
        )

    costs, wears, no_battery = zip(*threaded(tried, np.ndindex(shape)), strict=True)
    return Trials(np.reshape(costs, (*shape, -1)), np.reshape(wears, (*shape, -1)), no_battery[0])

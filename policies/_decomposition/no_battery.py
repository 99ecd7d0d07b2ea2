"""The expected cost of never having a battery, on white noise. The recursions' values are added to it."""

import numpy as np

from longcycle.envs._model import (
    Family,
    Meter,
    Physics,
    Problem,
    State,
    billed,
    derived,
    draw_scenario,
    new_totals,
)
from longcycle.envs._support import lean_kernel
from longcycle.policies._core import DEMAND_CHARGES, LAPSING_CREDIT, MINIMUM, TIERS, options_of

SCENARIOS = 32


def simulated_terms(problem: Problem) -> list[str]:
    """The monthly terms whose cost depends on the loads, so that `no_battery_cost` is an estimate."""
    return [name for name in options_of(problem) if name in (DEMAND_CHARGES, TIERS, MINIMUM, LAPSING_CREDIT)]


def fixed_charges(problem: Problem) -> float:
    closes = derived(problem).terms.days["closes"][:-1]
    return float(derived(problem).terms.fixed * (closes @ derived(problem).price_weights[:-1]))


@lean_kernel
def _add_months(
    physics: Physics, meter: Meter, net_load: np.ndarray, prices: np.ndarray, out: np.ndarray
) -> None:
    """Add to each day what the monthly terms add to its bill."""
    for day in range(len(out)):
        for step in range(physics.steps):
            price, export_price = prices[0, day, step], prices[1, day, step]
            state = State(
                day=day,
                step=step,
                net_load_kwh=net_load[day, step],
                price=price,
                export_price=export_price,
                stored_kwh=0.0,
                health_kwh=0.0,
                capacity_kwh=0.0,
                quote=0.0,
            )
            out[day] += billed(physics, state, 0.0, meter)[0] - billed(physics, state, 0.0, None)[0]


def _simulated_months(problem: Problem) -> float:
    arrays, family = derived(problem), Family(problem, "white_noise", training=True)
    price, export_price, row = arrays.prices
    prices, added = np.array([price[row], export_price[row]]) * arrays.growth[:-1, None], np.zeros(len(row))
    for index in range(SCENARIOS):
        net_load = draw_scenario(family.source, family.key(index)).net_load
        _add_months(arrays.physics, Meter(arrays.terms, new_totals(arrays.terms)), net_load, prices, added)
    return float(added @ arrays.discounts[:-1]) / SCENARIOS


def no_battery_cost(problem: Problem) -> float:
    """Exact, unless there are `simulated_terms`."""
    energy = float(derived(problem).white_noise_bills @ derived(problem).price_weights[:-1])
    return energy + (_simulated_months(problem) if simulated_terms(problem) else fixed_charges(problem))

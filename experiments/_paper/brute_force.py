"""Appendix A: the decompositions' work against that of brute-force dynamic programming.

The appendix gives every variable ten values and searches exhaustively. So does this instance, which
is the same for every run but for its horizon.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from longcycle.envs._model import YEAR, Battery, BatteryPrice, Problem
from longcycle.policies._decomposition import cycle_wear
from longcycle.policies._dispatch import DayModel
from longcycle.policies._lookahead import Lattice
from longcycle.policies.general import Solution, solve_exact, solve_price, solve_resource

STEPS = 48  # in a day, as on the bundled site that is timed
VALUES = 10
_HORIZONS = (YEAR, 4 * YEAR)
_C_RATE = 0.85  # four levels up and five down, so ten controls with idling


def small_lattice(days: int) -> Lattice:
    """Ten levels of health are one full cycle, so the price is cut to keep a kWh of wear as dear as ever."""
    life = cycle_wear(Problem())
    battery = Battery(Battery.sizes_kwh[:VALUES], c_rate=_C_RATE, lifetime_throughput=life)
    price = BatteryPrice(BatteryPrice().forecast(20 * YEAR).mean() * life / Battery.lifetime_throughput)
    problem = Problem(battery=battery, battery_price=price, days=days, load_atoms=VALUES, quote_atoms=VALUES)
    return Lattice(problem, VALUES - 1)


def _solutions(lattice: Lattice) -> dict[str, Solution]:
    stated, level_wear = lattice.stated(), lattice.round_trip * lattice.level_kwh.max()
    prices = np.linspace(0, DayModel.white_noise(lattice.problem).top_wear_price * level_wear, VALUES)
    return {
        "brute_force": solve_exact(stated),
        "resource": solve_resource(stated, {"stored": [0]}),
        "price": solve_price(stated, {"stored": [0], "left": prices}),
        "resource_with_charge": solve_resource(stated),
    }


def _compared(days: int) -> dict[str, Any]:
    lattice = small_lattice(days)
    classes, solutions = len(set(lattice.classes)), _solutions(lattice)
    formulas = {
        "brute_force": 1.0,
        "resource": classes / days + 1 / STEPS,
        "price": classes / days + VALUES / STEPS,
        "resource_with_charge": VALUES**2 * (classes / days + 1 / STEPS),
    }
    brute = solutions["brute_force"].work
    methods = {
        name: {
            "value": found.value,
            **asdict(found.work),
            "formula_ratio": formulas[name],
            "operations_ratio": found.work.operations / brute.operations,
            "seconds_ratio": found.work.seconds / brute.seconds if brute.seconds else None,
        }
        for name, found in solutions.items()
    }
    return {"days": days, "classes": classes, "methods": methods}


def against_brute_force(most_days: int) -> list[dict[str, Any]]:
    """One comparison for each horizon."""
    _solutions(small_lattice(1))  # so that loading the kernels is not timed
    return [_compared(days) for days in sorted({min(days, most_days) for days in _HORIZONS})]

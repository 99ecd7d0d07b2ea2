"""The price and resource decompositions of the battery problem. `docs/bounds.md` has the proofs."""

from longcycle.policies._decomposition.bracket import Bounds, bounds
from longcycle.policies._decomposition.hull import lower_to_hull
from longcycle.policies._decomposition.market import cycle_wear
from longcycle.policies._decomposition.price_table import carried_costs
from longcycle.policies._decomposition.resource_day import ResourceDays
from longcycle.policies._decomposition.solvers import (
    SolvedDays,
    expectation,
    ignoring,
    price,
    resource,
    solve_days,
    solve_horizon,
)

__all__ = [
    "Bounds",
    "ResourceDays",
    "SolvedDays",
    "bounds",
    "carried_costs",
    "cycle_wear",
    "expectation",
    "ignoring",
    "lower_to_hull",
    "price",
    "resource",
    "solve_days",
    "solve_horizon",
]

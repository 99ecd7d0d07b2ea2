"""Price and resource decomposition for any two-time-scale problem on a finite lattice.

State a `TwoScaleProblem`, then call `solve_price` for a lower bound, `solve_resource` for an upper
bound, or `solve_exact` for the optimum. Each `Solution` gives a `policy` and a `lookahead`.
"""

from longcycle.policies.general._policy import BlockPolicy, Simulation
from longcycle.policies.general._problem import Axis, Fast, Noise, Slow, Tree, TwoScaleProblem
from longcycle.policies.general._solve import Solution, Work, solve_exact, solve_price, solve_resource

__all__ = [
    "Axis",
    "BlockPolicy",
    "Fast",
    "Noise",
    "Simulation",
    "Slow",
    "Solution",
    "Tree",
    "TwoScaleProblem",
    "Work",
    "solve_exact",
    "solve_price",
    "solve_resource",
]

"""The paper's policies that keep the state of charge at the slow scale, for small problems.

Each plans on the white-noise model, on a lattice of (size, stored energy, health). `levels` is the number
of steps from empty to full: by default from 12 to 20, whichever fits the power limit best, or more where
that limit is less than one step.
"""

import numpy as np

from longcycle.envs._model import Problem, derived
from longcycle.envs._support import choice, integer
from longcycle.policies._core import CompiledPolicy, Traits, checked_by, options_of
from longcycle.policies._decomposition import ignoring
from longcycle.policies._lookahead.lattice import Lattice
from longcycle.policies._lookahead.rules import MEMORY_SIZE, FollowPlan, RenewByValue, Scale
from longcycle.policies.general import BlockPolicy, Solution, solve_exact, solve_price, solve_resource

_PRICES = 12


def _solve(lattice: Lattice, name: str, method: str, prices: int, ahead: bool) -> Solution:
    """`ahead` says whether every day will be solved and kept, or only the method's own plans."""
    days, classes = lattice.problem.days, len(set(lattice.classes))
    plans = {"exact": days, "price": classes * prices**2, "resource": classes * (lattice.levels + 1)}[method]
    kept = days if ahead else plans
    lattice.require_small(name, plans + kept, kept)
    if method == "price":
        return solve_price(lattice.stated(), count=prices)
    return (solve_exact if method == "exact" else solve_resource)(lattice.stated())


def _on_battery(lattice: Lattice, solution: Solution, policy: BlockPolicy) -> CompiledPolicy:
    problem = lattice.problem
    plan, kept = np.empty((2, problem.days, *lattice.shape), np.int32)
    numbers: dict[tuple, int] = {}
    for day, label in enumerate(lattice.classes):
        chosen = policy._chosen(day, np.arange(plan[day].size))
        used, which = np.unique(chosen[:, 0], return_inverse=True)
        plan[day].flat = np.array([numbers.setdefault((label, key), len(numbers)) for key in used])[which]
        kept[day].flat = chosen[:, 1]  # `left` is the last axis, so its stride is 1
    values = np.empty((len(numbers), problem.steps, *lattice.shape), np.float32)
    for (label, key), number in numbers.items():
        after = np.reshape(policy._solve(label, key)[1:], values.shape[1:])
        values[number] = after - after.min(axis=(2, 3), keepdims=True)  # single precision holds differences
    scale = Scale(derived(problem).physics, lattice.capacities, lattice.level_kwh)
    tomorrow = derived(problem).discounts[1] * lattice.unit[1:, None, None, None] * solution.values[1:]
    renewal = RenewByValue(scale, len(problem.battery.sizes_kwh), tomorrow)
    dispatch = FollowPlan(scale, plan, kept, values, lattice.unit)
    made = CompiledPolicy(dispatch, renewal, MEMORY_SIZE, days=problem.days, steps=problem.steps)
    made._traits = Traits(ignores=options_of(problem), notes=ignoring(problem))
    return made


def _check_levels(problem: Problem, levels: int | None) -> None:
    Lattice(problem, levels)


def _check_prices(problem: Problem, levels: int | None, prices: int) -> None:
    _check_levels(problem, levels)
    integer("prices", prices, least=2)


def _check_values(problem: Problem, levels: int | None, prices: int, values: str) -> None:
    _check_prices(problem, levels, prices)
    choice("values", values, ("price", "resource", "exact"))


@checked_by(_check_values)
def lookahead(
    problem: Problem, *, values: str = "resource", levels: int | None = None, prices: int = _PRICES
) -> CompiledPolicy:
    """Solve each day by dynamic programming on stored energy and health, against tomorrow's value.

    Args:
        values: where that value comes from: the "resource" or "price" decomposition, or "exact"
            dynamic programming on the lattice.
        levels: steps of stored energy from empty to full.
        prices: how many prices to try for stored energy, and as many for health, if `values` is "price".
    """
    lattice = Lattice(problem, levels)
    solution = _solve(lattice, "lookahead", values, prices, ahead=True)
    return _on_battery(lattice, solution, solution.lookahead)


@checked_by(_check_levels)
def resource_with_charge(problem: Problem, *, levels: int | None = None) -> CompiledPolicy:
    """Each morning, fix the day's allowance of wear and the least charge to hold at midnight.

    Args:
        levels: steps of stored energy from empty to full.
    """
    lattice = Lattice(problem, levels)
    solution = _solve(lattice, "resource_with_charge", "resource", 0, ahead=False)
    return _on_battery(lattice, solution, solution.policy)


@checked_by(_check_prices)
def price_with_charge(
    problem: Problem, *, levels: int | None = None, prices: int = _PRICES
) -> CompiledPolicy:
    """Each morning, fix a price for wear and another for the charge left at midnight.

    Args:
        levels: steps of stored energy from empty to full.
        prices: how many of each price to choose from.
    """
    lattice = Lattice(problem, levels)
    solution = _solve(lattice, "price_with_charge", "price", prices, ahead=False)
    return _on_battery(lattice, solution, solution.policy)

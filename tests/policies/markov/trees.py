"""Small problems whose loads are a chain of two bins, with the tree of all their scenarios."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
from policies.hindsight.instances import CHANCES, STEPS, instance, tree

from longcycle.envs import Battery
from longcycle.envs._model import LoadChain, derived
from longcycle.policies import SolverSettings
from longcycle.policies._markov import bound
from longcycle.policies._markov.bare import ChainDays

COVERED = (
    CHANCES
    | dict.fromkeys(("tiers", "ratchet", "minimum", "net metering"), 0)
    | {"demand": 0.5, "fade": 0.35}
)
LASTING = {"installed": 1, "import limit": 0, "export limit": 0, "ageing": 0}
GRIDS = SolverSettings(3, 3, 1), SolverSettings(17, 33, 4)


def give_chain(problem, atoms, moves):
    """In place of the one that would be fitted."""
    vars(derived(problem))["chain"] = LoadChain(np.ascontiguousarray(atoms), np.ascontiguousarray(moves))


def bound_on_tree(problem, up, down, settings, block_days=1):
    """With a level that moves by either factor each night. Longer blocks come two to a stage."""
    days = ChainDays(problem)
    ends = (
        [month.stop for month in days.months] if problem.tariff.demand_charges else range(1, problem.days + 1)
    )
    if block_days > 1 and not problem.tariff.demand_charges:
        ends = [*range(2 * block_days, problem.days, 2 * block_days), problem.days]
    with mock.patch.object(bound, "_BLOCKS", problem.days / block_days):
        return bound.least_cost(days, tree(ends, up, down), settings)


def highest_bound(problem, up, down):
    return max(bound_on_tree(problem, up, down, grid, days) for grid in GRIDS for days in (1, 3))


def chain_instance(seed):
    """Two days that branch twice, or three that branch once.

    Every third has a battery in place that lasts, so that the bound is close and a small error shows.
    """
    rng, days = np.random.default_rng([seed, 1]), 2 + seed % 2
    lasting = seed % 3 == 0
    problem, case, tags = instance(seed, days, COVERED | LASTING if lasting else COVERED)
    if lasting:
        case.battery["lifetime_throughput"] *= 100
        case.quote *= 100
        prices = replace(problem.battery_price, per_kwh=case.quote.tolist())
        problem = replace(problem, battery=Battery(**case.battery), battery_price=prices)
    low = case.load[0] * rng.uniform(0.7, 1.3, (36, 6))
    atoms = np.stack([low, low + rng.uniform(0.1, 5, (36, 6))], axis=-1)
    moves, forks = np.tile(np.eye(2), (6, 1, 1)), np.sort(rng.choice(6, 4 - days, replace=False))
    moves[0, 1] = 1, 0
    for period in forks:
        stays = rng.uniform(0.2, 0.9, 2)
        moves[period] = [[stays[0], 1 - stays[0]], [1 - stays[1], stays[1]]]
    moves[0, 1] = moves[0, 0]
    by_step = np.tile(np.eye(2), (36, 48, 1, 1))
    by_step[:, np.cumsum(STEPS) - STEPS] = moves
    give_chain(problem, atoms.repeat(STEPS, axis=1), by_step)
    ways = [
        (moves[range(6), (0, *bins[:-1]), bins].prod(), bins) for bins in itertools.product((0, 1), repeat=6)
    ]
    classes = 3 * (case.month - 1)
    case.paths = [
        [(chance, atoms[own, range(6), bins]) for chance, bins in ways if chance] for own in classes
    ]
    case.load, case.moves = atoms[classes, :, 1], (1.5, 0.5)
    return problem, case, tags

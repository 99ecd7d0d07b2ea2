"""The bound on what any policy can save, in expectation, on markov scenarios.

The horizon is cut into stages, and those into blocks. As in the bound that is told the loads, a purchase pays
the level at which its stage will end, and that level is shown as the stage opens. `blocks.py` then goes
back over (size, effective health, level), a block at a time.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, derived
from longcycle.policies._core import (
    DEMAND_CHARGES,
    FADE,
    LIMITS,
    RULES,
    UPKEEP,
    Progress,
    SolverSettings,
    UnsuitedError,
    options_of,
    reporter,
    settings_for,
)
from longcycle.policies._hindsight import Stage, check_provable, stages_of
from longcycle.policies._markov.accounts import Accounts
from longcycle.policies._markov.bare import ChainDays
from longcycle.policies._markov.blocks import Recursion

_COVERED = (DEMAND_CHARGES, FADE, UPKEEP, LIMITS, RULES)
_BLOCKS = 240  # about so many, where no demand charge makes them months


class MarkovBound(NamedTuple):
    """Expected discounted money, on markov scenarios.

    Attributes:
        saving: no policy that does not see ahead saves more.
        lower: no such policy costs less.
        no_battery: the exact cost with no battery, which is the sum of those two.
    """

    saving: float
    lower: float
    no_battery: float


def _blocks(days: ChainDays, stage: slice) -> list[slice]:
    if days.problem.tariff.demand_charges:
        return [month for month in days.months if stage.start <= month.start < stage.stop]
    length = stage.stop - stage.start
    count = min(math.ceil(length * _BLOCKS / days.problem.days - 0.1), length)
    edges = np.linspace(stage.start, stage.stop, max(count, 1) + 1).round().astype(int).tolist()
    return [slice(start, end) for start, end in pairwise(edges)]


def least_cost(
    days: ChainDays, stages: list[Stage], settings: SolverSettings, progress: Progress = None
) -> float:
    """No policy's expected cost is less."""
    problem, report = days.problem, reporter(progress)
    blocks = [_blocks(days, stage.days) for stage in stages]
    recursion = Recursion(problem, Accounts(days, settings), problem.days / sum(map(len, blocks)), settings)
    values = recursion.at_horizon(len(stages[-1].levels))
    for stage, own in zip(reversed(stages), reversed(blocks), strict=True):
        for block in reversed(own):
            values = recursion.step_back(stage._replace(days=block), values)
        values = values._replace(held=stage.moves @ values.held, without=stage.moves @ values.without)
        report(1 - stage.days.start / problem.days)
    size, health = derived(problem).start_size, derived(problem).start_health_kwh
    return days.cost() + float((recursion.held_at(values, size, health) if health > 0 else values.without)[0])


def markov_bound(
    problem: Problem, settings: SolverSettings | None = None, *, progress: Progress = None
) -> MarkovBound:
    """Bound the expected saving, on markov scenarios, of any policy that does not see ahead.

    It is told no loads, and the battery price at most three months early. It is proven at any fineness of the
    grids, with demand charges, fade and upkeep. It declines tiers, ratchets, a minimum bill, net metering,
    negative prices, and export that earns more than import costs.

    Args:
        progress: called with the share of the work that is done.
    """
    settings, name = settings_for(problem, settings), "bound for markov scenarios"
    check_provable(problem, name)
    if others := options_of(problem, but=_COVERED):
        raise UnsuitedError(
            f"no {name} is proven with {' and '.join(others)}: compare policies by their savings"
        )
    days = ChainDays(problem)
    lower = least_cost(days, stages_of(problem, 2 * settings.wear_prices - 3), settings, progress)
    no_battery = days.cost(derived(problem).physics.export_kwh)
    return MarkovBound(no_battery - lower, lower, no_battery)

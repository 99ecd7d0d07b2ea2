"""The bound that is told the loads, but not the battery prices.

The horizon is cut into blocks. A purchase pays the level at which its block will end, which costs the same
on average, and that level is shown as the block opens. `blocks.py` then goes back over (size, health, level).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, Scenarios, derived, replay_source
from longcycle.envs._support import integer, threaded
from longcycle.policies._core import (
    CompiledPolicy,
    Idle,
    Progress,
    SolverSettings,
    reporter,
    rollouts,
    settings_for,
)
from longcycle.policies._hindsight.accounts import (
    Size,
    salvage_price,
)
from longcycle.policies._hindsight.billing import billing_of, check_provable
from longcycle.policies._hindsight.block_accounts import Grid, last_grid, open_block
from longcycle.policies._hindsight.blocks import NEVER, expect, if_ended, if_kept, new_lives, without_battery
from longcycle.policies._hindsight.fading import stages_of_fade, worn_sizes
from longcycle.policies._hindsight.shared_month import SharedMonth, is_one_month
from longcycle.policies._hindsight.stages import Stage, purchase_costs, stages_of


class _Values(NamedTuple):
    """As a block opens, by level."""

    grids: list[Grid]  # by size
    held: list[np.ndarray]  # W, by size and node
    without: np.ndarray  # N(1), as one row


def _mean(values: np.ndarray, moves: np.ndarray) -> np.ndarray:
    mean = np.empty((len(values), len(moves)))
    expect(values, moves, mean)
    return mean


def _step_back(
    sizes: list[Size], worn: list[list[Size]], stage: Stage, later: _Values, settings: SolverSettings
) -> _Values:
    """From the next block's values at this one's levels, to this block's at those of the one before."""
    days, numbers, shared = stage.days, range(len(sizes)), None
    opened = list(threaded(lambda size: open_block(sizes[size], days, later.grids[size], settings), numbers))
    paid = purchase_costs(sizes[0].problem, stage)
    if is_one_month(sizes[0].billing, days):
        shared = SharedMonth(sizes, days, opened, later.held, paid, later.without[0])
        without, opening_without = shared.after_whole(), shared.opening_without()
    else:
        lives = threaded(lambda size: new_lives(opened[size].block, later.held[size]), numbers)
        lasting, brief = map(np.array, zip(*lives, strict=True))
        without = without_battery(lasting, brief, paid, later.without[0], np.ones(paid.shape[1], bool))
        opening_without = without[1]

    def held(size: int) -> np.ndarray:
        values = np.full(later.held[size].shape, NEVER)
        for nodes, faded, block, accounts in stages_of_fade(
            sizes[size], worn[size], days, opened[size], later.grids[size]
        ):
            own, where = values[nodes.start : nodes.stop], (nodes.start, len(nodes))
            np.minimum(own, if_kept(block, later.held[size], *where), out=own)
            np.minimum(own, if_ended(block, without, *where), out=own)
            if shared:
                np.minimum(
                    own, if_ended(shared.in_part(block, accounts), shared.after_part(faded), *where), out=own
                )
        return _mean(np.minimum.accumulate(values), stage.moves)

    return _Values(
        [own.grid for own in opened], list(threaded(held, numbers)), _mean(opening_without[None], stage.moves)
    )


def least_cost(
    problem: Problem,
    net_load: np.ndarray,
    stages: list[Stage],
    settings: SolverSettings,
    done: Callable[[], object],
) -> float:
    """No policy's expected cost is less, on these loads. `done` is called after each block."""
    arrays, billing = derived(problem), billing_of(problem, net_load)
    sizes = [Size(problem, billing, capacity) for capacity in arrays.capacities]
    longest, ones = max(days.stop - days.start for days, _, _ in stages), np.ones(len(stages[-1].levels))
    grids = [last_grid(size, longest, settings) for size in sizes]
    sold = [np.outer(-salvage_price(problem) * grid.spacing * np.arange(grid.nodes), ones) for grid in grids]
    values = _Values(grids, sold, np.zeros((1, len(ones))))
    worn = [worn_sizes(size) for size in sizes]
    for stage in reversed(stages):
        values = _step_back(sizes, worn, stage, values, settings)
        done()
    value, grid, held = values.without[0, 0], values.grids[arrays.start_size], values.held[arrays.start_size]
    if arrays.start_health_kwh > 0:
        nodes = grid.origin + grid.spacing * np.arange(grid.nodes)
        value = min(value, np.interp(arrays.start_health_kwh, nodes, held[:, 0]))
    return float(billing.no_battery + value)


def true_bound(
    problem: Problem,
    settings: SolverSettings | None = None,
    *,
    seed: int = 0,
    scenarios: int = 4,
    progress: Progress = None,
) -> np.ndarray:
    """Bound the expected saving, on true scenarios, of any policy that does not foresee battery prices.

    Returns one bound for the loads of each of the first scenarios of `Scenarios(problem, "true", seed)`.
    Each is proven for its loads, so their mean estimates a bound for all true scenarios, and their spread
    says how well. It declines the tariffs that `hindsight` does.

    Args:
        settings: `wear_prices` also sets how many levels the price has, and `health_steps` the health grid.
        progress: called with the share of the work that is done.
    """
    settings, family = settings_for(problem, settings), Scenarios(problem, "true", seed)
    savings = np.empty(integer("scenarios", scenarios, least=1, most=10_000))
    check_provable(problem, "bound for true scenarios")
    stages = stages_of(problem, 2 * settings.wear_prices - 3)
    steps, report = len(savings) * len(stages), reporter(progress)
    shares = (step / steps for step in range(1, steps + 1))
    idle = CompiledPolicy(Idle(), Idle(), steps=problem.steps)
    for index in range(len(savings)):
        net_load = family[index].net_load
        bill = next(rollouts(idle, problem, replay_source(problem, net_load), [0])).no_battery_cost.sum()
        savings[index] = bill - least_cost(problem, net_load, stages, settings, lambda: report(next(shares)))
    return savings

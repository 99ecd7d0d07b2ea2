"""One size's accounts in one block, by stage of fade.

Health never rises, so a battery's usable energy in a block is at most that of its opening health. Each cell
of the health grid takes the accounts of a stage whose capacity is at least that of its highest health.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import derived
from longcycle.policies._hindsight.accounts import Account, Size
from longcycle.policies._hindsight.block_accounts import Grid, Opened, account_of
from longcycle.policies._hindsight.blocks import Block

# Without demand charges an account is linear in the usable energy, so a few solves serve many stages.
_STAGES, _SOLVES = 32, 3
_PEAK_STAGES = 4  # with them, each stage is solved


class Faded(NamedTuple):
    """A stage."""

    nodes: range  # of the health grid: the ends of its cells
    size: Size
    block: Block
    accounts: list[Account]  # by wear price


def worn_sizes(size: Size) -> list[Size]:
    """The batteries whose accounts have to be solved."""
    fade = derived(size.problem).physics.fade
    if size.billing.months.price.size:
        return [replace(size, share=1 - fade * stage / _PEAK_STAGES) for stage in range(1, _PEAK_STAGES)]
    return [replace(size, share=1 - fade * (solve + 0.5) / _SOLVES) for solve in range(_SOLVES)]


def _stage_of_cells(size: Size, grid: Grid, count: int) -> np.ndarray:
    physics = derived(size.problem).physics
    tops = grid.origin + grid.spacing * np.arange(1, grid.nodes) - min(grid.health, 0) * size.store.usable_kwh
    gone = np.clip(1 - tops / size.health_kwh, 0, 1) ** physics.fade_exponent
    return np.minimum((gone * count).astype(int), count - 1) * bool(physics.fade)


def stages_of_fade(size: Size, worn: list[Size], days: slice, opened: Opened, later: Grid) -> Iterator[Faded]:
    """`worn` is what `worn_sizes` gave, and `opened` holds the accounts of a new battery."""
    block, grid, accounts = opened
    fade, peaked = derived(size.problem).physics.fade, size.billing.months.price.size
    of_cell = _stage_of_cells(size, grid, _PEAK_STAGES if peaked else _STAGES)
    solved = [
        [account_of(own, days, grid, later, wear) for wear in block.wear_prices] for own in worn if fade
    ]
    if solved and not peaked:
        heads, per_kwh = np.array(
            [[(own.ends()[0], own.per_usable_kwh) for own in row] for row in solved]
        ).transpose(2, 0, 1, 3)
        usable = np.array([own.store.usable_kwh for own in worn])[:, None, None]
    for stage in np.unique(of_cell).tolist():
        cells = np.flatnonzero(of_cell == stage)
        nodes = range(cells[0], cells[-1] + 2)
        if stage == 0:
            yield Faded(nodes, size, block, accounts)
        elif peaked:
            heads, tails = np.stack([own.ends() for own in solved[stage - 1]], axis=-1)
            yield Faded(nodes, worn[stage - 1], block._replace(heads=heads, tails=tails), solved[stage - 1])
        else:
            sums = heads + per_kwh * (size.store.usable_kwh * (1 - fade * stage / _STAGES) - usable)
            best = np.ascontiguousarray(sums[sums[:, :, 0].argmax(axis=0), range(sums.shape[1])].T)
            yield Faded(nodes, size, block._replace(heads=best, tails=best), [])

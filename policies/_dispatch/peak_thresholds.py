"""Dispatch under demand charges at a given wear price: thresholds and reserves for each cell of peaks."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import PeakState, Physics, power_limit
from longcycle.envs._support import lean_kernel
from longcycle.policies._dispatch.month_model import MOST_PEAKS
from longcycle.policies._dispatch.peak_day import (
    FULL,
    RESERVES,
    unhindered,
)
from longcycle.policies._dispatch.similar_days import DEEPEST

_RAISES = 4  # to a node, in the search for how far to let a peak rise


class Layout(NamedTuple):
    """Where a state's thresholds are. A page is a month's kind of day in one stage."""

    page_of_day: np.ndarray
    month: np.ndarray  # by page
    first: np.ndarray  # by page: where its levels start; they run by step, row and cell
    edges: np.ndarray  # by page and step: the net loads that separate the rows
    applies: np.ndarray  # by page, step and peak
    charges: np.ndarray  # by month and peak: the tariff's number of it
    counts: np.ndarray  # by month and peak: the points on its grid; 1 for a peak that the month lacks


class PeakThresholds(NamedTuple):
    capacities: np.ndarray
    wear_prices: np.ndarray
    layout: Layout
    low: np.ndarray  # by size, month and peak: the first point of its grid, in kWh per step
    spacing: np.ndarray
    table: np.ndarray  # by size and wear price: which it follows, its own or a neighbour's
    levels: np.ndarray  # by table, place in the layout and threshold; 255 is full
    physics: Physics
    adjustments: np.ndarray  # by table: the fields of an `Adjustment`
    depths: np.ndarray = np.zeros((0,) * 5, np.int8)  # by table, page, step, row and node; see similar_days


class Adjustment(NamedTuple):
    """How a table is followed. `adaptive` tunes these, to make up for what the model of the load misses."""

    kept: float = 0.0  # the share of the store that is refilled at once, and spent on peaks alone
    lift: float = 0.0  # the share of its grid by which each peak starts higher
    patience: float = 1.0  # scales the energy kept for later peaks; at 0 a peak is held while energy lasts
    similar_days: float = 0.0  # 1 to cut as deep as similar days advise, in place of keeping reserves


AS_SOLVED = Adjustment()


def from_format_2(arrays: dict[str, np.ndarray]) -> None:
    """Bring a stored solution's members up to date. Then, a size that was solved had every wear price."""
    levels, solved = arrays["thresholds.levels"], arrays.pop("thresholds.solved")
    sizes, wear_prices, *rest = levels.shape
    arrays["thresholds.table"] = solved[:, None] * wear_prices + np.arange(wear_prices)
    arrays["thresholds.levels"] = levels.reshape(sizes * wear_prices, *rest)
    arrays["thresholds.adjustments"] = np.tile(AS_SOLVED, (sizes * wear_prices, 1))


class _Now(NamedTuple):
    size: int
    month: int
    usable_kwh: float
    caps: tuple[float, float, float]
    applies: np.ndarray  # by peak
    levels: np.ndarray  # by cell and threshold
    patience: float


@lean_kernel
def _cell_of(tables: PeakThresholds, size: int, month: int, caps: tuple, along: int) -> tuple[int, int]:
    """The cell of these peaks, but with peak `along`, unless that is -1, on its first node; and its stride.

    Thresholds are read from the nodes below, which keep more in store, and reserves from the nearest.
    """
    cell, stride, rounding = 0, 0, 0.1 if along < 0 else 0.5
    for k in range(MOST_PEAKS):
        count = tables.layout.counts[month, k]
        node = int((caps[k] - tables.low[size, month, k]) / tables.spacing[size, month, k] + rounding)
        cell = cell * count + (0 if k == along else min(node, count - 1))
        stride = 1 if k == along else stride * count
    return cell, stride


@lean_kernel
def _reserve(tables: PeakThresholds, size: int, month: int, levels: np.ndarray, caps: tuple, k: int) -> float:
    """The share of the store to keep rather than hold peak `k`. The table has it between the nodes."""
    cell, stride = _cell_of(tables, size, month, caps, k)
    place = (caps[k] - tables.low[size, month, k]) / tables.spacing[size, month, k] - 0.5
    place = min(max(place, 0.0), tables.layout.counts[month, k] - 1.0)
    node = min(int(place), tables.layout.counts[month, k] - 2)
    below, above = (
        levels[cell + node * stride, RESERVES + k],
        levels[cell + (node + 1) * stride, RESERVES + k],
    )
    return (below + (place - node) * (float(above) - float(below))) * (1.0 / FULL)


@lean_kernel
def _cap(tables: PeakThresholds, size: int, month: int, k: int, lift: float, state: PeakState) -> float:
    """The import that costs nothing more: the peak so far, or the least that the month will come to."""
    charge, nodes = tables.layout.charges[month, k], tables.layout.counts[month, k]
    low = tables.low[size, month, k] + lift * (nodes - 1) * tables.spacing[size, month, k]
    return max(state.peaks_kw[charge] * tables.physics.step_hours, low) if charge >= 0 else low


@lean_kernel
def _holding(physics: Physics, now: _Now, state: PeakState, wanted: float) -> float:
    """The charge nearest to `wanted` that holds the peaks, as far as the battery can."""
    charge = wanted
    for k in range(MOST_PEAKS):
        charge = min(charge, now.caps[k] - state.net_load_kwh) if now.applies[k] else charge
    deliverable = state.stored_kwh * physics.discharge_efficiency
    return max(charge, -power_limit(physics, state.capacity_kwh), -deliverable)


@lean_kernel
def _by_reserve(tables: PeakThresholds, now: _Now, state: PeakState, charge: float, wanted: float) -> float:
    """From the `charge` that holds the peaks, let them rise until the reserve is left."""
    physics, net_load, caps, applies = tables.physics, state.net_load_kwh, now.caps, now.applies
    while charge < wanted:
        k, kwh = 0, net_load + charge
        while not (applies[k] and caps[k] - net_load <= charge):  # find the dearest peak that is reached
            k += 1
        raised = (
            max(caps[0], kwh * applies[0]),
            max(caps[1], kwh * applies[1]),
            max(caps[2], kwh * applies[2]),
        )
        left = state.stored_kwh + min(
            charge * physics.charge_efficiency, charge / physics.discharge_efficiency
        )
        reserve = now.patience * _reserve(tables, now.size, now.month, now.levels, raised, k)
        if left >= now.usable_kwh * (min(reserve, 1.0) - 1e-9):
            return charge
        charge += tables.spacing[now.size, now.month, k] * (1.0 / _RAISES)
    return wanted


@lean_kernel
def _advised_cut(depths: np.ndarray, stored_share: float) -> float:
    """The discharge that similar days advise, as a share of the power limit."""
    place = min(stored_share, 1.0) * (len(depths) - 1)
    node = min(int(place), len(depths) - 2)
    return (depths[node] + (place - node) * (depths[node + 1] - depths[node])) * (1.0 / DEEPEST)


@lean_kernel
def peak_charge(tables: PeakThresholds, size: int, wear_index: int, share: float, state: PeakState) -> float:
    """The charge to request, in kWh, for a battery with this `share` of its capacity left."""
    layout, physics, net_load = tables.layout, tables.physics, state.net_load_kwh
    table, page, row = tables.table[size, wear_index], layout.page_of_day[state.day], 0
    for edge in range(layout.edges.shape[2]):
        row += net_load > layout.edges[page, state.step, edge]
    month, usable_kwh = layout.month[page], share * physics.usable_fraction * state.capacity_kwh
    cells = layout.counts[month, 0] * layout.counts[month, 1] * layout.counts[month, 2]
    first = layout.first[page] + (state.step * (layout.edges.shape[2] + 1) + row) * cells
    levels, tuned = tables.levels[table, first:], tables.adjustments[table]
    adjustment = Adjustment(tuned[0], tuned[1], tuned[2], tuned[3])
    caps = (
        _cap(tables, size, month, 0, adjustment.lift, state),
        _cap(tables, size, month, 1, adjustment.lift, state),
        _cap(tables, size, month, 2, adjustment.lift, state),
    )
    own, unit = levels[_cell_of(tables, size, month, caps, -1)[0]], usable_kwh * (1.0 / FULL)
    kept, power = adjustment.kept * usable_kwh, power_limit(physics, state.capacity_kwh)
    aims = (
        max(unit * own[0], kept),
        max(unit * own[1], kept),
        max(unit * own[2], kept),
        max(unit * own[3], kept),
        max(unit * own[4], kept),
    )
    gain, loss = physics.charge_efficiency, physics.discharge_efficiency
    wanted = min(unhindered(aims, state.stored_kwh, net_load, physics.export_kwh, gain, loss), power)
    now = _Now(size, month, usable_kwh, caps, layout.applies[page, state.step], levels, adjustment.patience)
    holding = _holding(physics, now, state, wanted)
    if adjustment.similar_days and holding < wanted:
        cut = _advised_cut(tables.depths[table, page, state.step, row], state.stored_kwh / usable_kwh)
        return min(max(holding, -cut * power), wanted)
    return _by_reserve(tables, now, state, holding, wanted)

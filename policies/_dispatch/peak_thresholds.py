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
    solved: np.ndarray  # by size: whose levels it follows, its own or the nearest size's
    levels: np.ndarray  # by solved size, wear price, place in the layout and threshold; 255 is full
    physics: Physics


class _Now(NamedTuple):
    size: int
    month: int
    usable_kwh: float
    caps: tuple[float, float, float]
    applies: np.ndarray  # by peak
    levels: np.ndarray  # by cell and threshold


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
def _cap(tables: PeakThresholds, size: int, month: int, k: int, state: PeakState) -> float:
    """The import that costs nothing more: the peak so far, or the least that the month will come to."""
    charge, low = tables.layout.charges[month, k], tables.low[size, month, k]
    return max(state.peaks_kw[charge] * tables.physics.step_hours, low) if charge >= 0 else low


@lean_kernel
def _held(tables: PeakThresholds, now: _Now, state: PeakState, wanted: float) -> float:
    """The charge nearest to `wanted` that holds the peaks, or lets them rise until the reserve is left."""
    physics, net_load, stored = tables.physics, state.net_load_kwh, state.stored_kwh
    (size, month, usable_kwh, caps, applies, levels), loss = now, physics.discharge_efficiency
    charge = wanted
    for k in range(MOST_PEAKS):
        charge = min(charge, caps[k] - net_load) if applies[k] else charge
    charge = max(charge, -power_limit(physics, state.capacity_kwh), -stored * loss)
    while charge < wanted:
        k, kwh = 0, net_load + charge
        while not (applies[k] and caps[k] - net_load <= charge):  # find the dearest peak that is reached
            k += 1
        raised = (
            max(caps[0], kwh * applies[0]),
            max(caps[1], kwh * applies[1]),
            max(caps[2], kwh * applies[2]),
        )
        left = stored + min(charge * physics.charge_efficiency, charge / loss)
        if left >= usable_kwh * (_reserve(tables, size, month, levels, raised, k) - 1e-9):
            return charge
        charge += tables.spacing[size, month, k] * (1.0 / _RAISES)
    return wanted


@lean_kernel
def peak_charge(tables: PeakThresholds, size: int, wear_index: int, share: float, state: PeakState) -> float:
    """The charge to request, in kWh, for a battery with this `share` of its capacity left."""
    layout, physics, net_load = tables.layout, tables.physics, state.net_load_kwh
    page, row = layout.page_of_day[state.day], 0
    for edge in range(layout.edges.shape[2]):
        row += net_load > layout.edges[page, state.step, edge]
    month, usable_kwh = layout.month[page], share * physics.usable_fraction * state.capacity_kwh
    cells = layout.counts[month, 0] * layout.counts[month, 1] * layout.counts[month, 2]
    first = layout.first[page] + (state.step * (layout.edges.shape[2] + 1) + row) * cells
    levels = tables.levels[tables.solved[size], wear_index, first:]
    caps = (
        _cap(tables, size, month, 0, state),
        _cap(tables, size, month, 1, state),
        _cap(tables, size, month, 2, state),
    )
    own, unit = levels[_cell_of(tables, size, month, caps, -1)[0]], usable_kwh * (1.0 / FULL)
    aims = (unit * own[0], unit * own[1], unit * own[2], unit * own[3], unit * own[4])
    gain, loss = physics.charge_efficiency, physics.discharge_efficiency
    wanted = unhindered(aims, state.stored_kwh, net_load, physics.export_kwh, gain, loss)
    now = _Now(size, month, usable_kwh, caps, layout.applies[page, state.step], levels)
    return _held(tables, now, state, min(wanted, power_limit(physics, state.capacity_kwh)))

"""Thresholds for prices that are not convex: export that pays more than import, or a price below 0.

A step then does best either as a buyer, which trades only at the price of import, or as a seller. A low
store buys and a high one sells, so one more number, the *switch*, says which. The four routes hold it:
where the threshold of `LOAD` is above that of `EXPORT`, which convex prices never bring about, the place of
`SURPLUS` has the switch. Each step takes whichever such thresholds cost least, summed over the nodes.
"""

import numpy as np

from longcycle.envs._model import NO_LIMIT, Physics
from longcycle.envs._support import called_kernel, kernel, lean_kernel
from longcycle.policies._dispatch.priced_day import (
    EXPORT,
    GRID,
    LOAD,
    SURPLUS,
    Day,
    Routes,
    Store,
    marginal_costs,
    toward,
)
from longcycle.policies._dispatch.search import (
    Step,
    charge_for,
    charge_range,
    expect,
    gained,
    step_back,
    step_cost,
    value_at,
)

_TIE = 1e-9  # of the prices


@lean_kernel
def switched(levels: Routes, stored_kwh: float) -> Routes:
    """The plain thresholds that hold at this stored energy."""
    if levels[LOAD] <= levels[EXPORT]:
        return levels
    if stored_kwh < levels[SURPLUS]:
        return levels[GRID], levels[GRID], levels[LOAD], levels[LOAD]
    return 0.0, 0.0, levels[EXPORT], levels[EXPORT]


@lean_kernel
def _cheapest(later: np.ndarray, cost: float, spacing: float) -> float:
    """The s that minimises J(s) + cost·s."""
    best = 0
    for node in range(1, len(later)):
        if later[node] - later[best] + cost * spacing * (node - best) < 0:
            best = node
    return best * spacing


@called_kernel
def _cost_from(
    physics: Physics, store: Store, step: Step, later: np.ndarray, levels: Routes, stored: float
) -> float:
    least, most = charge_range(physics, store, step.net_load_kwh)
    charge = toward(levels, stored, step.net_load_kwh, store.charge_efficiency, store.discharge_efficiency)
    charge = min(max(charge, least, charge_for(store, -stored)), most)
    return step_cost(physics, step, charge) + value_at(later, store, stored + gained(store, charge))


@called_kernel
def fitted_levels(physics: Physics, store: Store, step: Step, later: np.ndarray) -> Routes:
    """The thresholds of one step, given J after it. In a tie: buy late, store surplus, cover the load."""
    spacing, tie = store.usable_kwh / (len(later) - 1), _TIE * (abs(step.price) + abs(step.export_price))
    costs = marginal_costs(store, step.price, step.export_price, step.wear)
    curtailed = physics.curtail and step.export_price < 0
    surplus = _cheapest(
        later, (step.wear / store.charge_efficiency if curtailed else costs[SURPLUS]) - tie, spacing
    )
    grid = _cheapest(later, costs[GRID] + tie, spacing) if physics.import_kwh > 0 else 0.0
    load = _cheapest(later, costs[LOAD] + tie, spacing)
    export = _cheapest(later, costs[EXPORT] - tie, spacing) if physics.battery_export else load
    if grid <= surplus and load <= export and grid <= load:
        return grid, surplus, load, export
    buying, selling = (grid, grid, load, load), (min(grid, surplus), surplus, export, export)
    as_seller = emptying = lead = best_lead = 0.0  # `lead` is what buying gains on emptying, below a node
    switch = 0
    for node in range(len(later)):
        stored = node * spacing
        as_seller += _cost_from(physics, store, step, later, selling, stored)
        own = _cost_from(physics, store, step, later, (0.0, 0.0, export, export), stored)
        emptying += own
        lead += own - _cost_from(physics, store, step, later, buying, stored)
        if lead >= best_lead:
            switch, best_lead = node + 1, lead
    if as_seller < emptying - best_lead:
        return selling
    if switch == len(later) or export == store.usable_kwh:
        return grid, max(grid, surplus), load, load
    return grid, max(switch - 0.5, 0.0) * spacing, load if load > export else store.usable_kwh, export


@kernel
def search_day(
    physics: Physics, store: Store, day: Day, wear: float, closing: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """J_0 at the nodes, given `closing` values. Fills `levels[step, row, route]`, unless it is empty."""
    rows, atoms = day.moves.shape[1], day.moves.shape[2]
    later, given = np.empty((rows, len(closing))), np.empty((atoms, len(closing)))
    for row in range(rows):
        for node in range(len(closing)):
            later[row, node] = closing[node]
    for step in range(len(day.price) - 1, -1, -1):
        for atom in range(atoms):
            row = min(atom, rows - 1)
            now = Step(day.atoms[step, atom], day.price[step], day.export_price[step], wear, NO_LIMIT, 0.0)
            step_back(physics, store, now, later[row], given[atom])
            if len(levels) and (rows > 1 or atom == atoms // 2):
                for route, level in enumerate(fitted_levels(physics, store, now, later[row])):
                    levels[step, row, route] = level
        expect(day.moves[step], given, later)
    return later[0]

"""What a battery in place saves if it knows all the loads and prices, and wear is free."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from longcycle.envs._model import derived


def _peak_windows(problem):
    """For each month and demand charge, its price for a kWh in one step, and its steps."""
    terms = derived(problem).terms
    days = terms.days[:-1]
    applying = terms.slots["charges"][days["month"], days["weekday"]].ravel()
    month = np.repeat(np.cumsum(days["closes"]) - days["closes"], problem.steps)
    return [
        (charge["price"] / problem.step_hours, steps)
        for number in range(month[-1] + 1)
        for k, charge in enumerate(terms.charges)
        if len(steps := np.flatnonzero((month == number) & (applying >> k & 1 == 1)))
    ]


def clairvoyant_saving(problem, net_load, seconds=None):
    """Undiscounted, for energy prices, demand charges without tiers, and the rules on charging and export.

    It is a linear programme. Where export pays more than import, or a price is negative, that lets a step
    go both ways at once, and so overstates the saving. Given `seconds`, whole numbers forbid it, and the
    answer is the best upper bound that is proven in that time.
    """
    battery, connection, prices = problem.battery, problem.connection, derived(problem).prices
    load, price, export_price = net_load.ravel(), *(table[prices.row].ravel() for table in prices[:2])
    power = battery.c_rate * battery.installed_kwh * problem.step_hours
    usable = battery.usable_fraction * (1 - battery.reserve) * battery.installed_kwh
    n, windows = len(load), _peak_windows(problem)
    up = np.full(n, power) if connection.grid_charging else np.clip(-load, 0, power)
    down = np.full(n, power) if connection.battery_export else np.clip(load, 0, power)
    bought, sold = np.maximum(load + up, 0), np.maximum(down - load, 0)
    trades = np.flatnonzero((export_price > price) & (bought > 0) & (sold > 0))
    burns = np.flatnonzero(np.minimum(price, export_price) < 0)
    one, diagonal = sparse.eye_array(n, format="csr"), sparse.diags_array
    steps = np.concatenate([np.zeros(0, int), *(steps for _, steps in windows)])
    owners = np.repeat(np.arange(len(windows)), [len(steps) for _, steps in windows])
    # The columns: charge, discharge, stored, import and export by step; the peaks; then two kinds of switch.
    widths = [n] * 5 + [len(windows), len(trades), len(burns)]

    def rows(least, most, **blocks):
        names = ("up", "down", "stored", "bought", "sold", "peaks", "buying", "charging")
        height = next(iter(blocks.values())).shape[0]
        parts = [
            blocks.get(name, sparse.csr_array((height, own))) for name, own in zip(names, widths, strict=True)
        ]
        return LinearConstraint(sparse.hstack(parts), least, most)

    flows = {"up": -battery.charge_efficiency * one, "down": one / battery.discharge_efficiency}
    constraints = [
        rows(0, 0, **flows, stored=one - sparse.eye_array(n, k=-1)),
        rows(load, load, up=-one, down=one, bought=one, sold=-one),
    ]
    if windows:
        constraints.append(
            rows(-np.inf, 0, bought=one[steps], peaks=-sparse.eye_array(len(windows), format="csr")[owners])
        )
    if len(trades):
        constraints.append(rows(-np.inf, 0, bought=one[trades], buying=-diagonal(bought[trades])))
        constraints.append(rows(-np.inf, sold[trades], sold=one[trades], buying=diagonal(sold[trades])))
    if len(burns):
        constraints.append(rows(-np.inf, 0, up=one[burns], charging=-diagonal(up[burns])))
        constraints.append(rows(-np.inf, down[burns], down=one[burns], charging=diagonal(down[burns])))
    switches = len(trades) + len(burns)
    found = milp(
        np.r_[np.zeros(3 * n), price, -export_price, [cost for cost, _ in windows], np.zeros(switches)],
        constraints=constraints,
        integrality=np.r_[np.zeros(sum(widths) - switches), np.full(switches, seconds is not None)],
        bounds=Bounds(
            0,
            np.r_[
                up, down, np.full(n, usable), bought, sold, np.full(len(windows), np.inf), np.ones(switches)
            ],
        ),
        options={"time_limit": seconds or np.inf},
    )
    drawn = np.maximum(load, 0)
    bare = (
        price @ drawn
        + export_price @ np.minimum(load, 0)
        + sum(cost * drawn[own].max() for cost, own in windows)
    )
    return bare - (found.mip_dual_bound if seconds and switches else found.fun)

"""What a battery in place saves if it knows all the loads and wear is free: a linear programme."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from longcycle.envs._model import derived


def clairvoyant_saving(problem, net_load):
    """Undiscounted, for energy prices and demand charges without tiers; export is unpaid."""
    battery, terms, prices = problem.battery, derived(problem).terms, derived(problem).prices
    load, price, days = net_load.ravel(), prices.price[prices.row].ravel(), terms.days[:-1]
    applying = terms.slots["charges"][days["month"], days["weekday"]].ravel()
    month = np.repeat(np.cumsum(days["closes"]) - days["closes"], problem.steps)
    windows = [
        (charge["price"] / problem.step_hours, steps)
        for number in range(month[-1] + 1)
        for k, charge in enumerate(terms.charges)
        if len(steps := np.flatnonzero((month == number) & (applying >> k & 1 == 1)))
    ]
    n, one = len(load), sparse.eye_array(len(load), format="csr")
    none, peaks = sparse.csr_array((n, n)), sparse.csr_array((n, len(windows)))
    # The variables: charge, discharge, stored and import for each step; then the peaks.
    flows = [-battery.charge_efficiency * one, one / battery.discharge_efficiency]
    balance = sparse.hstack([*flows, one - sparse.eye_array(n, k=-1), none, peaks])
    steps = np.concatenate([steps for _, steps in windows])
    owners = np.repeat(np.arange(len(windows)), [len(steps) for _, steps in windows])
    owned = sparse.eye_array(len(windows), format="csr")[owners]
    below_peaks = sparse.hstack([none[steps], none[steps], none[steps], one[steps], -owned])
    power_kwh = battery.c_rate * battery.installed_kwh * problem.step_hours
    most = np.repeat([power_kwh, power_kwh, battery.usable_fraction * battery.installed_kwh, np.inf], n)
    found = linprog(
        np.r_[np.zeros(3 * n), price, [cost for cost, _ in windows]],
        sparse.vstack([sparse.hstack([one, -one, none, -one, peaks]), below_peaks]),
        np.r_[-load, np.zeros(len(steps))],
        balance,
        np.zeros(n),
        np.c_[np.zeros(4 * n + len(windows)), np.r_[most, np.full(len(windows), np.inf)]],
    )
    drawn = np.maximum(load, 0)
    return price @ drawn + sum(cost * drawn[steps].max() for cost, steps in windows) - found.fun

"""A day with a peak, against a linear programme on its whole tree of loads."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from longcycle.policies._dispatch import Day, Store
from longcycle.policies._markov.planes import HEIGHT, RISE, ROOM, Priced, day_back, month_end

STEPS = 5


def exact(priced, day, applies, peak, usable):
    """Each node has a charge, a discharge, an import, an export, a store and a peak. The root comes first."""
    nodes = [bins for length in range(STEPS + 1) for bins in itertools.product((0, 1), repeat=length)]
    _, power, gain, loss = priced.store
    cost, rows, limits, bare = np.zeros((len(nodes), 6)), [], [], 0.0
    cost[0, 4] = priced.midnight_worth

    def at_most(limit, *terms):
        rows.append(np.zeros_like(cost))
        limits.append(limit)
        for factor, node, variable in terms:
            rows[-1][node, variable] = factor

    at_most(-peak, (-1, 0, 5))
    for own, bins in list(enumerate(nodes))[1:]:
        step, parent = len(bins) - 1, nodes.index(bins[:-1])
        chance, load = day.moves[range(step + 1), (0, *bins[:-1]), bins].prod(), day.atoms[step, bins[-1]]
        bare += chance * load * (day.price if load > 0 else day.export_price)[step]
        cost[own, :4] = chance * np.array(
            [*[priced.wear_price] * 2, day.price[step], -day.export_price[step]]
        )
        cost[own, 4:] = chance * np.array([-priced.midnight_worth, priced.peak_price]) * (step == STEPS - 1)
        at_most(-load, (1, own, 0), (-1, own, 1), (-1, own, 2), (1, own, 3))
        at_most(0, (1, own, 4), (-1, parent, 4), (-gain, own, 0), (1 / loss, own, 1))
        at_most(0, (1, parent, 5), (-1, own, 5))
        at_most(0, (applies[step], own, 2), (-1, own, 5))
    ranges = [(0, most) for most in (power, power, None, None, usable, None)] * len(nodes)
    return linprog(cost.ravel(), np.reshape(rows, (len(rows), -1)), limits, bounds=ranges).fun - bare


@pytest.mark.parametrize("seed", range(8))
def test_the_lines_are_under_the_optimum_at_any_capacity_and_close_at_their_own(seed):
    rng = np.random.default_rng(seed)
    price, moves = rng.uniform(0.1, 0.4, STEPS), rng.dirichlet([1, 1], (STEPS, 2))
    moves[0, 1] = moves[0, 0]
    day = Day(np.sort(rng.uniform(-3, 8, (STEPS, 2))), moves, price, price * rng.choice([0, 0.5, 1]))
    store, applies = Store(4.0, rng.uniform(1, 4), *rng.uniform(0.8, 1, 2)), rng.random(STEPS) < 0.8
    wear, worth, peak_price = rng.uniform(0, 0.1), rng.uniform(0, 0.3), rng.uniform(0.1, 2)
    for caps, nodes, within in ((2, 3, np.inf), (121, 81, 0.02)):
        priced = Priced(store, wear, worth, peak_price, np.linspace(0, 12, caps), 12.0, nodes)
        lines = day_back(priced, day, applies, month_end(priced))
        for peak, usable in ((0, 4.0), (5, 4.0), (3, 2.5), (0, 6.0)):
            bound = (lines[HEIGHT] + lines[RISE] * peak - lines[ROOM] * (usable - 4)).max()
            gap = exact(priced, day, applies, peak, usable) - bound
            assert -1e-7 <= gap <= (within if usable == 4 else np.inf)

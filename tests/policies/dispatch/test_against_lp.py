"""The three ways in which a battery is dispatched at a wear price, each against HiGHS."""

import numpy as np
import pytest
from policies.brief import least_cost

from longcycle.envs._model import NO_LIMIT, PriceTable, Problem, derived
from longcycle.policies import State
from longcycle.policies._baselines.predictive import first_charge
from longcycle.policies._dispatch.priced_day import Day, Store, solve_day
from longcycle.policies._hindsight.billing import KnownDays
from longcycle.policies._hindsight.span import EMPTY, Span, costs_to_go


def instance(seed, days):
    """Odd seeds have a few rates, and so many ties; even seeds have a new price every step."""
    rng = np.random.default_rng(seed)
    price = (
        rng.choice([0.03, 0.1, 0.3], (days, 8)).repeat(6, 1) if seed % 2 else rng.uniform(0, 0.3, (days, 48))
    )
    store = Store(80.0, rng.uniform(3, 60), rng.uniform(0.8, 1), rng.uniform(0.8, 1))
    prices = PriceTable(price, price * rng.choice([0, 0.4, 1]), np.arange(days))
    return store, rng.normal(5, 15, (days, 48)), prices, rng.choice([1e-7, 0.01, 0.04]), rng


@pytest.mark.parametrize("seed", range(12))
def test_a_priced_day_is_just_below_the_optimum(seed):
    store, net_load, prices, wear, _ = instance(seed, 1)
    day = Day(net_load.T.copy(), np.ones((48, 1, 1)), prices.price[0], prices.export_price[0])
    exact = least_cost(store, net_load[0], day.price, day.export_price, wear, 0.0)
    coarse, fine = (solve_day(store, day, wear, np.zeros(n), np.empty((48, 1, 4)))[0, 0] for n in (3, 513))
    assert max(coarse, fine) <= exact + 1e-7
    assert fine >= exact - 2e-3


@pytest.mark.parametrize("seed", range(12))
def test_known_days_are_solved_exactly(seed):
    store, net_load, prices, wear, _ = instance(seed, 4)
    discounts = 0.9 ** np.arange(5)
    known = KnownDays(net_load, prices, discounts, np.zeros((4, 48), np.int64), NO_LIMIT, NO_LIMIT)
    values = costs_to_go(known, store, Span(0, 4, wear, EMPTY, 0.0))
    for day in (0, 2):
        price, export_price = ((table * discounts[:4, None])[day:].ravel() for table in prices[:2])
        loads = net_load[day:].ravel()
        no_battery = (np.where(loads > 0, price, export_price) * loads).sum()
        exact = least_cost(store, loads, price, export_price, wear, 0.0)
        assert values[day] + no_battery == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_the_first_action_of_mpc_starts_an_optimal_plan(seed):
    store, net_load, prices, wear, rng = instance(seed, 3)
    step, stored = int(rng.integers(48)), rng.choice([0, 80, rng.uniform(0, 80)])
    ahead = slice(step, step + rng.choice([1, 2, 12, 48, 90]))
    forecast, price, export_price = (table.ravel()[ahead] for table in (net_load, *prices[:2]))
    state = State(0, step, forecast[0], price[0], export_price[0], stored, 1e9, 100.0, 0.0)
    charge = np.clip(
        first_charge(derived(Problem()).physics, store, prices, wear, state, forecast),
        -store.power_kwh,
        store.power_kwh,
    )
    plan = (store, forecast, price, export_price, wear, float(stored))
    assert least_cost(*plan, float(charge)) == pytest.approx(least_cost(*plan), abs=1e-5)

"""The peaks in `mpc`'s plan, against a linear programme."""

import highspy
import numpy as np
import pytest
from policies.brief import FAST, replay

from longcycle import policies
from longcycle.envs import Battery, BatteryPrice, DemandCharge, Problem, Rate, Site, Tariff
from longcycle.policies._baselines.planned_peaks import _raise_caps
from longcycle.policies._dispatch import Store


def cheapest_caps(store, stored, loads, applies, prices, least):
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("threads", 1)
    caps = [lp.addVariable(float(low)) for low in least]
    for load, windows in zip(loads, applies, strict=True):
        up, down = (lp.addVariable(0, store.power_kwh) for _ in range(2))
        level = lp.addVariable(0, store.usable_kwh)
        lp.addConstr(level == stored + store.charge_efficiency * up - (1 / store.discharge_efficiency) * down)
        for k in np.flatnonzero(windows):
            lp.addConstr(up - down + float(load) <= caps[k])
        stored = level
    lp.minimize(sum(float(price) * cap for price, cap in zip(prices, caps, strict=True)))
    return lp.getObjectiveValue()


@pytest.mark.parametrize("seed", range(30))
def test_the_caps_of_overlapping_charges_are_the_cheapest_that_can_be_held(seed):
    rng, count = np.random.default_rng(seed), 1 + seed % 4
    store, loads = Store(100.0, rng.uniform(10, 80), 0.9, 0.95), rng.uniform(0, 100, 12).repeat(4)
    applies = (rng.random((8, count)) < 0.6).repeat(6, axis=0)
    prices, least, stored = rng.uniform(1, 20, count), rng.uniform(0, 40, count), float(rng.uniform(0, 100))
    work = np.append(least, np.zeros(count * (count + 2)))
    _raise_caps(store, stored, loads, applies @ 2.0 ** np.arange(count), prices, work, True)
    best = cheapest_caps(store, stored, loads, applies, prices, least)
    assert prices @ work[:count] == pytest.approx(best, rel=1e-5)
    assert cheapest_caps(store, stored, loads, applies, prices, work[:count]) == pytest.approx(best, rel=1e-5)


def test_a_small_battery_that_sees_ahead_shaves_a_month_whose_peak_is_below_those_on_record():
    """The 20 kW take an hour's spike whole, though the month is 100 kW below the record."""
    day = np.where(np.isin(np.arange(48), (24, 25)), 530.0, 500.0)
    battery = Battery([40], installed_kwh=40, c_rate=0.5, lifetime_throughput=1e5)
    tariff = Tariff([Rate(0.0)], demand_charges=[DemandCharge(10)])
    problem = Problem(
        Site(np.tile(day, (14, 1))), battery, tariff, BatteryPrice(1e5), days=7, discount_rate=0
    )
    policy = policies.mpc(problem, FAST, forecaster="perfect")
    assert replay(policy, problem, (np.tile(day - 50, (7, 1)),)).saving == pytest.approx(20 * 10)

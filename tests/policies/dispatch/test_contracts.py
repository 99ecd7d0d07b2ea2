"""Planning under export that pays more, negative prices, the rules and a reserve, against a programme."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from policies.brief import FAST, savings

from longcycle import policies
from longcycle.envs import (
    Battery,
    BatteryPrice,
    Connection,
    DemandCharge,
    Problem,
    Rate,
    Scenarios,
    Site,
    Tariff,
)
from longcycle.envs._model import derived

HOURS = np.arange(24)
SUNNY_DAY = 1 + 2 * (np.abs(HOURS - 19) < 3) - 4.0 * (np.abs(HOURS - 12) < 3)
IN_PLACE = Battery([10], c_rate=0.4, installed_kwh=10, lifetime_throughput=1e5)
USUAL = Tariff([Rate(0.1, (22, 7)), Rate(0.2, (7, 21)), Rate(0.45, (21, 22), export_price=0.4)], 0.05)
NIGHT = Tariff([Rate(0.07, (0, 5)), Rate(0.27, (5, 24))], 0.15)
CASES = {
    "cheap night": (NIGHT, {}),
    "cheap night and a peak": (replace(NIGHT, demand_charges=[DemandCharge(0.05)]), {}),
    "cheap night, no grid charging": (NIGHT, {"grid_charging": False}),
    "negative noon": (Tariff([Rate(-0.1, (10, 15), export_price=-0.1), Rate(0.2, (15, 10))], 0.1), {}),
    "no grid charging": (USUAL, {"grid_charging": False}),
    "no battery export": (USUAL, {"battery_export": False}),
    "no battery export and a peak": (
        replace(USUAL, demand_charges=[DemandCharge(0.5)]),
        {"battery_export": False},
    ),
}


def sure(name, **more):
    tariff, rules = CASES[name]
    site, battery = Site(np.tile(SUNNY_DAY, (7, 1))), replace(IN_PLACE, **more)
    return Problem(
        site, battery, tariff, BatteryPrice(1e5), days=3, discount_rate=0, connection=Connection(**rules)
    )


def best_saving(problem):
    lp, prices, rules = highspy.Highs(), derived(problem).prices, problem.connection
    lp.silent()
    for name, value in {"threads": 1, "mip_rel_gap": 0.005, "time_limit": 5.0}.items():
        lp.setOptionValue(name, value)
    per_kw = sum(charge.price_per_kw for charge in problem.tariff.demand_charges)
    stored, peak = 0.0, lp.addVariable(0)
    change = per_kw * peak - per_kw * float(SUNNY_DAY.max())
    for load, price, export_price in (
        problem.days * np.transpose([SUNNY_DAY, prices.price[0], prices.export_price[0]]).tolist()
    ):
        up = lp.addVariable(0, 4 if rules.grid_charging else min(max(-load, 0), 4))
        down = lp.addVariable(0, 4 if rules.battery_export else min(max(load, 0), 4))
        level, bought, sold = (
            lp.addVariable(0, 8 * (1 - problem.battery.reserve)),
            lp.addVariable(0),
            lp.addVariable(0),
        )
        lp.addConstrs(
            level == stored + 0.95 * up - (1 / 0.95) * down, bought - sold == up - down + load, bought <= peak
        )
        if export_price > price:
            buying = lp.addBinary()
            lp.addConstrs(bought <= (load + 4) * buying, sold <= (4 - load) * (1 - buying))
        if price < 0:
            charging = lp.addBinary()
            lp.addConstrs(up <= 4 * charging, down <= 4 * (1 - charging))
        change = change + price * bought - export_price * sold - load * (price if load > 0 else export_price)
        stored = level
    lp.minimize(change)
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -lp.getObjectiveValue()


@pytest.mark.parametrize("name", CASES)
def test_adaptive_comes_near_the_best_plan(name):
    problem = sure(name)
    solution, best = policies.adaptive(problem, FAST), best_saving(problem)
    near = (
        0.8 if problem.tariff.demand_charges else 0.95
    )  # months are planned as four weeks, and this is three days
    assert near * best < savings(solution, problem, "true", 1)[0] < 1.005 * best
    assert not (solution.traits.ignores or solution.notes)


@pytest.mark.parametrize(
    ("name", "reserve"), [("no grid charging", 0), ("no battery export", 0), ("no grid charging", 0.3)]
)
def test_planners_reach_the_optimum_under_a_rule_and_every_bound_holds(name, reserve):
    problem = sure(name, reserve=reserve)
    best, found = best_saving(problem), policies.bounds(problem, FAST)
    free = replace(problem, connection=Connection())
    assert best < best_saving(free) - 0.3
    for policy in (policies.price(problem, FAST), policies.mpc(problem, FAST, forecaster="perfect")):
        assert savings(policy, problem, "true", 1)[0] == pytest.approx(best, rel=0.02)
        assert not policy.traits.ignores
    assert found.no_battery - found.upper - 1e-6 <= best <= found.no_battery - found.lower + 1e-6
    assert not found.notes
    told = policies.hindsight(problem, Scenarios(problem)[0])
    assert found.no_battery - told.bound == pytest.approx(best, rel=0.01)
    assert told.bound <= found.no_battery - best + 1e-6


@pytest.mark.parametrize(
    "terms", [{"true_up_month": 7}, {"yearly_netting": True}, {"true_up_month": 3, "yearly_netting": True}]
)
def test_the_hindsight_bound_follows_the_true_up(terms):
    season = 4 * np.cos(np.arange(364) * 2 * np.pi / 364)[:, None]
    site = Site(season + np.random.default_rng(0).uniform(-1, 0, (364, 24)))
    problem = Problem(site, Battery([1]), Tariff(net_metering=True, **terms), BatteryPrice(1e6), days=500)
    scenario = Scenarios(problem)[0]
    idle = policies.hindsight(problem, scenario)
    assert idle.bound == pytest.approx(idle.plan_cost, rel=1e-9)
    worked = policies.hindsight(replace(problem, battery=IN_PLACE), scenario)
    assert worked.bound <= worked.plan_cost < idle.bound

"""`decide`, when it is told the coming prices or has a reserve to keep."""

import datetime
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from policies.brief import FAST, least_cost

from longcycle import policies
from longcycle.envs import (
    Battery,
    BatteryPrice,
    Connection,
    DemandCharge,
    InputError,
    Problem,
    Rate,
    Site,
    Tariff,
)
from longcycle.policies._dispatch import Store

START = datetime.datetime(2018, 1, 1)
STEADY = Problem(
    Site(np.full((14, 24), 30.0)),
    Battery([100], c_rate=0.5, installed_kwh=100, lifetime_throughput=1e5),
    Tariff([Rate(0.1)]),
    BatteryPrice(1e5),
    days=14,
)


def ask(policy, hour=0, stored_kwh=40, **more):
    now = {"net_load_kwh": 30, "health_kwh": 1e7, "capacity_kwh": 100} | more
    return policy.decide(START + datetime.timedelta(hours=hour), start=START, stored_kwh=stored_kwh, **now)


@pytest.mark.parametrize("seed", range(4))
def test_on_told_prices_a_saved_controller_comes_near_the_linear_programme(seed, tmp_path):
    policies.adaptive(STEADY, FAST).save(tmp_path / "kept")
    policy, rng = policies.load_solution(tmp_path / "kept"), np.random.default_rng(seed)
    prices = np.append(rng.uniform(0.05, 0.4, 45), [1, 1, 1])  # so that nothing is left at the end
    export_prices, stored, paid = prices * [0, 0.8][seed % 2], 0.0, 0.0
    for hour, (price, export_price) in enumerate(zip(prices, export_prices, strict=True)):
        grid_kwh = ask(policy, hour, stored, prices=prices[hour:], export_prices=export_prices[hour:]).grid_kw
        stored = max(stored + min((grid_kwh - 30) * 0.95, (grid_kwh - 30) / 0.95), 0)
        paid += grid_kwh * (price if grid_kwh > 0 else export_price)
    best = least_cost(Store(80.0, 50.0, 0.95, 0.95), np.full(48, 30), prices, export_prices, 0.0, 0.0)
    assert 0.99 < (30 * prices.sum() - paid) / (30 * prices.sum() - best) <= 1 + 1e-9


def test_an_answer_does_not_depend_on_earlier_calls():
    policy, cheap_now = policies.adaptive(STEADY, FAST), [0.01, 0.5, 0.5, 0.5]
    answers = [
        ask(policy, 3, prices=prices).charge_kwh for prices in (cheap_now, [0.5, 0.01, 0.01], cheap_now)
    ]
    assert answers == pytest.approx([40 / 0.95, -30, 40 / 0.95])


def test_the_long_plans_wear_price_keeps_a_dear_battery_from_a_small_spread():
    dear = replace(STEADY, battery=replace(STEADY.battery, lifetime_throughput=2), tariff=Tariff())
    policy, young = policies.adaptive(dear, FAST), {"stored_kwh": 0, "health_kwh": 200}
    assert ask(policy, **young, prices=[0.1, 0.15] + [0.1] * 46).charge_kwh == 0
    assert ask(policy, **young, prices=[0.1, 0.9] + [0.1] * 46).charge_kwh > 0


def test_the_short_plan_keeps_the_peak_and_the_rules():
    spike = [0.01] + [0.3] * 20
    peaked = policies.adaptive(
        replace(STEADY, tariff=Tariff([Rate(0.1)], demand_charges=[DemandCharge(20)])), FAST
    )
    assert ask(peaked, stored_kwh=0, prices=spike, peaks_kw=[45]).grid_kw == pytest.approx(45)
    ruled = policies.adaptive(
        replace(STEADY, connection=Connection(grid_charging=False, battery_export=False)), FAST
    )
    assert ask(ruled, prices=spike).charge_kwh == 0
    assert ask(ruled, prices=[0.5], export_prices=[5]).charge_kwh == -30


def test_under_net_metering_export_follows_the_told_prices():
    policy = policies.adaptive(replace(STEADY, tariff=Tariff([Rate(0.1)], net_metering=True)), FAST)
    assert ask(policy, stored_kwh=80, prices=[0.9, 0.3, 0.3, 0.3]).charge_kwh == pytest.approx(-50)


def test_a_rule_of_thumb_makes_its_timetable_from_the_told_prices():
    policy = policies.time_of_use(replace(STEADY, tariff=Tariff()), scenarios=1)
    assert ask(policy, 3).grid_kw > 30
    assert ask(policy, 3, prices=[0.9, 0.01]).grid_kw == 0
    assert ask(policies.no_battery(STEADY), prices=[0.9]).charge_kwh == 0


def test_a_reserve_is_never_spent_and_is_filled_again_after_an_outage():
    policy = policies.adaptive(
        replace(STEADY, battery=replace(STEADY.battery, reserve=0.25), tariff=Tariff()), FAST
    )
    assert ask(policy, 21, stored_kwh=30).grid_kw == pytest.approx(30 - 10 * 0.95)
    assert ask(policy, 21, stored_kwh=20).grid_kw == pytest.approx(30)
    assert ask(policy, 21, stored_kwh=1).charge_kwh == pytest.approx(19 / 0.95)


@pytest.mark.parametrize("prices", [0.2, [0.1, np.nan], ["low"], [[0.1]]])
def test_prices_that_are_no_list_of_numbers_are_refused(prices):
    with pytest.raises(InputError, match="prices is no list"):
        ask(policies.no_battery(STEADY), prices=prices)


def test_a_file_of_an_earlier_release_says_that_it_cannot_be_told_prices():
    with pytest.raises(InputError, match="solve and save it again"):
        ask(policies.load_solution(Path(__file__).parent / "stored" / "price-2.npz"), prices=[0.1])


def test_the_example_earns_more_when_it_is_told_tomorrows_prices():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "day_ahead.py"))
    blind, told = example["main"](*map(example["made_up_prices"], (2023, 2024)), days=14).values()
    assert told > 1.5 * max(blind, 1)

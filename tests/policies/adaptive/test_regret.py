"""`adaptive` beside the other policies, on random problems and on kinds where it once lost to them."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from policies.brief import FAST, replay, savings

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
    bundled_site,
)
from longcycle.policies._dispatch.priced_day import Store
from longcycle.policies._dispatch.similar_days import DEEPEST, _fill

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "regret.py"))
WORKING_DAYS, WEEKEND = ("mon", "tue", "wed", "thu", "fri"), ("sat", "sun")
STEADY = Site(np.full((14, 24), 200.0))
PEAKS = Tariff([Rate(0.1)], demand_charges=[DemandCharge(20)])


def in_place(site, tariff, size_kwh, days, connection=Connection(), holdout=0.0, **battery):  # noqa: B008
    battery = Battery([size_kwh], installed_kwh=size_kwh, **{"lifetime_throughput": 1e5, **battery})
    return Problem(site, battery, tariff, BatteryPrice(1e5), days, 0.0, holdout, connection=connection)


def saving(policy, problem, count=1):
    return savings(policy, problem, "true", count).mean()


@pytest.mark.parametrize("number", [0, 6, 8, 10])
def test_on_random_problems_it_neither_loses_nor_trails_nor_misjudges(number):
    found = BENCHMARK["regret"](BENCHMARK["random_problem"](0, number))
    assert found.saving > 0
    assert found.behind < 0.02
    assert not found.misjudged


@pytest.mark.parametrize("days", [700, 2300])
def test_periods_shorter_than_a_week_find_no_free_energy(days):
    """No cycle earns what its wear costs, but what is stored on one day is spent on the next."""
    rates = [
        Rate(0.18, (17, 21), WORKING_DAYS),
        Rate(0.11, (21, 17), WORKING_DAYS),
        Rate(0.13, weekdays=WEEKEND),
    ]
    battery = Battery([400], c_rate=0.5, lifetime_throughput=days / 4)
    market = BatteryPrice(0.045 * days / 4, volatility=0)
    site = bundled_site("office").resampled(60)
    problem = Problem(site, battery, Tariff(rates, export_price=0.09), market, days)
    solution = policies.adaptive(problem, FAST, price_level=False)
    assert solution.saving_by_size[400] == saving(solution, problem) == 0


def test_a_fading_battery_is_filled_to_what_it_can_still_hold():
    tariff = Tariff([Rate(0.34, (17, 22)), Rate(0.05, (22, 17))])
    problem = in_place(STEADY, tariff, 400, 60, c_rate=0.5, lifetime_throughput=400, end_of_life_capacity=0.7)
    run = replay(policies.adaptive(problem, FAST), problem, Scenarios(problem)[0])
    usable_kwh = 320 * (0.7 + 0.3 * run.health_kwh / (400 * 400))
    assert run.throughput_kwh == pytest.approx(usable_kwh * (0.95 + 1 / 0.95), rel=0.01)


def test_under_a_flat_price_stored_sunshine_is_spent_at_once():
    """Surplus is too rare for the model to see, so nothing but the wear price's first guess says to wait."""
    site = Site(np.full((70, 24), 5.0), np.outer(np.arange(70) % 35 == 1, np.arange(24) == 12) * 40.0)
    problem = in_place(site, Tariff([Rate(0.2)]), 80, 70, c_rate=1, salvage_per_kwh=1000)
    policy = policies.adaptive(problem, FAST)
    assert policy.act(policies.State(8, 20, 5.0, 0.2, 0.0, 30.0, 7e6, 80.0, 1e5)).charge_kwh == pytest.approx(
        -5
    )


def test_a_month_buys_on_friday_night_for_a_dear_saturday():
    rates = [
        Rate(0.3, (14, 19), WORKING_DAYS),
        Rate(0.05, (19, 14), WORKING_DAYS),
        Rate(0.2, weekdays=WEEKEND),
    ]
    problem = in_place(STEADY, Tariff(rates), 100, 28, Connection(import_kw=1000), c_rate=1)
    a_week = 80 * (0.95 * (5 * 0.3 + 0.2) - 6 * 0.05 / 0.95)
    assert saving(policies.adaptive(problem, FAST), problem) == pytest.approx(4 * a_week, rel=0.01)


def test_similar_days_spread_the_store_over_a_plateau():
    load, depths = np.r_[np.zeros(8), np.full(4, 500.0), np.zeros(12)], np.zeros((24, 1, 13), np.int8)
    days = np.zeros((24, 1, 1), np.int64)
    _fill(Store(60.0, 24.0, 1.0, 1.0), load[None], np.ones((24, 1), bool), np.ones(1), days, depths)
    for step, hours_left in (8, 4), (10, 2), (11, 1):
        stored = np.linspace(0, 60, 13)
        cut = np.minimum(depths[step, 0] * (24 / DEEPEST), stored)
        assert cut == pytest.approx(np.minimum(stored / hours_left, 24), abs=1)


def test_a_small_battery_finds_the_top_of_a_large_smooth_load():
    """Days differ in their level by far more than the battery can cut. It lasts for the hour at the top."""
    levels = np.random.default_rng(0).lognormal(0, 0.08, (364, 1))
    site = Site(levels * (2000 - 30 * np.abs(np.arange(24) - 14)))
    problem = in_place(site, PEAKS, 30, 90, holdout=0.4, c_rate=1)
    best = 3 * 20 * 30 * 0.8 * 0.95
    assert 0.7 * best < saving(policies.adaptive(problem, FAST), problem, 20) <= best


def test_each_size_is_valued_about_as_its_own_solve_values_it():
    battery = Battery([50, 100, 200, 400, 800, 1600], c_rate=0.5, lifetime_throughput=60)
    problem = Problem(bundled_site().resampled(60), battery, PEAKS, BatteryPrice(2, volatility=0), 31)
    together = policies.adaptive(problem, FAST, price_level=False).saving_by_size
    for size in (100, 400):
        alone = replace(problem, battery=replace(battery, sizes_kwh=[size]))
        own = policies.adaptive(alone, FAST, price_level=False).saving_by_size[size]
        assert 0 < 0.9 * own < together[size] < 1.02 * own


def test_a_first_battery_is_not_bought_in_the_middle_of_a_month_whose_peak_is_set():
    site = Site(np.tile(100.0 + 50 * (np.arange(24) == 12), (14, 1)))
    market = BatteryPrice([50, 1, 1], [0, 14 / 365, 1], volatility=0)
    problem = Problem(site, Battery([100], c_rate=1, upkeep_per_kwh_year=50), PEAKS, market, 59, 0.0)
    solution = policies.adaptive(problem, FAST, price_level=False)
    run = replay(solution, problem, Scenarios(problem)[0])
    assert np.flatnonzero(run.purchase_kwh).tolist() == [30]
    assert run.saving > 0


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("charges", [[DemandCharge(20)], []], ids=["months", "days"])
def test_an_hourly_load_earns_about_the_same_at_any_step(minutes, charges):
    hourly = Site(np.tile(100 + 140 * np.exp(-(((np.arange(24) - 11) / 1.5) ** 2)), (14, 1)))
    tariff = Tariff([Rate(0.1, (21, 16)), Rate(0.2, (16, 21))], demand_charges=charges)
    problems = [in_place(hourly.resampled(step), tariff, 400, 31) for step in (30, minutes)]
    usual, other = (saving(policies.adaptive(problem), problem) for problem in problems)
    assert other == pytest.approx(usual, rel=0.03)


def test_a_credit_that_was_earned_in_summer_buys_no_battery_in_winter():
    problem = BENCHMARK["random_problem"](0, 58)
    assert problem.tariff.net_metering
    assert not replay(policies.adaptive(problem), problem, Scenarios(problem)[0]).purchase_kwh.any()

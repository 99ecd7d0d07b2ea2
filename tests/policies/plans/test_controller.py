"""Every policy that a study can recommend is saved, opened and asked as a controller, at any step."""

import copy
import datetime
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from policies.brief import FAST, savings

from longcycle import policies
from longcycle.envs import Battery, BatteryPrice, DemandCharge, InputError, Problem, Tariff, bundled_site
from longcycle.policies import Decision, load_solution

START = datetime.date(2018, 1, 1)
IN_PLACE = Problem(
    bundled_site("office"), Battery([400], installed_kwh=400), battery_price=BatteryPrice(50), days=14
)
PEAKS = replace(IN_PLACE, tariff=Tariff(demand_charges=[DemandCharge(20)]))
MADE = {
    "no_battery": (IN_PLACE, policies.no_battery),
    "self_consumption": (IN_PLACE, lambda problem: policies.self_consumption(problem, scenarios=1)),
    "time_of_use": (IN_PLACE, lambda problem: policies.time_of_use(problem, scenarios=1)),
    "peak_shaving": (PEAKS, lambda problem: policies.peak_shaving(problem, scenarios=1)),
    "mpc": (IN_PLACE, lambda problem: policies.mpc(problem, FAST)),
    "mpc with peaks": (PEAKS, lambda problem: policies.mpc(problem, FAST)),
}
BATTERY = {"stored_kwh": 100, "health_kwh": 1e6, "capacity_kwh": 400}


def ask(policy, hour, minute=0, **more):
    now = {"net_load_kwh": 30, "peaks_kw": [500], **BATTERY} | more
    return policy.decide(datetime.datetime(2018, 1, 3, hour, minute), start=START, **now)


@pytest.mark.parametrize("name", MADE)
def test_a_baseline_comes_back_whole_and_answers_alike(name, tmp_path):
    problem, make = MADE[name]
    made = make(problem)
    made.save(tmp_path / made.traits.saved_as)
    opened = load_solution(tmp_path / "solution.npz")
    assert (opened.method, opened.traits, opened.buy_below()) == (
        name.split()[0],
        made.traits,
        made.buy_below(),
    )
    answers = [ask(opened, hour) for hour in range(24)]
    assert answers == [ask(made, hour) for hour in range(24)]
    assert any(answer.charge_kwh for answer in answers) == (name != "no_battery")


def test_a_forecast_that_sees_ahead_is_neither_saved_nor_asked(tmp_path):
    policy = policies.mpc(IN_PLACE, FAST, forecaster="perfect")
    assert policy.traits.saved_as is None
    for use in (lambda: policy.save(tmp_path / "kept"), lambda: ask(policy, 3)):
        with pytest.raises(InputError, match="whole scenario"):
            use()


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_the_grid_target_is_the_load_and_what_the_battery_can_do(minutes, tmp_path):
    problem = replace(IN_PLACE, site=IN_PLACE.site.resampled(minutes))
    policies.time_of_use(problem, scenarios=1).save(tmp_path / "kept")
    policy, load_kwh = load_solution(tmp_path / "kept"), 60 * minutes / 60
    assert policy.step_minutes == minutes
    night = ask(policy, 3, net_load_kwh=load_kwh, stored_kwh=0)
    assert night.grid_kw == pytest.approx(60 + 100)  # at 0.25 C, however much more it asks for
    assert ask(policy, 16, 59, net_load_kwh=load_kwh).grid_kw == pytest.approx(60)
    assert ask(policy, 17, net_load_kwh=load_kwh).grid_kw == pytest.approx(0)
    assert isinstance(night, Decision)
    assert (len(night), copy.deepcopy(night).grid_kw) == (2, night.grid_kw)


@pytest.mark.parametrize("name", ["time_of_use", "peak_shaving", "mpc", "mpc with peaks"])
def test_on_hourly_loads_a_baseline_saves_alike_at_any_step_and_refuses_another(name):
    problem, make = MADE[name]
    if name == "mpc with peaks":  # a tuned hedge would differ from step to step
        make = partial(policies.mpc, settings=FAST, forecaster="perfect")
    hourly = replace(problem, site=problem.site.resampled(60))
    fine = replace(hourly, site=hourly.site.resampled(15))
    saved = [savings(make(own), own, "true", 4).mean() for own in (hourly, fine)]
    assert saved[0] > 0
    assert np.ptp(saved) < 0.05 * saved[0]
    with pytest.raises(InputError, match="24 steps a day, not 96"):
        savings(make(hourly), fine, "true", 1)

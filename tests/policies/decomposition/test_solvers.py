from dataclasses import replace

import numpy as np
import pytest
from policies.brief import BRIEF, FAST, replay, savings

from longcycle import policies
from longcycle.envs import Battery, BatteryPrice, InputError, Problem, Rate, Scenarios, Site, Tariff
from longcycle.policies import SolverSettings
from longcycle.policies._decomposition import health_recursion
from longcycle.policies._decomposition.solvers import solve


def test_a_steady_site_has_a_closed_form():
    """With a steady load and no discounting, each kWh of health earns the same, and all of it is used."""
    problem = Problem(
        site=Site(np.full((14, 48), 50.0)),
        battery=Battery(sizes_kwh=[100], lifetime_throughput=30, installed_kwh=100),
        battery_price=BatteryPrice(1e4, volatility=0),
        days=40,
        discount_rate=0,
    )
    best = 3000 * (0.2485 * 0.95**2 - 0.0255) / (1 + 0.95**2)
    found = policies.bounds(problem)
    assert found.no_battery == pytest.approx(40 * 50 * (18 * 0.0255 + 20 * 0.0644 + 10 * 0.2485))
    assert best <= found.no_battery - found.lower <= 1.02 * best
    assert 0.99 * best <= found.no_battery - found.upper <= best + 1e-9
    scenario = Scenarios(problem)[0]
    assert best <= found.no_battery - policies.hindsight(problem, scenario).bound + 1e-9 <= 1.002 * best
    for solver in (policies.price, policies.resource, policies.expectation, policies.adaptive):
        assert 0.93 * best <= replay(solver(problem), problem, scenario).saving <= best + 1e-9


def test_policies_cost_between_the_bounds_and_finer_grids_close_them():
    coarse, fine = policies.bounds(BRIEF, FAST), policies.bounds(BRIEF)
    assert coarse.lower < fine.lower < fine.upper < coarse.upper < fine.no_battery
    by_budgets = policies.resource(BRIEF).value
    assert fine.upper <= by_budgets
    assert fine.lower <= policies.expectation(BRIEF).value <= by_budgets
    for solver in (policies.price, policies.resource, policies.expectation):
        saved = savings(solver(BRIEF), BRIEF, "white_noise", 400)
        error = 3 * saved.std() / 20
        assert fine.lower - error <= fine.no_battery - saved.mean() <= by_budgets + error


@pytest.mark.parametrize(
    ("tariff", "reason"),
    [
        (Tariff([Rate(-0.05, (0, 6)), Rate(0.25, (6, 24))], export_price=-0.06), "negative prices"),
        (Tariff(export_price=0.05), "more for export"),
    ],
)
def test_a_broken_assumption_gives_policies_but_no_bound(tariff, reason):
    problem = replace(BRIEF, tariff=tariff)
    found = policies.bounds(problem, FAST)
    assert found[:2] == (None, None) and reason in found.notes[0]
    with pytest.raises(InputError, match=reason):
        policies.hindsight(problem, Scenarios(problem)[0])
    for solver in (policies.price, policies.resource, policies.adaptive, policies.mpc):
        policy = solver(problem, FAST)
        clips_prices = solver is not policies.adaptive
        assert any(reason in note for note in policy.notes) == clips_prices
        assert savings(policy, problem, "true", 10).mean() > 0


def test_the_papers_shortcuts_prove_no_lower_bound():
    found = policies.bounds(BRIEF, SolverSettings.preset("paper"))
    assert found.lower is None and "estimate" in found.notes[0]
    assert found.upper >= policies.bounds(BRIEF).lower


@pytest.mark.parametrize("method", ["price", "resource"])
def test_threads_change_nothing(method, monkeypatch):
    monkeypatch.setattr(health_recursion, "_NODES_PER_THREAD", 1)
    found = []
    for threads in ("1", "2"):
        monkeypatch.setenv("LONGCYCLE_THREADS", threads)
        solution = solve(method, BRIEF, FAST)
        found.append((solution.value, *savings(solution, BRIEF, "true", 5)))
    assert found[0] == found[1]


def test_adaptive_foretells_its_saving_and_each_size_alone_does_no_better():
    solution = policies.adaptive(BRIEF)
    saved = savings(solution, BRIEF, "true", 300).mean()
    assert max(solution.saving_by_size.values()) == pytest.approx(saved, rel=0.1)
    alone = replace(BRIEF, battery=replace(BRIEF.battery, sizes_kwh=[400]))
    assert solution.saving_by_size[400] == pytest.approx(policies.adaptive(alone).saving_by_size[400])
    assert saved > savings(policies.time_of_use(BRIEF), BRIEF, "true", 300).mean()


@pytest.mark.parametrize("forecast", [3, 16, 40, 300])
def test_adaptive_buys_below_the_break_even_price_when_waiting_is_pointless(forecast):
    """The battery outlasts the horizon, so each day of waiting loses a day's saving."""
    problem = Problem(
        site=Site(np.full((14, 48), 50.0)),
        battery=Battery(sizes_kwh=[100]),
        battery_price=BatteryPrice(forecast, volatility=0),
        days=101,
        discount_rate=0,
    )
    a_day = 0.8 * (0.2485 * 0.95 - 0.0255 / 0.95)
    assert policies.adaptive(problem).buy_below() == pytest.approx(100 * a_day, rel=0.01)


def test_a_baseline_buys_nothing_where_nothing_pays():
    problem = replace(BRIEF, battery_price=BatteryPrice(300))
    assert not savings(policies.time_of_use(problem, scenarios=2), problem, "true", 3).any()


def test_a_policy_refuses_a_problem_or_state_that_it_was_not_made_for():
    policy = policies.price(BRIEF, FAST)
    with pytest.raises(InputError, match="covers 60 days"):
        savings(policy, replace(BRIEF, days=61), "true", 1)
    with pytest.raises(InputError, match="not on offer"):
        savings(policy, replace(BRIEF, battery=Battery(sizes_kwh=[50])), "true", 1)
    good = policies.State(0, 0, *[1.0] * 7)
    for bad in ({"day": 60}, {"step": 48}, {"net_load_kwh": np.nan}, {"capacity_kwh": 0}, {"stored_kwh": -1}):
        with pytest.raises(InputError, match="state"):
            policy.act(good._replace(**bad))


@pytest.mark.parametrize("settings", [FAST, SolverSettings.preset("paper")])
@pytest.mark.parametrize("method", ["price", "resource"])
def test_escalation_an_incentive_and_the_price_of_power_are_only_other_prices(method, settings):
    """Halving a doubled quote changes nothing, nor does a rise in all prices that interest cancels."""
    rise = 1.9 ** (np.arange(BRIEF.days) / 365)
    plain = replace(BRIEF, battery=replace(BRIEF.battery, power_kw=80, fixed_cost=40), discount_rate=0)
    other = replace(
        BRIEF,
        battery=replace(BRIEF.battery, power_kw=80, cost_per_kw=1, incentive=0.5),
        battery_price=BatteryPrice(list(3 * rise), list(np.arange(BRIEF.days) / 365), volatility=0.5),
        tariff=Tariff(escalation=0.9),
        discount_rate=0.9,
    )
    first, second = solve(method, plain, settings), solve(method, other, settings)
    assert second.value == pytest.approx(first.value, rel=2e-4)  # the price of power alone does not rise
    assert second.buy_below(30) == pytest.approx(2 * rise[30] * first.buy_below(30), rel=0.01)
    assert second.buy_below(30) > 0

import dataclasses
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from longcycle.envs import Battery, BatteryPrice, InputError, Problem, Scenario, Scenarios, Tariff
from longcycle.experiments import Evaluation, evaluate
from longcycle.experiments._outputs.money import money_table
from longcycle.experiments._results import CashFlows
from longcycle.experiments._results.appraisal import appraisal_from
from longcycle.experiments._results.evaluation import joined
from longcycle.policies import no_battery, time_of_use


def flows(evaluation):
    return CashFlows(appraisal_from(evaluation).battery_flows, 0.0)


def assert_same(first, second):
    for item in dataclasses.fields(Evaluation):
        np.testing.assert_array_equal(getattr(first, item.name), getattr(second, item.name), item.name)


class OneCycle:
    """Each day moves 10 kWh from the first half hour to the 41st; buys on the given days."""

    def __init__(self, *days):
        self.days = days

    def act(self, state):
        return {0: 10.0, 40: -10.0}.get(state.step, 0.0), 100.0 if state.day in self.days else 0.0


def test_costs_and_dates_match_a_sum_done_by_hand():
    battery = Battery(sizes_kwh=[100], charge_efficiency=1, discharge_efficiency=1)
    tariff = Tariff([{"price": 0.1, "hours": (0, 12)}, {"price": 0.5, "hours": (12, 24)}])
    problem = Problem(battery=battery, tariff=tariff, days=10, discount_rate=0)
    scenario = Scenario(np.full((10, 48), 20.0), np.full(10, 0.1))
    result = evaluate(OneCycle(1, 7), problem, scenario)
    # A day's bill is 20 * 24 * (0.1 + 0.5) = 288. Days 2 to 9 save 10 * 0.4 each, and a battery costs 10.
    assert result.energy_cost == pytest.approx([2880 - 32])
    assert result.cost == pytest.approx([2880 - 32 + 20])
    assert result.saving == pytest.approx([12])
    assert (result.purchases, result.throughput_kwh, result.first_purchase_kwh) == (2, 160, 100)
    assert (result.first_purchase_day, result.second_purchase_day, result.payback_days) == (1, 7, 3)
    assert result.daily["saving"] == pytest.approx([0, -10, 4, 4, 4, 4, 4, -6, 4, 4], abs=1e-5)
    assert money_table(flows(result), "EUR").rows == [
        ["1 to 2", "0.00", "-10.00", "-10.00"],
        ["3 to 4", "8.00", "0.00", "8.00"],
        ["5 to 6", "8.00", "0.00", "8.00"],
        ["7 to 8", "8.00", "-10.00", "-2.00"],
        ["9 to 10", "8.00", "0.00", "8.00"],
        ["in all", "32.00", "-20.00", "12.00"],
    ]
    assert (
        flows(result).break_even_day(),
        flows(evaluate(OneCycle(1, 5), problem, scenario)).break_even_day(),
    ) == (4, 7)
    # The second battery ends with 400,000 - 40 of its 400,000 kWh of health.
    resold = dataclasses.replace(problem, battery=dataclasses.replace(battery, salvage_per_kwh=1))
    assert money_table(flows(evaluate(OneCycle(1, 7), resold, scenario)), "EUR").rows[-2:] == [
        ["salvage", "0.00", "99.99", "99.99"],
        ["in all", "32.00", "79.99", "111.99"],
    ]
    owning = dataclasses.replace(problem, battery=dataclasses.replace(battery, installed_kwh=100))
    assert evaluate(OneCycle(7), owning, scenario).installed_saving == pytest.approx([8 * 4])
    assert result.installed_saving == 0
    discounted = evaluate(OneCycle(7), dataclasses.replace(problem, discount_rate=0.5), scenario)
    assert discounted.purchase_cost < discounted.first_purchase_outlay == pytest.approx([10])
    late = evaluate(OneCycle(8), problem, scenario)
    assert np.isnan([late.payback_days, late.second_purchase_day]).all()


@pytest.mark.parametrize("kind", ["true", "white_noise"])
def test_own_arrays_give_what_the_numbered_scenarios_give(problem, kind):
    policy, family = time_of_use(problem), Scenarios(problem, kind, seed=3)
    own = evaluate(policy, problem, (family[k] for k in (2, 3)), first=2)
    assert_same(own, evaluate(policy, problem, kind, 2, seed=3, first=2))


def test_any_cut_into_shards_joins_to_the_same_bits(problem):
    policy = time_of_use(problem)
    whole = evaluate(policy, problem, n=12)
    assert whole.purchases.min() > 1

    @settings(max_examples=15, deadline=None, derandomize=True)
    @given(st.sets(st.integers(1, 11)))
    def check(cuts):
        starts = [0, *sorted(cuts)]
        parts = [
            evaluate(policy, problem, n=b - a, first=a)
            for a, b in zip(starts, [*starts[1:], 12], strict=True)
        ]
        assert_same(joined(parts), whole)

    check()


def test_the_thread_count_changes_nothing(problem, monkeypatch):
    policy, results = time_of_use(problem), []
    for threads in ("1", "3"):
        monkeypatch.setenv("LONGCYCLE_THREADS", threads)
        results.append(evaluate(policy, problem, n=25))
    assert_same(*results)


@pytest.mark.parametrize("scale", [1e-4, 1e7])
def test_daily_means_add_up_in_any_currency(problem, scale):
    rates = [dataclasses.replace(rate, price=rate.price * scale) for rate in problem.tariff.rates]
    problem = dataclasses.replace(problem, tariff=Tariff(rates), battery_price=BatteryPrice(scale))
    result = evaluate(time_of_use(problem), problem, n=5)
    assert result.daily["cost"].sum() == pytest.approx(result.cost.mean(), rel=1e-7)
    assert result.daily["purchases"].sum() == pytest.approx(result.purchases.mean())


def test_memory_does_not_grow_with_scenarios(monkeypatch):
    monkeypatch.setenv("LONGCYCLE_THREADS", "1")
    problem, peaks = Problem(days=2000), []
    for n in (5, 20, 200):  # the first fills the caches
        tracemalloc.start()
        evaluate(no_battery(problem), problem, n=n)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"scenarios": "real"}, "scenarios"),
        ({"scenarios": []}, "scenarios"),
        ({"scenarios": np.zeros((60, 48))}, "scenarios"),
        ({"scenarios": Scenario(np.zeros((5, 48)), np.ones(5))}, "net_load"),
        ({"n": 0}, "n"),
        ({"n": 10**10}, "n"),
        ({"first": 10**30}, "first"),
    ],
)
def test_bad_arguments_are_named(problem, arguments, key):
    with pytest.raises(InputError, match=f"^{key} "):
        evaluate(no_battery(problem), problem, **arguments)


def test_a_policy_and_a_problem_in_each_others_place_are_refused(problem):
    with pytest.raises(InputError, match="problem is of type Solution"):
        evaluate(problem, no_battery(problem))

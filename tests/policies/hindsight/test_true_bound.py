"""The bound that is told only the loads, against exact optima. `pytest -s` prints the gaps."""

import math
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pytest
from policies.hindsight.instances import CHANCES, STEPS, instance, tree
from policies.hindsight.programme import optimum

from longcycle.envs import (
    Battery,
    BatteryPrice,
    DemandCharge,
    InputError,
    Problem,
    Rate,
    Scenarios,
    Site,
    Tariff,
)
from longcycle.experiments import evaluate
from longcycle.policies import SolverSettings, hindsight, no_battery, true_bound
from longcycle.policies._core import UnsuitedError
from longcycle.policies._hindsight import Stage
from longcycle.policies._hindsight.lattice import levels_of, moves_between
from longcycle.policies._hindsight.told_loads import least_cost

TOLERANCE = 1e-5
COARSE = SolverSettings(wear_prices=3, health_steps=1)


def slice_means(spread, count):
    """Of a lognormal factor. A tree of these tells less than the walk, so its optimum costs no less."""
    cuts = [-math.inf, *(NormalDist().inv_cdf(n / count) for n in range(1, count)), math.inf]
    return tuple(
        count * (NormalDist(spread).cdf(high) - NormalDist(spread).cdf(low)) for low, high in pairwise(cuts)
    )


def test_the_recursion_never_exceeds_the_optimum_on_a_tree_of_quotes():
    gaps = []
    for seed in range(200, 220):
        problem, case, _ = instance(seed, 4)
        case.moves, net_load = (1.5, 0.5), case.load.repeat(STEPS, axis=1)
        best = optimum(case)
        found = [
            least_cost(problem, net_load, tree(ends, *case.moves), settings, lambda: None)
            for ends in ([1, 2, 3, 4], [1, 3, 4], [4])
            for settings in (COARSE, SolverSettings(wear_prices=17))
        ]
        assert max(found) <= best + TOLERANCE, seed
        gaps.append((best - max(found)) / max(abs(best), 1))
    print("\nquartiles of the gap, as a share of the cost:", np.quantile(gaps, [0.25, 0.5, 0.75]))
    assert np.quantile(gaps, 0.25) < 0.01


@pytest.mark.parametrize("seed", range(400, 412))
def test_fade_and_shared_months_never_take_it_above_the_optimum(seed):
    problem, case, _ = instance(seed, 6, CHANCES | {"demand": seed % 3, "fade": 0.7, "installed": 0.7})
    ends = [*np.flatnonzero(np.diff(case.month)) + 1, 6] if case.charges else [2, 4, 6]
    stages = [Stage(slice(*days), np.ones(1), np.ones((1, 1))) for days in pairwise([0, *ends])]
    found = least_cost(
        problem, case.load.repeat(STEPS, axis=1), stages, SolverSettings.preset("fast"), lambda: None
    )
    assert found <= optimum(case) + TOLERANCE


def test_no_policy_on_a_tree_inside_the_walk_saves_more():
    for seed in range(300, 310):
        problem, case, _ = instance(seed, 3, volatility=1.0)
        case.moves = slice_means(365**-0.5, 3)
        idle = evaluate(no_battery(problem), problem, n=1)
        saving = idle.cost[0] + idle.saving[0] - optimum(case)
        assert true_bound(problem, SolverSettings.preset("fast"), scenarios=1)[0] >= saving - TOLERANCE, seed


@pytest.mark.parametrize(
    ("spread", "step", "count"), [(0.2, 0.03, 63), (0.2, 0.1, 5), (3.0, 1.0, 31), (1e-9, 1e-9, 9)]
)
def test_the_lattice_never_raises_the_mean_of_a_concave_rising_function(spread, step, count):
    levels, later = levels_of(spread, count), levels_of(math.hypot(spread, step), count)
    moves, factors = moves_between(levels, later, step), np.array(slice_means(step, 400))
    assert moves.min() >= 0 and moves.sum(axis=1) == pytest.approx(1)
    for cap in (*later[1::3], 0.97, 1.3, np.inf):  # every such function is a mixture of these
        exact = np.minimum(np.outer(levels, factors), cap).mean(axis=1)
        assert (moves @ np.minimum(later, cap) <= exact * (1 + 1e-9)).all()


def test_the_lattice_adds_little_variance():
    levels, later = levels_of(0.15, 63), levels_of(math.hypot(0.15, 0.03), 63)
    variance = moves_between(levels, later, 0.03)[32] @ (later / levels[32] - 1) ** 2
    assert 1 < variance / 0.03**2 < 1.03


def daily_cycling(days, life, forecast, volatility):
    """The most that can be saved by a battery that saves 1 a day for `life` days, on a fine binomial walk."""
    step = volatility / math.sqrt(365)
    values = np.zeros((life + 1, days + 1))  # by days of life left, and by the walk's moves up
    for day in range(days - 1, -1, -1):
        later = (values[:, :-1] + values[:, 1:]) / 2
        quotes = forecast * np.exp(step * (2 * np.arange(day + 1) - day)) / math.cosh(step) ** day
        kept = np.vstack([later[:1], later[:-1]])
        values = np.maximum(kept, later[life] - quotes) + (np.arange(life + 1) > 0)[:, None]
    return values[0, 0]


def test_the_worth_of_waiting_for_a_low_price_is_bounded_closely():
    load = np.zeros((28, 48))
    load[:, 36:40] = 1
    battery = Battery([1], 1, 1, c_rate=1, usable_fraction=1, lifetime_throughput=400)
    tariff = Tariff([Rate(0.1, (0, 6)), Rate(1.1, (6, 24))])
    problem = Problem(Site(load), battery, tariff, BatteryPrice(185, volatility=0.3), 730, discount_rate=0)
    best = daily_cycling(730, 200, 185, 0.3)
    assert best > 1.3 * daily_cycling(730, 200, 185, 0.0)
    assert best <= true_bound(problem, scenarios=1)[0] <= 1.05 * best


@pytest.mark.parametrize("charges", [[], [DemandCharge(3), DemandCharge(2, (17, 22))]])
def test_at_certain_prices_it_nearly_meets_a_clairvoyant_plan(charges):
    battery = Battery(
        [300, 600], lifetime_throughput=600, calendar_life_years=8, installed_kwh=400, salvage_per_kwh=5
    )
    problem = Problem(
        battery=battery,
        tariff=Tariff(demand_charges=charges),
        battery_price=BatteryPrice(25, volatility=0),
        days=900,
    )
    shares, idle = [], evaluate(no_battery(problem), problem, n=2, seed=3)
    found = true_bound(problem, seed=3, scenarios=2, progress=shares.append)
    saved = idle.cost[1] + idle.saving[1] - hindsight(problem, Scenarios(problem, seed=3)[1]).plan_cost
    assert saved <= found[1] <= (1.025 if charges else 1.003) * saved
    assert shares == sorted(shares) and shares[-1] == 1


def test_what_cannot_be_bounded_is_refused():
    with pytest.raises(UnsuitedError, match="more for export"):
        true_bound(Problem(tariff=Tariff(export_price=0.05)))
    with pytest.raises(InputError, match="scenarios"):
        true_bound(Problem(), scenarios=0)


def test_the_salvage_of_a_battery_in_place_counts_as_a_saving():
    problem = Problem(battery=Battery([100], installed_kwh=100, salvage_per_kwh=100), days=2)
    idle = evaluate(no_battery(problem), problem, n=1).saving[0]
    assert 9990 < idle <= true_bound(problem, SolverSettings.preset("fast"), scenarios=1)[0] < idle + 50

"""The bound for markov scenarios, against exact optima. `benchmarks/markov.py exact` runs many more seeds."""

from dataclasses import replace

import numpy as np
import pytest
from policies.hindsight.programme import optimum
from policies.markov import whole_kwh
from policies.markov.trees import GRIDS, bound_on_tree, chain_instance, highest_bound

from longcycle.envs import Battery, Connection, DemandCharge, InputError, Problem, Rate, Tariff, bundled_site
from longcycle.envs._model import derived
from longcycle.experiments import evaluate
from longcycle.policies import markov_bound, no_battery
from longcycle.policies._markov.bare import ChainDays

TOLERANCE = 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_it_never_exceeds_the_optimum_on_a_tree(seed):
    problem, case, _ = chain_instance(seed)
    assert highest_bound(problem, *case.moves) <= optimum(case) + TOLERANCE


@pytest.mark.parametrize("seed", range(6))
def test_it_never_exceeds_the_best_policy_in_whole_kwh(seed):
    problem, case = whole_kwh.whole_instance(seed, 8)
    assert highest_bound(problem, whole_kwh.UP, whole_kwh.DOWN) <= whole_kwh.best_cost(case) + TOLERANCE


def test_it_is_close_where_a_battery_lasts_for_many_blocks():
    problem, case = whole_kwh.whole_instance(0, 24, lasting=True)
    bare, best = ChainDays(problem).cost(), whole_kwh.best_cost(case)
    bound = bound_on_tree(problem, whole_kwh.UP, whole_kwh.DOWN, GRIDS[-1])
    assert bare - best - TOLERANCE <= bare - bound <= 1.1 * (bare - best)


def test_the_cost_with_no_battery_is_the_mean_of_the_scenarios():
    charges = [DemandCharge(12), DemandCharge(7, (8, 12), weekdays=["mon", "tue"])]
    tariff = Tariff([Rate(0.2, (0, 24))], 0.05, demand_charges=charges, fixed_per_month=900, escalation=0.5)
    site, connection = bundled_site("office").resampled(60), Connection(export_kw=50)
    problem = Problem(site, Battery([100]), tariff, days=45, connection=connection, start="2027-05-20")
    costs = evaluate(no_battery(problem), problem, "markov", 2000).cost
    exact = ChainDays(problem).cost(derived(problem).physics.export_kwh)
    assert exact == pytest.approx(costs.mean(), abs=3 * costs.std() / np.sqrt(len(costs)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"minimum_per_month": 50}, "the minimum bill"),
        ({"demand_charges": [DemandCharge(5, ratchet=0.8)]}, "ratchets"),
        ({"export_price": 0.5}, "pays more for export"),
    ],
)
def test_what_the_proof_does_not_cover_is_declined(changes, cause):
    with pytest.raises(InputError, match=f"no bound for markov scenarios is proven.*{cause}"):
        markov_bound(Problem(tariff=replace(Tariff(), **changes), days=10))

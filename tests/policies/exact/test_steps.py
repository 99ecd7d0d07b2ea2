"""Where loads and prices hold for whole hours, a shorter step changes nothing that is known in advance."""

from dataclasses import replace

import numpy as np
import pytest
from policies.brief import BRIEF, FAST, savings

from longcycle import policies
from longcycle.envs import DemandCharge, Scenarios, Tariff
from longcycle.policies._decomposition.no_battery import no_battery_cost

HOURLY = replace(BRIEF, site=BRIEF.site.resampled(60), days=35)
PEAKED = replace(
    HOURLY, tariff=Tariff(demand_charges=[DemandCharge(4, (8, 20), tiers=[{"above": 300, "price": 6}])])
)


def at(minutes, problem=HOURLY):
    return replace(problem, site=problem.site.resampled(minutes))


@pytest.mark.parametrize("problem", [HOURLY, PEAKED], ids=["energy", "peaks"])
def test_hindsight_brackets_one_optimum(problem):
    found = [policies.hindsight(own, Scenarios(own)[0]) for own in (at(m, problem) for m in (15, 30, 60))]
    bounds, plans = np.array([(own.bound, own.plan_cost) for own in found]).T
    assert bounds.max() <= plans.min() + 1e-6
    np.testing.assert_allclose(bounds, bounds[1], rtol=1e-3)
    np.testing.assert_allclose(plans, plans[1], rtol=1e-3)


@pytest.mark.parametrize("minutes", [15, 60])
def test_the_bounds_hold_the_policies_and_are_near_them(minutes):
    problem = at(minutes)
    bounds = policies.bounds(problem, FAST)
    saved = savings(policies.price(problem, FAST), problem, "white_noise", 256)
    error, bare = 4 * saved.std() / 16, no_battery_cost(problem)
    assert saved.mean() - error <= bare - bounds.lower <= 1.15 * saved.mean()
    assert 0.85 * saved.mean() <= bare - bounds.upper <= bare - bounds.lower
    told = policies.true_bound(problem, FAST, scenarios=2).mean()
    assert 1 <= told / savings(policies.adaptive(problem, FAST), problem, "true", 256).mean() <= 1.3

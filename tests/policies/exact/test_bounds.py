"""The bounds and the policies against the exact optimum of small problems. `pytest -s` prints the gaps."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from policies.exact.cases import CHANCES, TOLERANCE, expected_cost, instance
from policies.exact.oracle import optimum

from longcycle import policies
from longcycle.policies import SolverSettings, bounds

INSTANCES = 210
FAST, PAPER = SolverSettings.preset("fast"), SolverSettings.preset("paper")
SETTINGS = {"coarse": SolverSettings(3, 4, 1), "fast": FAST, "default": None}
POLICIES = {
    "no_battery": policies.no_battery,
    "self_consumption": partial(policies.self_consumption, scenarios=1),
    "time_of_use": partial(policies.time_of_use, scenarios=1),
    "price": partial(policies.price, settings=FAST),
    "resource": partial(policies.resource, settings=FAST),
    "expectation": partial(policies.expectation, settings=SETTINGS["coarse"]),
    "paper": partial(policies.price, settings=PAPER),
}
SLOWER = {  # these take turns
    "lookahead": policies.lookahead,
    "resource_with_charge": policies.resource_with_charge,
    "price_with_charge": partial(policies.price_with_charge, prices=4),
    "adaptive": partial(policies.adaptive, settings=FAST),
    "mpc": partial(policies.mpc, settings=FAST),
}


@pytest.mark.slow
def test_bounds_bracket_the_optimum_and_no_policy_beats_it():
    seen, gaps = Counter(), {name: [] for name in SETTINGS}
    for seed in range(INSTANCES):
        problem, case = instance(seed)
        best, plain = optimum(case), case.bill_without_battery()
        pays = best < plain - 1e-3
        for name, settings in SETTINGS.items():
            if name == "default" and seed % 3:  # it takes longer than all the rest
                continue
            found = bounds(problem, settings)
            assert found.no_battery == pytest.approx(plain, rel=1e-9), seed
            assert found.lower - TOLERANCE <= best <= found.upper + TOLERANCE, (seed, name)
            if pays:
                gaps[name].append(np.array([best - found.lower, found.upper - best]) / (plain - best))

        built = {name: build(problem) for name, build in POLICIES.items()}
        if "dies" in case.tags and seed % 2:  # a long life is too large for the lattice
            name = list(SLOWER)[seed % len(SLOWER)]
            built[name] = SLOWER[name](problem)
        costs = {name: expected_cost(policy, problem, case) for name, policy in built.items()}
        assert min(costs.values()) >= best - TOLERANCE, (seed, costs)

        seen.update([*case.tags, *built, "pays" if pays else "does_not_pay"])
        seen["a_policy_is_optimal"] += bool(pays and min(costs.values()) <= best + TOLERANCE)
        seen["paper_value_is_too_high"] += built["paper"].value > best + TOLERANCE
    print(f"\n{dict(seen)}")
    for name, shares in gaps.items():
        print(f"{name}: median gaps below and above, as shares of the saving:", np.median(shares, axis=0))
        print(f"{name}: of {len(shares)}, within 0.1 % of the saving:", (np.array(shares) < 1e-3).sum(axis=0))

    # The check has teeth: all kinds occur, both bounds are often all but exact, and what is no bound fails.
    assert min(seen[kind] for kind in (*CHANCES, *SLOWER, "does_not_pay", "a_policy_is_optimal")) >= 8
    assert (np.array(gaps["fast"]) < 1e-3).sum(axis=0).min() >= 15
    assert seen["paper_value_is_too_high"] >= 10


@pytest.mark.parametrize("breach", ["negative_price", "negative_export", "export_above_price"])
def test_where_the_proof_fails_there_is_no_bound_and_still_a_policy(breach):
    for seed in range(4):
        problem, case = instance(seed, (2, 0, 1), also=(breach,))
        found = bounds(problem, FAST)
        assert (found.lower, found.upper) == (None, None)
        assert "tariff" in found.notes[0]
        best = optimum(case)
        for solver in (policies.price, policies.resource):
            assert expected_cost(solver(problem, FAST), problem, case) >= best - TOLERANCE


@pytest.mark.parametrize("seed", range(4))
def test_merging_like_half_hours_leaves_the_optimum_unchanged(seed):
    _, case = instance(seed, (2, 1, 1), also=("installed",))
    assert optimum(case) == pytest.approx(optimum(case, merge=False), abs=TOLERANCE)

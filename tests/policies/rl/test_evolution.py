from dataclasses import replace

import numpy as np
import pytest
from policies.brief import BRIEF, FAST, savings

from longcycle import policies
from longcycle.policies._rl.linear_rule import NAMES, linear_rule, senses_of


def test_evolution_nears_the_solver_and_follows_its_seed():
    problem = replace(BRIEF, site=BRIEF.site.resampled(60), days=40)
    tuned = policies.cma_rule(problem, steps=10_000_000)
    untuned = linear_rule(senses_of(problem), np.zeros(len(NAMES)))
    before, after, best = (
        savings(policy, problem, "true", 200).mean()
        for policy in (untuned, tuned, policies.adaptive(problem, FAST))
    )
    assert before < 0.8 * best < after
    one, same, other = (policies.cma_rule(problem, seed=seed, steps=1).traits.facts for seed in (0, 0, 1))
    assert one == same != other
    assert tuned.traits.facts["training_saving"] == pytest.approx(after, rel=0.5)

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from longcycle.envs import Problem, Scenarios, Site
from longcycle.envs._model.laws import cluster
from longcycle.envs._model.problem import derived

# Every value of a recorded day is that day's number, so a scenario shows where it came from.
NUMBERED = Site(np.arange(364.0)[:, None] * np.ones(48))


@pytest.mark.parametrize("kind", ["true", "white_noise", "markov"])
def test_a_scenario_depends_on_its_seed_kind_and_number_alone(kind):
    problem = Problem(days=60)
    scenario = Scenarios(problem, kind, 1)[5]
    longer = Scenarios(replace(problem, days=400), kind, 1)[5]
    assert (longer.net_load[:60] == scenario.net_load).all()
    assert (longer.battery_price[:60] == scenario.battery_price).all()
    for other in (
        Scenarios(problem, kind, 2)[5],
        Scenarios(problem, kind, 1)[6],
        Scenarios(problem, kind, 1, training=True)[5],
    ):
        assert (other.net_load != scenario.net_load).any()
        assert (other.battery_price != scenario.battery_price).any()


def test_true_scenarios_are_whole_weeks_from_the_same_season():
    rows = Scenarios(Problem(site=NUMBERED, days=7294))[0].net_load[:, 0]
    day = np.arange(7294)
    assert (rows % 7 == day % 7).all()
    assert (np.diff(rows.reshape(-1, 7)) == 1).all()
    assert np.abs((rows - day + 182) % 365 - 182).max() <= 21


def test_held_out_weeks_are_apart_from_training_and_spread_over_the_year():
    problem = Problem(site=NUMBERED, holdout=0.4)
    held, seen = (set(Scenarios(problem, training=t)[0].net_load[:, 0] // 7) for t in (False, True))
    assert (len(held), len(seen), held & seen) == (21, 31, set())
    assert np.diff(sorted(held)).max() <= 3


def test_the_true_quote_is_a_random_walk_whose_mean_is_the_forecast():
    problem = Problem(days=1461)
    family = Scenarios(problem)
    ratios = np.array([family[index].battery_price for index in range(600)]) / derived(problem).forecast
    assert (ratios[:, 0] == 1).all()
    assert ratios[:, -1].mean() == pytest.approx(1, abs=3 * 0.12 / 600**0.5)
    assert np.log(ratios[:, -1]).std() == pytest.approx(0.06 * 2, rel=0.1)


def test_white_noise_follows_the_laws_that_the_solvers_use():
    problem = Problem()
    net_load, quotes = Scenarios(problem, "white_noise")[0]
    winter = net_load[derived(problem).load_class == 0]
    atoms, weights = derived(problem).load_laws.atoms[0, 24], derived(problem).load_laws.weights[0, 24]
    assert (winter[:, 24, None] == atoms).mean(axis=0) == pytest.approx(weights, abs=0.03)
    assert abs(np.corrcoef(winter[:, 24], winter[:, 25])[0, 1]) < 0.08
    assert (quotes[:, None] == derived(problem).quote_laws).any(axis=1).all()
    assert derived(problem).quote_laws.mean(axis=1) == pytest.approx(derived(problem).forecast)


@given(st.lists(st.integers(-20, 20), min_size=1, max_size=10), st.integers(1, 4))
def test_k_means_is_as_good_as_trying_every_cut(values, clusters):
    samples = np.array(values, float)
    centres, labels = cluster(samples, clusters)
    least = min(
        sum(((part - part.mean()) ** 2).sum() for part in np.split(np.sort(samples), cuts))
        for cuts in itertools.combinations(range(1, len(values)), min(clusters, len(values)) - 1)
    )
    assert ((samples - centres[labels]) ** 2).sum() == pytest.approx(least, abs=1e-9)

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from longcycle.envs import Problem, Scenarios, Site, bundled_site
from longcycle.envs._model import days_apart, derived


def wandering_site(correlation, steps=48):
    noise = np.random.default_rng(0).normal(size=(364, 5 * steps))
    return Site(lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[:, -steps:])


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_draws_follow_the_chain(minutes):
    problem = Problem(bundled_site("office").resampled(minutes))
    atoms, moves = derived(problem).chain
    days = np.vstack([Scenarios(problem, "markov")[n].net_load for n in range(8)])
    days = days[np.tile(derived(problem).chain_class, 8) == 9]
    step = 3 * problem.steps // 4
    before, now = (np.searchsorted(atoms[9, t], days[:, t]) for t in (step - 1, step))
    assert (atoms[9, step, now] == days[:, step]).all()
    assert np.bincount(before) / len(days) == pytest.approx(moves[9, 0, 0], abs=0.025)
    seen = np.bincount(now[before == 4], minlength=10) / (before == 4).sum()
    assert seen == pytest.approx(moves[9, step, 4], abs=0.06)
    assert (moves.sum(axis=-1) == 1).all()
    assert (moves[:, 0] == moves[:, 0, :1]).all()


@pytest.mark.parametrize(("correlation", "steps"), [(0.8, 24), (0.9, 48), (0.97, 96)])
def test_the_fit_recovers_an_autoregression(correlation, steps):
    days = Scenarios(Problem(wandering_site(correlation, steps), days=2000), "markov")[0].net_load
    lag = steps // 8
    assert (days[:, lag:] * days[:, :-lag]).mean() == pytest.approx(correlation**lag, abs=0.06)
    assert (days.mean(), days.std()) == pytest.approx((0, 1), abs=0.1)


def test_a_day_has_its_kind_and_season():
    day = np.arange(364)
    site = Site((1000.0 * (day % 7).clip(4) + 1 + days_apart(day, 0))[:, None] * np.ones(48))
    days = Scenarios(Problem(site, days=364, start="2027-04-01"), "markov")[0].net_load
    assert (days // 1000 == (day % 7).clip(4)[:, None]).all()
    assert np.abs(days % 1000 - 1 - days_apart(day + 90, 0)[:, None]).max() <= 61


def test_held_out_weeks_do_not_shape_the_chain():
    problem = Problem(wandering_site(0.9), holdout=0.4)
    load = problem.site.load.copy()
    load[derived(problem).record.evaluation_weeks] = 99
    assert (derived(replace(problem, site=Site(load))).chain.atoms == derived(problem).chain.atoms).all()


def test_a_week_of_equal_days_gives_itself_back():
    site = Site(np.tile(np.arange(48.0), (7, 1)))
    assert Scenarios(Problem(site, days=40), "markov")[0].net_load == pytest.approx(
        np.tile(site.load[0], (40, 1))
    )


def test_quotes_are_those_of_true_scenarios():
    markov, true = (Scenarios(Problem(days=50), kind, 3)[2] for kind in ("markov", "true"))
    assert (markov.battery_price == true.battery_price).all()


def test_only_the_unchanged_site_of_a_task_has_a_frozen_chain():
    site = bundled_site("office-v1")
    frozen = Problem(site)
    others = [Problem(bundled_site("office")), Problem(site.scaled(2)), replace(frozen, holdout=0.4)]
    assert [derived(x).own_kind for x in (frozen, *others)] == ["markov", "true", "true", "true"]
    assert derived(frozen).digest != derived(others[0]).digest
    assert derived(others[1]).chain.atoms == pytest.approx(2 * derived(others[0]).chain.atoms)

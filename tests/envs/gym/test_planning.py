"""Resets to any state, and the step function on batches."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from longcycle.envs import (
    Battery,
    BatteryDailyEnv,
    BatteryEnv,
    BatteryPrice,
    DemandCharge,
    InputError,
    Problem,
    Scenarios,
    Tariff,
    transition,
)
from longcycle.policies import State

PROBLEM = Problem(
    battery=Battery((200, 400), lifetime_throughput=3, salvage_per_kwh=1, end_of_life_capacity=0.7),
    tariff=Tariff(
        demand_charges=[DemandCharge(3), DemandCharge(2, (16, 21))], fixed_per_month=9, escalation=0.3
    ),
    battery_price=BatteryPrice([0.3, 0.1], [0, 0.1], volatility=0.9),
    days=5,
    start="2027-01-29",
)


def play(env, first=0):
    """Each step's state, decision, reward and info, to the end."""
    rows, over = [], False
    while not over:
        state, count = env.state, first + len(rows)
        decision = 70 * np.sin(count / 3), 400.0 * (state.health_kwh < 100)
        _, reward, over, _, info = env.step(env.action_for(decision))
        rows.append((state, decision, reward, info))
    return rows


def flat(state):
    return np.r_[state[: len(State._fields)], state.peaks_kw]


@pytest.mark.parametrize("kind", ["true", "white_noise", "markov"])
def test_a_reset_to_a_state_of_an_episode_plays_the_rest_of_it(kind):
    env = BatteryEnv(PROBLEM, kind)
    env.reset(seed=4)
    whole = play(env)
    for first in (0, 20, 47, 48, 130, 143, 239):
        env.reset(seed=4, options={"state": whole[first][0]})
        for (state, _, reward, _), (was, _, paid, _) in zip(play(env, first), whole[first:], strict=True):
            np.testing.assert_allclose(np.r_[flat(state), reward], np.r_[flat(was), paid], atol=1e-9)


def test_the_future_goes_on_from_a_state_that_was_never_seen():
    envs = gymnasium.make_vec("longcycle/Battery-v0", 400, problem=PROBLEM, scenarios="markov")
    envs.reset(seed=0)
    state, means = envs.states[0]._replace(day=1, step=22, quote=50.0), []
    for load in (-1e3, 1e3):
        envs.reset(seed=0, options={"state": state._replace(net_load_kwh=load)})
        assert {(own.step, own.net_load_kwh, own.quote) for own in envs.states} == {(22, load, 50.0)}
        envs.step(np.zeros((400, 2)))
        means.append(np.mean([own.net_load_kwh for own in envs.states]))
    usual = np.array([Scenarios(PROBLEM, "markov")[n].net_load[1, 23] for n in range(200)])
    assert means[0] < np.quantile(usual, 0.25) and means[1] > np.quantile(usual, 0.75)
    for _ in range(24):
        envs.step(np.zeros((400, 2)))
    assert np.mean([own.quote for own in envs.states]) == pytest.approx(50 * (1 - 2 / 3 / 36.5), rel=0.01)


def test_a_daily_episode_goes_on_from_its_state():
    def dispatch(state, wear_price):
        assert len(state.peaks_kw) == 2 and state.peaks_kw == env.state.peaks_kw
        return 40 - state.step

    env = BatteryDailyEnv(PROBLEM, dispatch=dispatch, top_wear_price=1)
    env.reset(seed=1, options={"capacity_kwh": 400})
    seen, state = env.step(np.zeros(2))[0], env.state
    reward = env.step(np.zeros(2))[1]
    np.testing.assert_allclose(env.reset(seed=1, options={"state": state})[0], seen)
    assert env.step(np.zeros(2))[1] == pytest.approx(reward)


def test_a_batch_of_transitions_is_what_the_environment_did():
    env = BatteryEnv(PROBLEM)
    env.reset(seed=2)
    states, decisions, rewards, infos = zip(*play(env), strict=True)
    following = [*states[1:], env.state]
    shown = {name: [getattr(state, name) for state in following] for name in ("net_load_kwh", "quote")}
    done = transition(PROBLEM, list(states), *np.transpose(decisions), **shown)
    assert sum(info["purchase_cost"] > 0 for info in infos) > 1
    np.testing.assert_allclose(done.reward, rewards, atol=1e-9)
    np.testing.assert_allclose(np.column_stack(done.state), list(map(flat, following)), atol=1e-9)
    np.testing.assert_allclose(done.info["demand_cost"], [info["demand_cost"] for info in infos], atol=1e-9)
    assert done.terminated.tolist() == [False] * 239 + [True]


def test_drawn_transitions_have_the_law_of_markov_scenarios():
    problem, rng, count = replace(PROBLEM, tariff=Tariff(), days=2), np.random.default_rng(0), 3000
    family = Scenarios(problem, "markov")
    drawn = [family[n] for n in range(count)]
    loads, quotes = (np.array(part) for part in zip(*drawn, strict=True))
    state, ours = State(0, 0, loads[:, 0, 0], 0.0, 0.0, 0.0, 0.0, 0.0, 0.3), [loads[:, 0, 0]]
    for _ in range(95):
        state = transition(problem, state, 0.0, rng=rng).state
        ours.append(state.net_load_kwh)
    ours, theirs = np.transpose(ours), loads.reshape(count, -1)
    assert np.abs((ours.mean(axis=0) - theirs.mean(axis=0)) / theirs.std(axis=0)).max() < 0.11
    assert np.abs(np.corrcoef(ours.T) - np.corrcoef(theirs.T)).max() < 0.12
    assert [state.quote.mean(), state.quote.std()] == pytest.approx(
        [quotes[:, 1].mean(), quotes[:, 1].std()], abs=1e-3
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda env, state: transition(PROBLEM, state._replace(day=5), 0), "day holds 5: give whole numbers"),
        (lambda env, state: transition(PROBLEM, state, [0, np.nan]), "charge_kwh holds nan"),
        (lambda env, state: transition(PROBLEM, state, 0, 300), "purchase_kwh holds 300"),
        (lambda env, state: transition(PROBLEM, [state] * 2, [0, 1, 2]), "arrays that broadcast"),
        (lambda env, state: transition(PROBLEM, state._replace(peaks_kw=(1,)), 0), "a last axis of 2"),
        (
            lambda env, state: transition(replace(PROBLEM, tariff=Tariff(net_metering=True)), state, 0),
            "deepcopy",
        ),
        (lambda env, state: env.reset(options={"state": state._replace(stored_kwh=1)}), "state.stored_kwh"),
        (lambda env, state: env.reset(options={"state": state, "start_day": 1}), "both state and start_day"),
        (lambda env, state: env.reset(options={"state": {"day": 1}}), "give a State"),
    ],
)
def test_what_cannot_be_is_refused_and_changes_nothing(call, message):
    env = BatteryEnv(PROBLEM)
    env.reset(seed=0)
    state = env.state
    with pytest.raises(InputError, match=message):
        call(env, state)
    assert env.state == state

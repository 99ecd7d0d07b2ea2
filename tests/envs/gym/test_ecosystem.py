"""The environments among Gymnasium's own wrappers and tools."""

import json
from dataclasses import dataclass, replace

import gymnasium
import numpy as np
import pytest
from envs.gym.small import DAILY, HALF_HOURLY, SHORT, Shifter, make, make_vec, play, random_actions
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import SyncVectorEnv, VectorWrapper
from gymnasium.wrappers import TimeLimit, TransformReward
from numpy.testing import assert_allclose, assert_equal

from longcycle import policies
from longcycle.envs import (
    Connection,
    DemandCharge,
    InputError,
    Rate,
    Site,
    Tariff,
    minari_dataset,
    score,
    wrappers,
)
from longcycle.envs._gym import problem_with
from longcycle.envs._model import PriceSeries, derived


class Repeat(gymnasium.Wrapper):
    """Five at a time, which fits into neither a day nor the horizon."""

    def step(self, action):
        results = play(self.env, [action] * 5)
        return results[-1][0], sum(result[1] for result in results), *results[-1][2:]


class RepeatAll(VectorWrapper):
    step = Repeat.step


def by_the_clock(seen):
    return np.c_[np.where(seen[:, 0] < 0.5, 1, -1), np.where(seen[:, 8] < 0.1, 0.5, -1)]


def total(env, seed=0, scenario=0):
    seen, over, rewards = env.reset(seed=seed, options={"scenario": scenario})[0], False, []
    while not over:
        seen, reward, over, *_ = env.step(by_the_clock(seen[None])[0])
        rewards.append(reward)
    return sum(rewards)


@pytest.mark.parametrize("name", [HALF_HOURLY, DAILY])
def test_score_and_shaping_count_every_step_under_action_repeat(name):
    costs = [-total(Repeat(make(name)), 3, scenario) for scenario in (1, 2, 3)]
    for envs in (RepeatAll(make_vec(name)), SyncVectorEnv([lambda: Repeat(make(name))] * 3)):
        found = score(by_the_clock, envs, seed=3, first=1)
        assert_allclose(found.cost, costs)
    assert total(wrappers.ShapedReward(Repeat(make(name))), 3, 1) == pytest.approx(found.saving[0])
    shaping = {"discounted": False, "per_kwh": True, "wear_price": 0.01}
    outside = wrappers.ShapedReward(Repeat(make(name)), **shaping)
    assert total(outside) == pytest.approx(total(Repeat(wrappers.ShapedReward(make(name), **shaping))))


def test_shaping_refuses_rewards_that_are_no_longer_money():
    def scaled(env):
        return TransformReward(env, lambda reward: reward / 100)

    with pytest.raises(InputError, match="apply it earlier"):
        total(wrappers.ShapedReward(scaled(make())))
    assert total(scaled(wrappers.ShapedReward(make()))) == pytest.approx(
        total(wrappers.ShapedReward(make())) / 100
    )


def test_score_speaks_up_about_training_scenarios_and_cut_episodes():
    with pytest.warns(UserWarning, match="training scenarios"):
        score(by_the_clock, make_vec(training=True))
    with pytest.raises(InputError, match="whole episodes"):
        score(by_the_clock, SyncVectorEnv([lambda: TimeLimit(make(), 100)]))


@pytest.mark.parametrize("build", [make, make_vec])
def test_an_unseeded_episode_replays_from_its_random_seed(build):
    env, other = build(scenarios="white_noise"), build(scenarios="white_noise")
    actions = random_actions(env, 60)
    first = env.reset(), play(env, actions)
    assert_equal((other.reset(seed=env.np_random_seed), play(other, actions)), first)


@dataclass
class BuysOnDay:
    day: int

    def act(self, state):
        return 0, 400 * (state.day == self.day)


def rebuilt(env):
    return gymnasium.make(EnvSpec.from_json(env.spec.to_json()))


@pytest.mark.parametrize(
    "renewal", [lambda: "price", lambda: policies.price(SHORT), Shifter, lambda: BuysOnDay(1)]
)
def test_a_spec_with_a_problem_and_a_renewal_rule_survives_json(renewal):
    env = wrappers.ShortEpisodes(wrappers.DispatchOnly(make(), renewal()), 5, np.array([0.0]))
    actions, options = random_actions(env, 240), {"start_day": 0}
    first, second = ((one.reset(seed=1, options=options), play(one, actions)) for one in (env, rebuilt(env)))
    assert_equal(first, second)
    assert any(result[4]["purchase_cost"] for result in first[1])
    assert env.spec.kwargs["problem"].days == SHORT.days


def test_the_daily_environments_settings_survive_json():
    env = make(DAILY, settings=policies.SolverSettings.preset("fast"))
    assert total(rebuilt(env)) == total(env)


@pytest.mark.parametrize(
    "tariff",
    [
        Tariff(
            [Rate(0.1, tiers=[{"above": 5, "price": 0.2}])],
            demand_charges=[DemandCharge(3, (8, 9), also=[{"hours": (18, 21)}], ratchet=0.5)],
            escalation=0.1,
        ),
        Tariff((), _series=PriceSeries(np.eye(2, 48), None, np.datetime64("2024-03-01") + np.arange(2))),
    ],
)
def test_every_part_of_a_problem_survives_json(tariff):
    site = Site(np.random.default_rng(0).random((14, 48)), name="office")
    problem = replace(SHORT, site=site, tariff=tariff, connection=Connection(9), start="2027-07-01")
    terms = json.loads(make(problem=problem).spec.to_json())["kwargs"]["problem"]
    assert derived(problem_with(terms, None)).digest == derived(problem).digest
    with pytest.raises(InputError, match="format 99"):
        make(problem=terms | {"format_version": 99})


def test_a_rule_that_json_cannot_hold_is_to_be_named():
    class Local:
        def act(self, state):
            return 0.0, 0.0

    with pytest.raises(InputError, match="renewal='time_of_use'"):
        wrappers.DispatchOnly(make(), Local()).spec.to_json()


@pytest.mark.parametrize("name", [HALF_HOURLY, DAILY])
def test_both_time_scales_have_gymnasiums_further_render_modes(name):
    env = make(name, render_mode="rgb_array_list")
    env.reset(seed=0)
    env.step([0, 0])
    assert np.shape(env.render()) == (2, 368, 640, 3)
    with pytest.warns(UserWarning, match="HumanRendering"):
        assert make(name, render_mode="human").render_mode == "human"


def test_a_video_that_would_fill_the_memory_is_warned_of_early(monkeypatch):
    monkeypatch.setattr("longcycle.envs._gym.single._FRAMES_TO_WARN", 3)
    env = gymnasium.make(HALF_HOURLY, render_mode="rgb_array")
    env.reset(seed=0, options={"episode_days": 7})
    for _ in range(4):
        env.render()
    env.reset()
    with pytest.warns(UserWarning, match="248 GB") as said:
        for _ in range(5):
            env.render()
    assert len(said) == 1


def test_a_minari_data_set_replays_in_the_environment_that_it_recovers(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari", reason="the extra [minari] is not installed")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = wrappers.ShapedReward(wrappers.DispatchOnly(make(training=True), "price"))
    minari_dataset("price", env, "longcycle/small/price-v0", episodes=2, seed=5)
    data = minari.load_dataset("longcycle/small/price-v0")
    again, evaluation = data.recover_environment(), data.recover_environment(eval_env=True)
    assert (data.total_episodes, data.total_steps) == (2, 2 * 576)
    assert_equal(again.reset(seed=5, options={"scenario": 1})[0], data[1].observations[0])
    assert_equal([result[1] for result in play(again, data[1].actions)], data[1].rewards)
    assert data[1].rewards.sum() > 0
    assert evaluation.spec.kwargs["training"] is False
    for taken in ("longcycle/small/price-v0", "no version"):
        with pytest.raises(InputError, match=taken):
            minari_dataset("price", env, taken)

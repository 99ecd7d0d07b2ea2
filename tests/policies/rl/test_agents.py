import io
import json
import random
from dataclasses import replace

import numpy as np
import pytest
import torch
from envs.gym.small import DAILY, SHORT, make_vec
from numpy.testing import assert_allclose, assert_equal
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from longcycle import policies
from longcycle.envs import (
    Battery,
    BatteryPrice,
    DemandCharge,
    InputError,
    Problem,
    Rate,
    Scenarios,
    Tariff,
    bundled_site,
    score,
)
from longcycle.envs.wrappers import vector
from longcycle.experiments import evaluate
from longcycle.policies import SolverSettings, load_agent
from longcycle.policies._rl.agent import Agent, Learnt
from longcycle.policies._rl.recipes import DESIGNS, training_for
from longcycle.policies._rl.tasks import training_envs
from longcycle.policies._rl.train import build_model, export

BRIEF = {"steps": 256, "envs": 8, "checks": 2, "sb3": {"n_steps": 16, "batch_size": 64}}
# A battery lasts about a month, and a cycle earns twice what it wears away.
TINY = Problem(
    battery=Battery(sizes_kwh=(400, 800), lifetime_throughput=50), battery_price=BatteryPrice(2.5), days=120
)


PEAKED = replace(SHORT, tariff=Tariff(demand_charges=[DemandCharge(0.5)]))


def whole_episodes(name, levels, problem):
    """What the agent's training wrappers make of whole scenarios, built anew from the public parts."""
    if name == "ppo_raw":
        return make_vec(problem=problem)
    if name == "ppo_daily":
        return vector.RichObservation(vector.RenewWhenWorn(make_vec(DAILY, problem=problem)))
    envs = vector.DispatchOnly(make_vec(problem=problem), "adaptive")
    return vector.RichObservation(vector.DiscreteActions(envs, levels) if levels else envs)


@pytest.mark.parametrize(
    ("name", "problem"),
    [(name, SHORT) for name in DESIGNS if name != "ppo_full"] + [("ppo_raw", PEAKED), ("ppo_daily", PEAKED)],
)
def test_the_compiled_and_reloaded_agent_acts_as_the_sb3_model(name, problem, tmp_path):
    task, settings = DESIGNS[name].task, SolverSettings()
    training = replace(training_for(name, None), envs=32)
    model = build_model(name, training_envs(task, problem, settings, training), training, seed=1)
    normaliser = model.get_env()
    normaliser.reset()
    for _ in range(100):
        normaliser.step(np.array([model.action_space.sample() for _ in range(32)]))
    with torch.no_grad():  # large weights, so that actions vary and reach their limits
        for weights in model.policy.parameters():
            weights.normal_(0, 1.5 / weights.shape[-1] ** 0.5)
        if name.startswith("ppo"):  # and half of them buy
            seen = torch.as_tensor(normaliser.step(np.zeros((32, *model.action_space.shape)))[0])
            model.policy.action_net.bias -= model.policy.get_distribution(seen).mode().mean(axis=0)
    charges = len(problem.tariff.demand_charges)
    learnt = Learnt(name, export(model, charges), settings, charges)
    Agent(learnt, problem).save(tmp_path / "agent.zip")
    found = evaluate(load_agent(tmp_path / "agent.zip", problem), problem, n=3)
    expected = score(
        lambda seen: model.predict(normaliser.normalize_obs(seen), deterministic=True)[0],
        whole_episodes(name, training.levels, problem),
    )
    assert found.throughput_kwh.min() > 300
    assert_allclose(found.saving, expected.saving, atol=0.01)


@pytest.mark.parametrize(
    ("name", "problem", "steps"),
    [
        ("ppo", TINY, 50_000),
        ("ppo", replace(TINY, site=bundled_site("solar"), tariff=Tariff([Rate(0.25)]), days=240), 50_000),
        ("ppo_daily", TINY, 25_000),
    ],
    ids=["dispatch", "dispatch of solar surplus", "daily"],
)
def test_an_agent_really_learns(name, problem, steps):
    def saving(policy):
        return evaluate(policy, problem, "white_noise", 20).saving.mean()

    train = getattr(policies, name)
    untrained = train(problem, training=BRIEF | {"sb3": BRIEF["sb3"] | {"learning_rate": 0}})
    trained = train(problem, training={"steps": steps, "envs": 32, "checks": 1, "sb3": {"batch_size": 512}})
    best = saving(policies.price(problem))
    assert saving(untrained) < 0.55 * best < 0.65 * best < saving(trained) < 1.02 * best


@pytest.mark.slow
def test_an_agent_learns_both_decisions_with_no_solver(tmp_path, monkeypatch):
    best = evaluate(policies.adaptive(TINY), TINY, n=20).saving.mean()
    monkeypatch.setattr("longcycle.policies._rl.agent._SOLVERS", dict.fromkeys(["adaptive", "price"]))
    monkeypatch.setattr("longcycle.policies._dispatch.daily._solve", None)
    small = {"envs": 32, "checks": 2, "sb3": {"batch_size": 512}}
    stages = {"training": small | {"steps": 50_000}, "purchase_training": small | {"steps": 10_000}}
    policies.ppo_full(TINY, log_dir=tmp_path, **stages).save(tmp_path / "agent.zip")
    agent = load_agent(tmp_path / "agent.zip", TINY)
    assert agent.decides == ("dispatch", "renewal")
    assert 0.5 * best < evaluate(agent, TINY, n=20).saving.mean() < 1.02 * best
    assert EventAccumulator(str(tmp_path)).Reload().Scalars("training/saving")[0].step > 50_000


def test_a_dispatch_agent_buys_by_the_rule_for_the_kind_and_one_of_format_1_by_price(tmp_path):
    def first_purchases(policy, kind):
        found = evaluate(policy, dear, kind, 8)
        return np.c_[found.first_purchase_day, found.first_purchase_kwh]

    dear = replace(TINY, battery_price=BatteryPrice((6, 2), (0, 0.2), volatility=0.9))
    policies.ppo(dear, training=BRIEF).save(tmp_path / "new.zip")
    with np.load(tmp_path / "new.zip") as stored:
        about = json.dumps({"agent": "ppo", "solver": json.loads(stored["about"].item())["solver"]})
        np.savez(tmp_path / "old.npz", **dict(stored) | {"format_version": 1, "about": about})
    new, old = load_agent(tmp_path / "new.zip", dear), load_agent(tmp_path / "old.npz", dear)
    for kind, agent, solver in [
        ("true", new, policies.adaptive),
        ("white_noise", new, policies.price),
        ("true", old, policies.price),
        ("white_noise", old, policies.price),
    ]:
        assert_equal(first_purchases(agent, kind), first_purchases(solver(dear), kind))
    assert not np.array_equal(first_purchases(new, "true"), first_purchases(old, "true"), equal_nan=True)


def test_an_agent_trains_under_demand_charges_and_knows_its_tariff(tmp_path):
    agent = policies.ppo_full(PEAKED, training=BRIEF, purchase_training=BRIEF)
    assert agent.traits.ignores == ()
    assert (evaluate(agent, PEAKED, n=2).demand_cost > 0).all()
    agent.save(tmp_path / "agent.zip")
    with pytest.raises(InputError, match="shown 1 demand charges, not 0"):
        load_agent(tmp_path / "agent.zip", SHORT)


@pytest.mark.parametrize("name", ["sac", "dqn"])
def test_off_policy_agents_train_and_say_what_they_decide(name, tmp_path):
    training = {"steps": 400, "envs": 8, "checks": 2, "sb3": {"learning_starts": 100, "batch_size": 16}}
    agent = getattr(policies, name)(SHORT, log_dir=tmp_path, training=training)
    assert agent.decides == ("dispatch",)
    assert "train/learning_rate" in EventAccumulator(str(tmp_path)).Reload().Tags()["scalars"]


def test_the_best_check_is_kept_and_curves_are_logged(tmp_path):
    shares = []
    training = BRIEF | {"steps": 1024, "checks": 4, "sb3": BRIEF["sb3"] | {"learning_rate": 0.1}}
    agent = policies.ppo(SHORT, seed=2, log_dir=tmp_path, progress=shares.append, training=training)
    curve = EventAccumulator(str(tmp_path)).Reload().Scalars("training/saving")
    assert [point.step for point in curve] == [256, 512, 768, 1024]
    assert shares == sorted(shares) and shares[0] < shares[-1] == 1
    family = Scenarios(SHORT, "true", 2, training=True)
    saving = evaluate(agent, SHORT, [family[index] for index in range(8)]).saving
    assert saving.mean() == pytest.approx(max(point.value for point in curve), rel=1e-5)
    assert agent.traits.facts["training_saving"] == pytest.approx(saving.mean())


def test_a_seed_repeats_and_leaves_the_callers_generators_alone():
    def draws():
        return random.getstate(), np.random.get_state()[1], torch.get_rng_state().numpy()  # noqa: NPY002

    before = draws()
    weights = [policies.ppo_raw(SHORT, seed=seed, training=BRIEF)._network.last for seed in (0, 0, 1)]
    assert_equal(draws(), before)
    assert_equal(weights[0], weights[1])
    assert (weights[0] != weights[2]).any()


@pytest.mark.parametrize(
    ("training", "named"),
    [
        ({"step": 5}, "training.step is not a setting"),
        ({"steps": 0}, "training.steps is 0"),
        ({"width": 12}, "training.width is 12"),
        ({"scenarios": "pink"}, "training.scenarios is"),
        ({"sb3": {"gama": 1}}, "training.sb3 is refused .*gama"),
        ({"sb3": {"gamma": 2}}, "training.sb3.gamma is 2"),
        ({"sb3": {"policy_kwargs": {"net_arch": [8]}}}, "training.sb3 is refused .*net_arch"),
        ({"sb3": {"n_epochs": "many"}}, "training.sb3 is refused"),
        (7, "training is 7"),
    ],
)
def test_a_bad_setting_is_named(training, named):
    with pytest.raises(InputError, match=f"^(ppo's )?{named}"):
        policies.ppo(SHORT, training=training)


def test_a_damaged_or_foreign_file_is_refused(tmp_path):
    path = tmp_path / "agent.zip"
    policies.ppo_raw(SHORT, training=BRIEF).save(path)
    whole = path.read_bytes()
    stored = dict(np.load(io.BytesIO(whole)))

    def changed(**arrays):
        np.savez(file := io.BytesIO(), **stored | arrays)
        return file.getvalue()

    np.save(one_array := io.BytesIO(), np.zeros(3))
    for content, message in [
        (whole[:-50], "damaged"),
        (b"", "damaged"),
        (one_array.getvalue(), "damaged"),
        (changed(first=stored["first"][1:]), "damaged"),
        (changed(last=stored["last"] * np.nan), "damaged"),
        (changed(about=json.dumps({"agent": "a2c", "solver": {}})), "damaged"),
        (changed(mean=np.array([object()])), "damaged"),
        (changed(format_version=3), "has format 3"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            load_agent(path, SHORT)
    with pytest.raises(InputError, match="check the path"):
        load_agent(tmp_path / "none.zip", SHORT)

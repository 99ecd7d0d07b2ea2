"""A trace, an evaluation and the environment tell one story, at any length of step."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from policies.brief import BRIEF, FAST

from longcycle import policies
from longcycle.envs import Connection, DemandCharge, InputError, Scenarios, Tariff
from longcycle.envs.wrappers import RichObservation
from longcycle.experiments import evaluate, trace


def at(minutes, problem=BRIEF, **changes):
    return replace(problem, site=problem.site.resampled(minutes), **changes)


class Swinging:
    def act(self, state):
        return 150 * np.sin(state.step / 3), 400 * (state.health_kwh == 0)


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_a_trace_is_what_the_environment_plays_and_sums_to_the_evaluation(minutes):
    battery = replace(BRIEF.battery, lifetime_throughput=1, end_of_life_capacity=0.7, upkeep_per_kwh_year=9)
    tariff = Tariff(export_price=0.01, demand_charges=[DemandCharge(3, (8, 20))], escalation=0.5)
    problem = at(
        minutes, battery=battery, tariff=tariff, connection=Connection(600), days=5, start="2027-01-29"
    )
    scenario = Scenarios(problem, seed=2)[0]
    rows, whole = trace(Swinging(), problem, scenario), evaluate(Swinging(), problem, scenario)
    assert len(rows) == 5 * 24 * 60 // minutes
    paid = rows.energy_cost + rows.purchase_cost + rows.upkeep_cost
    assert rows.discount @ paid == pytest.approx(whole.cost[0])
    assert rows.discount @ (rows.no_battery_cost - paid) == pytest.approx(whole.saving[0])
    assert (rows.purchase_cost > 0).sum() == whole.purchases[0] > 1
    assert rows.charge_kwh.abs().max() == pytest.approx(0.25 * 400 * minutes / 60)
    january = rows[(rows.day < 3) & (rows.step * minutes // 60).between(8, 19)]
    rises = january.grid_kwh.clip(lower=0).cummax().diff().fillna(january.grid_kwh) * 60 / minutes
    assert rows.demand_cost[rows.day < 3].sum() == pytest.approx(3 * rises @ 1.5 ** (january.day / 365))

    env, infos = RichObservation(gymnasium.make("longcycle/Battery-v0", problem=problem)), []
    env.reset(seed=2)
    for step in rows.step:
        assert env.unwrapped.state.step == step
        seen, *_, info = env.step(env.unwrapped.action_for(Swinging().act(env.unwrapped.state)))
        assert seen in env.observation_space
        assert seen[0] == pytest.approx((step + 1) % problem.steps / problem.steps)
        infos.append(info)
    for name in infos[0]:
        np.testing.assert_allclose([info[name] for info in infos], rows[name], atol=1e-9, err_msg=name)


def test_a_compiled_policy_traces_as_its_act_does():
    problem = at(60, days=20)
    policy, scenario = policies.price(problem, FAST), Scenarios(problem)[0]
    plain = type("Plain", (), {"act": lambda self, state: policy.act(state)})()
    rows = trace(policy, problem, scenario)
    assert rows.charge_kwh.any()
    assert rows.equals(trace(plain, problem, scenario))


def test_a_policy_refuses_another_step_and_a_trace_needs_a_scenario():
    policy = policies.price(at(60, days=20), FAST)
    with pytest.raises(InputError, match="takes 24 steps a day, not 48"):
        evaluate(policy, at(30, days=20))
    with pytest.raises(InputError, match="scenario is a str"):
        trace(policy, at(60, days=20), "true")

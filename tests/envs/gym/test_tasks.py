"""A task's version never changes. For a new one, `python tests/envs/gym/test_tasks.py` adds its figures."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from longcycle.envs import SUITES, TASKS, InputError, Scenarios
from longcycle.envs._gym import FORMS, task_of
from longcycle.envs._model import derived

STORED = Path(__file__).parent / "stored" / "tasks.json"
# Thresholds for months, and for chains, take seconds to solve, so one daily form of each stands for all.
HELD = [
    name
    for name, task in FORMS.items()
    if not (task.daily and (task.terms["tariff"]["demand_charges"] or task.suite == "v1"))
    or name.removeprefix("longcycle/") in ("DemandShortDaily-v0", "TimeOfUseShortDaily-v1")
]


def digest(values):
    """It moves with any of the values, and with their order."""
    values = np.ravel(values)
    return float(values @ (2 + np.sin(np.arange(len(values)))))


def figures(name):
    """The scenarios; then what is seen and paid in the first days, and in the last with a worn battery."""
    task, found = FORMS[name], []
    problem = task.problem
    for training in (False, True):
        found += map(digest, Scenarios(problem, task.kind, task.seed, training=training)[task.scenarios - 1])
    size = problem.battery.sizes_kwh[1]
    worn = {"capacity_kwh": size, "health_kwh": size * problem.battery.lifetime_throughput / 3}
    envs = gymnasium.make_vec(name, len(problem.battery.sizes_kwh), autoreset_mode="Disabled")
    sizes, steps = np.linspace(0.01, 1, envs.num_envs), 1 if task.daily else 48
    for options, buys in [({}, 0), (worn | {"start_day": problem.days - 3}, 1)]:
        envs.reset(seed=0, options=options)
        results = [
            envs.step(np.c_[np.cos(sizes + step / 4), sizes * (step // steps == buys)])
            for step in range(3 * steps)
        ]
        found += [digest([result[part] for result in results]) for part in (0, 1)]
    return [*found, task.scenarios]


@pytest.mark.parametrize("name", HELD)
def test_scenarios_and_rewards_are_those_of_the_version(name):
    assert figures(name) == pytest.approx(json.loads(STORED.read_text())[name], rel=1e-6)


def test_every_task_has_four_forms_and_weeks_that_training_never_sees():
    assert SUITES["v0"] == TASKS
    for name in TASKS + SUITES["v1"]:
        assert {name.replace("-", f"{form}-") for form in ("Daily", "Short", "ShortDaily")} <= set(FORMS)
    for name in TASKS:
        record = derived(gymnasium.make(name).unwrapped.problem).record
        assert len(record.evaluation_weeks) == 20
        assert not set(record.evaluation_weeks.ravel()) & set(record.training_days)


@pytest.mark.parametrize("name", ["longcycle/EverythingShort-v0", "longcycle/SolarShortDaily-v0"])
def test_a_task_passes_the_checker_and_its_spec_is_small(name):
    env = gymnasium.make(name, training=True)
    check_env(env.unwrapped, skip_render_check=True)
    twin = gymnasium.make(EnvSpec.from_json(text := env.spec.to_json()))
    assert len(text) < 500
    assert (twin.reset(seed=1)[0] == env.reset(seed=1)[0]).all()


def test_a_v0_task_warns_once_that_it_plays_the_weeks_of_its_score(monkeypatch):
    monkeypatch.setattr("longcycle.envs._gym.entries._warned", set())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gymnasium.make("longcycle/FadeShort-v0", training=True)
        gymnasium.make("longcycle/SolarShort-v0")
        gymnasium.make_vec("longcycle/SolarShort-v0", 2)
    (ours,) = [own for own in caught if "training=True" in str(own.message)]
    assert "SolarShort-v0" in str(ours.message) and ours.filename == __file__


def test_a_v1_task_plays_training_scenarios_only():
    env, task = gymnasium.make("longcycle/DemandShort-v1"), FORMS["longcycle/DemandShort-v1"]
    env.reset(seed=task.seed)
    seen = [(env.step(np.zeros(2, np.float32)), env.unwrapped.state.net_load_kwh)[1] for _ in range(47)]
    assert seen == Scenarios(task.problem, "markov", task.seed, training=True)[0].net_load[0, 1:].tolist()
    with pytest.raises(InputError, match="plays training scenarios only"):
        gymnasium.make(task.id, training=False)


def test_the_v1_tasks_have_loads_of_their_own_and_no_day_recurs():
    problems = [FORMS[name].problem for name in SUITES["v1"]]
    assert len({problem.site.load.tobytes() for problem in problems}) == 7
    for problem in problems:
        assert len(np.unique(Scenarios(problem, "markov")[0].net_load, axis=0)) == problem.days


def test_a_task_cannot_be_changed_and_is_known_by_its_problem():
    with pytest.raises(InputError, match="frozen, so it takes no days"):
        gymnasium.make(TASKS[0], days=30)
    problem = FORMS["longcycle/FadeShort-v0"].problem
    assert task_of(replace(problem)).id == "longcycle/FadeShort-v0"
    assert task_of(replace(problem, holdout=0.3)) is None


if __name__ == "__main__":
    STORED.parent.mkdir(exist_ok=True)
    held = json.loads(STORED.read_text()) if STORED.exists() else {}
    rows = (f"{json.dumps(name)}: {json.dumps(held.get(name) or figures(name))}" for name in HELD)
    STORED.write_text("{\n" + ",\n".join(rows) + "\n}\n")

import hydra
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from longcycle.envs._gym import FORMS, task_of
from longcycle.experiments import benchmark, cli
from longcycle.experiments._command import agenda_from, resolved

NOT_TINY = ("days", "battery.sizes_kwh", "battery.lifetime_throughput", "battery_price.per_kwh")
ON_TASK = {"without": (*NOT_TINY, "scenarios.n_true", "scenarios.n_white_noise")}
MINE = (
    "+policy.mine={_target_:longcycle.policies.batched,agent:own_agents.renew,daily:true,"
    "vector_wrappers:[longcycle.envs.wrappers.vector.RenewWhenWorn]}"
)


@pytest.fixture
def own_agents(tmp_path, monkeypatch):
    (tmp_path / "own_agents.py").write_text(
        "import numpy as np\n"
        "def renew(seen): return np.tile([-0.5, 0.5], (len(seen), 1))\n"
        "def broken(seen): return 1 / 0\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


def events(run, name):
    return EventAccumulator(str(run.folder / "tensorboard" / name)).Reload()


def test_the_command_makes_exactly_each_tasks_problem():
    with hydra.initialize_config_module("longcycle.conf", version_base="1.3"):
        config = resolved(hydra.compose("config"))
    for task in FORMS.values():
        agenda = agenda_from(config | {"task": task.id})
        assert task_of(agenda.problem).id == task.problem_id
        assert (agenda.seed, agenda.ranges) == (task.seed, {task.kind: range(task.scenarios)})
        assert not agenda.hindsight and not agenda.bound_scenarios


@pytest.mark.parametrize("setting", ["site=office", "days=30", "seed=1", "scenarios.holdout=0"])
def test_a_setting_that_the_task_fixes_is_refused(longcycle, setting):
    said = longcycle.refused("task=SolarShort", setting, **ON_TASK)
    assert f"{setting.split('=')[0]} is set, but task=SolarShort fixes it" in said


def test_anyones_agent_is_in_the_table_tensorboard_and_the_leaderboard(longcycle, own_agents):
    from longcycle.envs.wrappers.vector import RenewWhenWorn

    arguments = "task=ErraticShort,MarketShort", MINE, "policies=[no_battery,mine]"
    sweep = longcycle("--multirun", *arguments, report=False, **ON_TASK)
    scores = [sweep.json(f"{n}/summary.json")["policies"]["mine"]["true"]["normalised"] for n in (0, 1)]
    alone = benchmark("own_agents.renew", "ErraticShortDaily", vector_wrappers=[RenewWhenWorn])
    assert scores[0] == pytest.approx(alone.normalised)
    assert f"{alone.normalised:.3f}" in sweep.out
    row = next(x for x in (sweep.folder / "leaderboard.md").read_text().splitlines() if "`mine`" in x)
    cells = [float(cell.split()[0]) for cell in row.split("|")[2:-1]]
    assert cells == pytest.approx([1, np.mean(scores), *scores], abs=0.0051)
    sweep.folder /= "0"
    line = events(sweep, "mine").Scalars("comparison/score")
    assert [(point.step, point.value) for point in line] == [(n, pytest.approx(scores[0])) for n in (0, 730)]
    assert events(sweep, "(bound)").Scalars("comparison/score")[0].value > 1
    assert (
        b"mine" in events(sweep, "(ranking)").Tensors("comparison/ranking_true")[0].tensor_proto.string_val[0]
    )


def test_a_v1_task_is_scored_on_its_markov_scenarios(longcycle):
    run = longcycle("task=ErraticShort-v1", "policies=[time_of_use]", "scenarios.n_markov=20", **ON_TASK)
    own = run.summary["policies"]["time_of_use"]
    assert list(own) == ["markov"] and own["markov"]["n"] == 20
    assert own["markov"]["normalised"] == pytest.approx(run.summary["task"]["rule"]["normalised"], abs=0.1)


def test_a_run_on_markov_scenarios_is_set_against_their_bound(longcycle):
    run = longcycle("scenarios.n_markov=20", "hindsight.n_bound=1")
    bound, own = run.summary["bounds"]["markov"], run.summary["policies"]["time_of_use"]["markov"]
    assert own["share_of_bound"] == pytest.approx(own["expected_saving"] / bound["saving"])
    assert 0 < own["share_of_bound"] < 1 and "no policy that does not see ahead" in " ".join(run.out.split())


def test_a_users_failing_agent_stops_no_other_policy(longcycle, own_agents):
    said = longcycle.refused(MINE.replace("renew", "broken"), "policies=[mine,no_battery]")
    assert "policy.mine failed, the rest is saved" in said and "ZeroDivisionError" in said


@pytest.mark.slow
def test_a_training_curve_ends_on_the_score_between_its_lines(longcycle):
    pytest.importorskip("stable_baselines3")
    brief = [f"policy.ppo_daily.training.{x}" for x in ("steps=1024", "envs=32", "checks=1")]
    run = longcycle("task=ErraticShort", "policies=[ppo_daily]", "scenarios.n_true=20", *brief, **ON_TASK)
    (point,) = events(run, "ppo_daily/training").Scalars("learning/score")
    assert point.value == pytest.approx(run.summary["policies"]["ppo_daily"]["true"]["normalised"], abs=1e-6)
    assert [(x.step, x.value) for x in events(run, "(reference)").Scalars("learning/score")] == [
        (0, 1),
        (1024, 1),
    ]


def test_a_job_returns_the_figure_that_is_named(longcycle, monkeypatch):
    returned, job = [], cli._job
    monkeypatch.setattr(cli, "_job", lambda config: returned.append(job(config)))
    figures = longcycle("--multirun", name="sweep").json("0/summary.json")["policies"]["time_of_use"]["true"]
    longcycle("objective=policies.time_of_use.true.saving")
    assert returned == [figures["mean"], figures["saving"]]
    assert "such as policies.time_of_use" in longcycle.refused("objective=policies.ppo.true.saving")
    assert "end it in one of n, mean" in longcycle.refused("objective=policies.time_of_use.true.savings")

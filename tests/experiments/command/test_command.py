import os
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams import metadata

from longcycle import policies
from longcycle.envs import Scenarios
from longcycle.envs._model.problem import derived
from longcycle.experiments import evaluate
from longcycle.experiments._outputs import console
from longcycle.experiments._results import load_results
from longcycle.policies._core import UnsuitedError
from longcycle.policies._core.protocol import Traits

MINE = ("policies=[no_battery,mine]", "+policy.mine._target_=own_policies.Evening")


def test_results_and_summary_are_those_of_evaluate(longcycle, problem):
    run = longcycle("seed=1")
    header = "policy scenario_kind scenario cost energy_cost purchase_cost purchases throughput_kwh"
    assert list(run.results) == header.split()
    for kind, n in (("true", 7), ("white_noise", 3)):
        expected = evaluate(policies.time_of_use(problem, seed=1), problem, kind, n, seed=1)
        rows = run.results.query(f"policy == 'time_of_use' and scenario_kind == '{kind}'")
        for column in header.split()[2:]:
            assert rows[column].tolist() == pytest.approx(getattr(expected, column))
        figures = run.summary["policies"]["time_of_use"][kind]
        assert (figures["mean"], figures["saving"]) == (expected.cost.mean(), expected.saving.mean())
        assert run.summary["ranking"][kind] == ["time_of_use", "no_battery"]
    assert run.summary["format_version"] == 1
    assert run.summary["bounds"]["lower"] is None
    assert "not asked for" in run.out
    assert "Holdout 0:" in run.out
    origin = run.json("run.json")["provenance"]
    assert (origin["seed"], origin["problem_sha256"]) == (1, derived(problem).digest)
    assert origin["versions"]["numpy"] == np.__version__


def test_solvers_bounds_and_hindsight_fit_together(longcycle, problem):
    solvers = ("policies=[no_battery,price,resource,adaptive,mpc]", "solver=fast", "policy.mpc.n_true=2")
    run = longcycle(*solvers, "hindsight=default", "hindsight.n_true=4", report=True)
    summary, bounds = run.summary, run.summary["bounds"]
    assert bounds["lower"] <= bounds["upper"] < bounds["no_battery"]
    assert bounds["gap"]["share_of_cost"] == pytest.approx(bounds["upper"] / bounds["lower"] - 1)
    assert summary["policies"]["no_battery"]["white_noise"]["gap"]["share_of_saving"] == pytest.approx(1)

    hindsight = pd.read_csv(run.folder / "hindsight.csv", dtype={"scenario_kind": str})
    assert hindsight.cost[3] == pytest.approx(policies.hindsight(problem, Scenarios(problem)[3]).bound)
    costs = run.results.query("scenario_kind == 'true'").pivot(
        index="scenario", columns="policy", values="cost"
    )
    for name, n in (("price", 4), ("mpc", 2)):
        saved, possible = (costs.no_battery - costs[name])[:n], costs.no_battery[:n] - hindsight.cost[:n]
        assert summary["policies"][name]["true"]["score"] == pytest.approx(saved.mean() / possible.mean())
    assert "on the first 4 scenarios" in run.out

    saved = policies.load_solution(run.folder / "policies" / "adaptive" / "solution.npz")
    assert evaluate(saved, problem, n=7).cost == pytest.approx(costs.adaptive.to_numpy())
    assert "What each size is worth" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_where_hindsight_saves_nothing_and_one_scenario_runs_nothing_is_claimed(longcycle):
    one = ("scenarios.n_true=1", "scenarios.n_white_noise=0")
    run = longcycle("battery_price.per_kwh=1000", "hindsight=default", *one, report=True)
    figures = run.summary["policies"]["time_of_use"]["true"]
    assert "score" not in figures
    assert figures["ci95"] is figures["versus"]["no_battery"]["ci95"] is None
    assert "hindsight saves nothing" in run.out
    assert "±" not in run.out
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "<h1>Do not buy a battery" in page
    assert "Even perfect foresight would have saved nothing in the 1 future checked." in page
    assert "Saving so far" not in page


def test_a_users_policy_runs_with_its_options_and_its_cap(longcycle):
    run = longcycle(*MINE, "+policy.mine.size=400", "+policy.mine.n_true=2", "battery_price.volatility=0")
    rows = run.results.query("policy == 'mine' and scenario_kind == 'true'")
    assert rows.purchase_cost.tolist() == [400, 400]
    assert run.summary["policies"]["no_battery"]["true"]["versus"]["mine"]["n"] == 2


def test_training_seeds_give_a_mean_and_a_spread(longcycle):
    run = longcycle(*MINE, "+policy.mine.seeds=[0,1]")
    figures = run.summary["policies"]["mine"]["true"]
    small, large = figures["saving_by_seed"].values()
    assert small != large
    assert figures["saving"] == pytest.approx((small + large) / 2)
    assert figures["saving_sd"] == pytest.approx(abs(small - large) / np.sqrt(2))
    assert "mean of 2 training seeds" in run.out


def test_the_table_marks_what_a_policy_decides_and_sees(longcycle, monkeypatch):
    def oracle(problem):
        traits = Traits(sees_future=True, decides=("dispatch",))
        return SimpleNamespace(act=policies.time_of_use(problem).act, traits=traits)

    monkeypatch.setattr(policies, "self_consumption", oracle)
    run = longcycle("policies=[self_consumption,time_of_use]")
    assert "* self_consumption: sees ahead, so no site could run it; decides dispatch" in run.out
    assert run.summary["decision"]["policy"] == "time_of_use"


@pytest.mark.parametrize("error", [UnsuitedError("prices are negative"), ModuleNotFoundError("install [rl]")])
def test_a_policy_that_declines_loses_nobody_elses_results(longcycle, monkeypatch, error):
    def decline(*_, **__):
        raise error

    monkeypatch.setattr(policies, "self_consumption", lambda problem: decline())
    monkeypatch.setattr(
        policies,
        "bounds",
        lambda *_: SimpleNamespace(lower=None, upper=None, no_battery=1, notes=["Not convex."]),
    )
    run = longcycle("policies=[self_consumption,time_of_use]", "bounds=true")
    assert set(run.results.policy) == {"time_of_use"}
    assert run.summary["skipped"] == {"self_consumption": str(error)}
    assert str(error) in run.err
    assert "Not convex." in run.out


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Broken", r"Broken.act returned \(nan, 0.0\)"),
        ("Crashing", r"ZeroDivisionError.*own_policies.py, line \d"),
        ("Leaving", r"policy.mine failed.*called sys.exit\(\)"),
        ("Reading", r"policy.mine failed.*FileNotFoundError.*absent.txt"),
    ],
)
def test_a_users_faulty_policy_fails_the_run_after_the_others_are_saved(longcycle, tmp_path, name, said):
    line = longcycle.refused("policies=[mine,no_battery]", f"+policy.mine._target_=own_policies.{name}")
    assert re.search(said, line)
    assert set(pd.read_csv(tmp_path / "run" / "results.csv").policy) == {"no_battery"}


def test_a_policy_with_a_memory_is_drawn_from_a_run_in_order(longcycle):
    run = longcycle(
        MINE[0], "+policy.mine._target_=own_policies.Counting", "battery.lifetime_throughput=4000"
    )
    week = load_results(run.folder).policies["mine"][0].about.week
    assert (week.size_kwh, len(week.price), max(week.stored_kwh)) == (200, 336, pytest.approx(160))


def test_a_picture_that_fails_or_is_interrupted_loses_no_rows(longcycle):
    spent = (MINE[0], "+policy.mine._target_=own_policies.Spent")
    run = longcycle(*spent, "+policy.mine.how=StopIteration")
    assert "typical week is left out" in run.summary["about"]["mine"]["notes"][0]
    rows = run.results
    assert (rows.policy == "mine").sum() == 10
    with pytest.raises(SystemExit):
        longcycle(*spent, "+policy.mine.how=KeyboardInterrupt")
    assert run.results.equals(rows)


def test_a_users_hook_that_fails_is_named(longcycle):
    line = longcycle.refused("policies=[no_battery]", "after_run=own_policies.flaky")
    assert "after_run failed, the rest is saved: TypeError" in line


def test_a_wrong_option_of_a_built_in_policy_fails_the_run_and_is_named(longcycle, capsys):
    with pytest.raises(SystemExit):
        longcycle("policies=[no_battery,lookahead]", "policy.lookahead.levels=0")
    assert "policy.lookahead.levels is 0" in capsys.readouterr().err.splitlines()[-1]


def test_tensorboard_reads_back_the_same_tags_for_every_policy(longcycle):
    run, tags = longcycle(), []
    for name, figures in run.summary["policies"].items():
        events = EventAccumulator(str(run.folder / "tensorboard" / name)).Reload()
        tags.append(events.Tags()["scalars"])
        last = events.Scalars("true/cost")[-1]
        assert (last.step, last.value) == pytest.approx((60, figures["true"]["mean"]))
        assert sum(events.Histograms("true/cost_histogram")[0].histogram_value.bucket) == 7
        (content,) = events.PluginTagToContent("hparams").values()
        settings = metadata.parse_session_start_info_plugin_data(content).hparams
        assert (settings["policy"].string_value, settings["days"].number_value) == (name, 60)
    assert tags[0] == tags[1]
    assert {"true/saving", "true/health_kwh", "white_noise/capacity_kwh", "summary/true_mean"} <= set(tags[0])


def test_a_tensorboard_that_has_changed_costs_only_the_curves(longcycle, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorboard.summary.writer.record_writer", None)
    with pytest.warns(UserWarning, match="TensorBoard has changed"):
        run = longcycle("policies=[no_battery]")
    assert run.summary["complete"]


def test_a_narrow_terminal_splits_the_table_and_folds_no_number(longcycle, monkeypatch):
    def cells(run):
        rows = [line for line in run.out.splitlines() if line.startswith(("no_battery ", "time_of_use "))]
        return max(map(len, rows)), {cell for row in rows for cell in re.split(" {2,}", row.strip())}

    wide, whole = cells(longcycle())
    monkeypatch.setattr(console, "_PIPED_WIDTH", 40)
    narrow, split = cells(longcycle())
    assert narrow <= 40 < wide
    assert split == whole


@pytest.mark.slow
def test_a_run_without_agents_needs_neither_torch_nor_a_unicode_terminal(tmp_path):
    code = "import sys; from longcycle.experiments.cli import main; main(); assert 'torch' not in sys.modules"
    arguments = ["policies=[no_battery]", "hindsight=none", "days=1", "scenarios.n_true=2", "reuse=false"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    subprocess.run([sys.executable, "-c", code, *arguments], cwd=tmp_path, env=environment, check=True)
    assert len(list(tmp_path.glob("outputs/*/*/report.html"))) == 1

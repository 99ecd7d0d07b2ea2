"""Files that a release wrote must open in every later one. Add folders to `stored`; never change one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from longcycle.envs import Battery, BatteryPrice, Problem
from longcycle.experiments import evaluate
from longcycle.experiments._outputs.files import write_all
from longcycle.experiments._results.ownership import owned
from longcycle.experiments._results.store import load_results, save_entry
from longcycle.policies import load_agent

RUNS = sorted((Path(__file__).parent / "stored").iterdir())


def assert_within(old, new):
    if isinstance(old, dict):
        for key, part in old.items():
            assert_within(part, new[key])
    elif isinstance(old, float):
        assert new == pytest.approx(old)


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.name)
def test_a_stored_run_gives_its_columns_figures_and_a_report_again(run, tmp_path):
    write_all(tmp_path, load_results(run))
    old = pd.read_csv(run / "results.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "results.csv")[old.columns], old)
    assert_within(*(json.loads((folder / "summary.json").read_text()) for folder in (run, tmp_path)))
    assert "adaptive" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_of_format_1_has_no_demand_charges_or_upkeep_and_is_saved_as_todays(tmp_path):
    results = load_results(RUNS[0])
    write_all(tmp_path, results)
    for entry in results.entries:
        save_entry(tmp_path, entry)
    assert json.loads((tmp_path / "run.json").read_text())["format_version"] == 3
    old, new = (found.evaluations("true")["adaptive"] for found in (results, load_results(tmp_path)))
    assert (new.demand_cost.tolist(), new.daily["upkeep_cost"].tolist()) == ([0] * 3, [0] * 10)
    assert new.daily["saving"].sum() == pytest.approx(old.saving.mean())
    assert (tmp_path / "results.csv").read_text() == (RUNS[0] / "results.csv").read_text()


@pytest.mark.parametrize(
    "run", [run for run in RUNS if (run / "policies/ppo").exists()], ids=lambda run: run.name
)
def test_a_stored_agent_saves_what_it_did(run):
    battery = Battery(sizes_kwh=[200], lifetime_throughput=10)
    problem = Problem(battery=battery, battery_price=BatteryPrice(0.2), days=10)
    saved = json.loads((run / "summary.json").read_text())["policies"]["ppo"]["true"]["saving"]
    agent = load_agent(run / "policies" / "ppo" / "agent.zip", problem)
    assert evaluate(agent, problem, n=3).saving.mean() == pytest.approx(saved, rel=1e-3)


def test_a_stored_ledger_still_says_which_files_are_ours(tmp_path):
    folder = shutil.copytree(RUNS[0].with_name("run-2-study"), tmp_path / "run")
    (folder / "run.json").write_text("")  # or the folder would be known by that
    (folder / "notes.csv").write_text("the user's own")
    assert {path.name for path in set(folder.iterdir()) - set(owned(folder))} == {
        "notes.csv",
        ".longcycle.json",
    }

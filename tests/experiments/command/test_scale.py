"""Sweeps, shards, and runs that are cut short."""

import errno
import shutil

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

from longcycle.envs._support.files import atomic
from longcycle.experiments._command import gathering, sweep
from longcycle.experiments._results import claimed
from longcycle.experiments.cli import main

FLAKY = ("policies=[time_of_use,mine]", "+policy.mine._target_=own_policies.flaky")


def figures(summary):
    return {key: value for key, value in summary.items() if key not in ("seconds", "about")}


def test_merged_shards_equal_the_single_run(longcycle):
    # The third shard has none of the capped policy's scenarios.
    setting = (*FLAKY, "+policy.mine.n_true=3", "+policy.mine.n_white_noise=1")
    single = longcycle(*setting)
    merged = longcycle("--multirun", *setting, "scenarios.shards=3", "scenarios.shard=2,0,1", name="shards")
    assert (merged.folder / "results.csv").read_bytes() == (single.folder / "results.csv").read_bytes()
    assert figures(merged.summary) == figures(single.summary)
    assert merged.json("run.json")["config"] == single.json("run.json")["config"]

    shutil.rmtree(merged.folder / "0")
    with pytest.raises(SystemExit):
        main(["gather", str(merged.folder)])


def test_a_missing_shard_is_named(longcycle, capsys):
    part = longcycle("scenarios.shards=3", "scenarios.shard=1", name="sweep/1")
    assert set(part.results.query("scenario_kind == 'true'").scenario) == {2, 3}
    with pytest.raises(SystemExit):
        main(["gather", "sweep"])
    assert "scenarios.shard=0,2 of 3 is missing" in capsys.readouterr().err


def test_a_sweep_ends_in_a_table_and_a_report_that_gather_makes_again(longcycle, tmp_path):
    sweep = longcycle("--multirun", "site=industrial,office", name="sweep")
    table = pd.read_csv(sweep.folder / "sweep.csv", dtype={"scenario_kind": str})
    office = table.query("site == 'office' and policy == 'time_of_use' and scenario_kind == 'true'")
    assert office["saving"].item() == pytest.approx(
        sweep.json("1/summary.json")["policies"]["time_of_use"]["true"]["saving"]
    )
    assert 'href="./1/report.html"' in (sweep.folder / "report.html").read_text()
    idle = table.query("policy == 'no_battery' and scenario_kind == 'true'")
    assert idle.baseline_cost.tolist() == pytest.approx(idle["mean"].tolist())
    total = idle.baseline_cost.iloc[1] - sweep.json("1/summary.json")["decision"]["saving"]
    assert f"{total:,.0f}" in sweep.out.partition("total cost")[2]
    before = (sweep.folder / "sweep.csv").read_bytes()
    (sweep.folder / "sweep.csv").unlink()
    main(["gather", str(sweep.folder)])
    assert (sweep.folder / "sweep.csv").read_bytes() == before


def test_a_users_words_are_no_formula_in_the_table():
    assert [gathering._as_text(cell) for cell in ("=1+1", "-0.5", "office")] == ["'=1+1", "-0.5", "office"]


@pytest.mark.parametrize(("launcher", "plugin"), [("joblib", "joblib"), ("submitit_local", "submitit")])
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.slow
def test_launchers_give_the_single_runs_results_on_one_thread_each(
    longcycle, monkeypatch, tmp_path, launcher, plugin
):
    pytest.importorskip(f"hydra_plugins.hydra_{plugin}_launcher")
    monkeypatch.setenv("LONGCYCLE_THREADS", "2")
    (tmp_path / f"hook_{plugin}.py").write_text(
        "import os\n"
        "def threads(problem, settings, results, folder):\n"
        "    (folder / 'threads').write_text(os.environ['LONGCYCLE_THREADS'])\n"
    )
    single = longcycle("policies=[no_battery]")
    shards = ("scenarios.shards=2", "scenarios.shard=0,1", f"after_run=hook_{plugin}.threads", "reuse=false")
    merged = longcycle("--multirun", "policies=[no_battery]", f"launcher={launcher}", *shards, name="sweep")
    assert merged.results.equals(single.results)
    assert [(merged.folder / job / "threads").read_text() for job in "01"] == ["1", "1"]


@pytest.mark.parametrize(
    ("launcher", "threads"),
    [
        ({"_target_": "hydra.BasicLauncher"}, None),
        ({"_target_": "joblib_launcher", "n_jobs": -1}, 1),
        ({"_target_": "joblib_launcher", "n_jobs": 3}, 2),
        ({"_target_": "joblib_launcher", "n_jobs": 20}, 1),
        ({"_target_": "submitit_launcher", "cpus_per_task": 4}, 4),
        ({"_target_": "submitit_launcher", "cpus_per_task": None}, 1),
    ],
)
def test_jobs_share_eight_cores(monkeypatch, launcher, threads):
    monkeypatch.setenv("LONGCYCLE_THREADS", "8")
    assert sweep.threads_for_job(OmegaConf.create(launcher)) == threads


def test_after_ctrl_c_the_same_command_reuses_what_was_finished(longcycle, tmp_path):
    (tmp_path / "interrupt").touch()
    with pytest.raises(SystemExit) as stop:
        longcycle(*FLAKY, name="first")
    assert stop.value.code == 130
    saved = pd.read_csv(tmp_path / "first" / "results.csv")
    assert set(saved.policy) == {"time_of_use"}
    (tmp_path / "interrupt").unlink()
    again = longcycle(*FLAKY, name="second")
    assert "time_of_use: reused" in again.err
    assert again.results.equals(longcycle(*FLAKY, "reuse=false", name="afresh").results)


def test_nothing_stale_or_damaged_is_reused(longcycle):
    first = longcycle(*FLAKY)
    assert "mine: reused" not in longcycle(*FLAKY).err  # its code may read anything
    stored = first.folder / "policies" / "time_of_use" / "results.npz"
    stored.write_bytes(stored.read_bytes()[:500])
    assert "reused" not in longcycle(name="damaged").err
    for change in ("seed=1", "discount_rate=0.1", "scenarios.n_true=8", "+policy.time_of_use.scenarios=4"):
        assert "time_of_use: reused" not in longcycle(change, name="changed").err


def test_a_full_disk_leaves_whole_files_and_one_line(longcycle, monkeypatch, tmp_path, capsys):
    save = np.savez

    def fill(path, **arrays):
        if path.parent.name == "time_of_use":
            path.write_bytes(b"PK half")
            raise OSError(errno.ENOSPC, "No space left on device")
        save(path, **arrays)

    monkeypatch.setattr(np, "savez", fill)
    with pytest.raises(SystemExit):
        longcycle()
    assert "No space left on device" in capsys.readouterr().err.splitlines()[-1]
    assert [path.name for path in (tmp_path / "run" / "policies" / "time_of_use").iterdir()] == [
        "solution.npz"
    ]
    assert set(pd.read_csv(tmp_path / "run" / "results.csv").policy) == {"no_battery"}


def test_a_folder_takes_one_run_at_a_time_and_loses_what_the_last_left_behind(longcycle, capsys):
    folder = longcycle().folder
    with claimed(folder, (), "key"), pytest.raises(SystemExit):
        longcycle("seed=1")
    assert "another run is at work" in capsys.readouterr().err

    with atomic(folder / "policies" / "no_battery" / "results.npz") as draft:
        draft.touch()
    draft.write_bytes(b"what a kill leaves")
    assert "reused" not in longcycle("policies=[no_battery]").err
    assert not draft.exists()
    assert {path.parent.name for path in folder.glob("tensorboard/*/*")} == {"(ranking)", "no_battery"}

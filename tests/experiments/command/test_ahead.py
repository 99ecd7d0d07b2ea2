"""Agents train beside the rest of a run."""

import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

from longcycle.experiments._run import making, runner
from longcycle.experiments._run.ahead import Ahead


def test_training_ahead_changes_no_result_and_is_not_repeated(longcycle, monkeypatch):
    pytest.importorskip("stable_baselines3")
    brief = [f"policy.ppo_daily.training.{x}" for x in ("steps=1024", "envs=32", "checks=1")]
    arguments, threads = ("policies=[time_of_use,ppo_daily]", *brief), []

    def made(*given):
        threads.append(threading.current_thread())
        return making.made(*given)

    monkeypatch.setattr(runner, "made", made)
    monkeypatch.setattr(runner, "thread_count", lambda: 2)
    beside = longcycle(*arguments, name="beside")
    assert "ppo_daily: reused" in longcycle(*arguments, name="again").err
    monkeypatch.setattr(runner, "thread_count", lambda: 1)
    in_turn = longcycle(*arguments, "reuse=false", name="in_turn")
    assert len(threads) == 1 and threads[0] is not threading.current_thread()
    assert "ppo_daily: reused" not in in_turn.err
    pd.testing.assert_frame_equal(beside.results, in_turn.results, check_exact=True)


WATCHED = """
import sys, threading
from longcycle.experiments._run.ahead import Ahead
from longcycle.experiments.cli import main

def start(*_):
    needed = ("stable_baselines3", "torch._dynamo", "tensorboard.plugins.text.summary_v2", "pandas")
    sys.exit(threading.active_count() > 1 or [name for name in needed if name not in sys.modules] or 0)

Ahead.start = start
main(["policies=[ppo]", "days=1", "hindsight=none", "reuse=false"])
sys.exit("no training began")
"""


def test_what_two_threads_would_both_import_is_imported_before_the_second_starts(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setenv("LONGCYCLE_THREADS", "2")
    subprocess.run([sys.executable, "-c", WATCHED], cwd=tmp_path, check=True)


def test_closing_stops_what_is_under_way_and_starts_nothing_more():
    ahead, begun, finished = Ahead(), threading.Event(), []

    def slow(report):
        begun.set()
        for _ in range(3000):
            report(0.5)
            time.sleep(0.01)
        finished.append("slow")

    ahead.start("first", slow)
    ahead.start("second", lambda _: finished.append("second"))
    begun.wait()
    ahead.close()
    assert finished == []

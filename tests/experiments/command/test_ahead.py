"""Agents train beside the rest of a run."""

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

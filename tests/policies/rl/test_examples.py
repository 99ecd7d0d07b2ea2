import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.slow
def test_the_trained_agent_beats_no_battery(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setenv("SB3_LOGDIR", str(tmp_path))
    result = runpy.run_path(str(EXAMPLES / "train_agent.py"))["result"]
    assert result.saving.mean() > 0
    assert f"{result.saving.mean():,.0f} less" in capsys.readouterr().out


def test_the_own_policy_saves_what_its_cycles_earn():
    result = runpy.run_path(str(EXAMPLES / "own_policy.py"), run_name="__main__")["result"]
    # One full cycle a day moves 640 kWh of store from the night's price to the evening's.
    earned = sum(640 * (0.95 * 0.2485 - 0.0255 / 0.95) * 1.045 ** (-day / 365) for day in range(1, 5 * 365))
    assert result.purchases.tolist() == [1, 1]
    assert result.saving + 800 * 150 == pytest.approx([earned] * 2)


def test_fifteen_lines_put_an_agent_among_a_tasks_results(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setenv("SB3_LOGDIR", str(tmp_path))
    example = EXAMPLES / "leaderboard.py"
    assert len(example.read_text().splitlines()) <= 15
    result = runpy.run_path(str(example))["result"]
    assert 0.25 < result.normalised < 1.05  # seeds give 0.4 to 0.6
    assert f"this agent{result.normalised:23.3f}" in capsys.readouterr().out

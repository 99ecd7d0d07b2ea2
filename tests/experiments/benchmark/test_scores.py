import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import trim_mean

from longcycle import policies
from longcycle.envs import SUITES, TASKS, BatteryPrice, InputError, Problem, Scenarios, Site
from longcycle.envs._gym import FORMS, references
from longcycle.experiments import Benchmark, benchmark, evaluate, interquartile_mean
from longcycle.experiments._benchmark.hedging import hedged_mean
from longcycle.experiments._benchmark.scores import shipped
from longcycle.experiments.cli import main

PROBLEMS = {name: task for name, task in FORMS.items() if not task.daily}
ERRATIC = PROBLEMS["longcycle/ErraticShort-v0"]


def test_the_shipped_results_are_of_todays_scenarios():
    assert set(references()) == set(PROBLEMS)
    for task in PROBLEMS.values():
        idle = evaluate(
            policies.no_battery(task.problem), task.problem, task.kind, 1, first=task.scenarios - 1
        )
        assert task.reference["no_battery"]["cost"][-1] == pytest.approx(idle.cost[0], abs=0.01)


@pytest.mark.slow
def test_the_command_remakes_a_tasks_results(tmp_path, monkeypatch):
    """A better solver may move its figures a little. Scores go on resting on the shipped ones."""
    for name, small in {"_TOLD_LOADS": {"short": 2}, "_BATCH": 100, "_MOST_SCENARIOS": 100}.items():
        monkeypatch.setattr(f"longcycle.experiments._benchmark.references.{name}", small)
    main(["references", str(tmp_path / "new.json"), "ErraticShort"])
    made = json.loads((tmp_path / "new.json").read_text())["tasks"][ERRATIC.id]
    assert made["no_battery"] == ERRATIC.reference["no_battery"]
    for key, share in {"rule": 0.02, "reference": 0.02, "bound": 0.1}.items():
        assert np.mean(made[key]["saving"]) == pytest.approx(np.mean(ERRATIC.reference[key]["saving"]), share)


@pytest.mark.parametrize("suite", ["v0", "v1"])
@pytest.mark.parametrize("short", [False, True])
def test_the_tasks_leave_room_to_choose_and_to_gain(short, suite):
    tasks = [task for task in PROBLEMS.values() if (task.short, task.suite) == (short, suite)]
    for task in tasks:
        assert task.reference["best_size_kwh"] in task.problem.battery.sizes_kwh[1:-1]
        assert shipped(task)["bound"]["normalised"] > max(1, shipped(task)["rule"]["normalised"])
    assert sum(shipped(task)["rule"]["normalised"] <= 0.85 for task in tasks) >= 4


def test_no_battery_scores_0_and_the_rule_what_it_was_published_with():
    idle = benchmark(lambda seen: np.zeros((len(seen), 2)), "longcycle/ErraticShortDaily-v0", n=3)
    assert (idle.task, idle.normalised) == (ERRATIC.id, pytest.approx(0, abs=1e-9))
    rule, published = benchmark(policies.time_of_use(ERRATIC.problem), ERRATIC.id), shipped(ERRATIC)["rule"]
    assert (rule.normalised, rule.ci95) == pytest.approx(
        (published["normalised"], published["ci95"]), abs=0.02
    )
    assert [line.split()[0] for line in str(idle).splitlines()[1:3]] == ["reference", "tuned"]
    with pytest.raises(InputError, match="give one of TimeOfUse-v0"):
        benchmark(np.zeros_like, "Solar-v7")


def test_the_ceilings_of_v1_are_close_and_hold_for_the_reference():
    for task in (PROBLEMS[task_id] for task_id in SUITES["v1"]):
        hard = task.problem.tariff.demand_charges or task.problem.battery.end_of_life_capacity < 1
        assert 1 < task.ceiling <= (1.1 if hard else 1.03)
    result = benchmark(policies.adaptive(FORMS["longcycle/ErraticShort-v1"].problem), "ErraticShort-v1")
    assert result.normalised == pytest.approx(1, abs=0.02)
    assert result.ceiling == FORMS[result.task].ceiling > 1


def test_hedging_narrows_the_interval_and_keeps_a_known_mean():
    problem = Problem(Site(np.zeros((7, 24))), battery_price=BatteryPrice(1.0, volatility=0.5), days=240)
    quotes = np.array([Scenarios(problem)[number].battery_price for number in range(600)])
    day = np.where((quotes < 0.9).any(axis=1), (quotes < 0.9).argmax(axis=1), 239)
    paid = quotes[range(600), day]  # a martingale that is stopped, so its mean is 1
    found = SimpleNamespace(
        scenario=np.arange(600), saving=paid, first_purchase_day=day, second_purchase_day=day * np.nan
    )
    mean, ci95, _ = hedged_mean(found, problem, 0)
    assert abs(mean - 1) < 1.5 * ci95 < paid.std() / np.sqrt(600)


def test_remaking_a_bound_leaves_the_scale_alone(tmp_path, monkeypatch):
    stored = json.loads(json.dumps(ERRATIC.reference))
    del stored["bound"]["reference_ci95"]
    (path := tmp_path / "old.json").write_text(
        json.dumps({"format_version": 1, "tasks": {ERRATIC.id: stored}})
    )
    monkeypatch.setattr(
        policies, "true_bound", lambda *_, **__: np.full(2, 3 * stored["bound"]["reference_saving"])
    )
    main(["references", str(path), "ErraticShort", "--bounds"])
    made = json.loads(path.read_text())["tasks"][ERRATIC.id]
    assert (made["reference"], made["bound"]["normalised"]) == (stored["reference"], 3)


def scoring(task_id, score, noise=0.0):
    reference = np.array(FORMS[task_id].reference["reference"]["saving"])
    saving = score * reference + noise * reference.mean() * np.resize([1, -1], len(reference))
    return Benchmark(task_id, score, None, SimpleNamespace(saving=saving))


def test_the_interquartile_mean_is_the_trimmed_mean_and_weighs_tasks_alike():
    scores = np.random.default_rng(0).random((4, 5))
    results = [scoring(task_id, x) for task_id, row in zip(TASKS, scores, strict=False) for x in row]
    found = interquartile_mean(results)
    assert found.low < found.score < found.high
    assert found.score == pytest.approx(trim_mean(scores, 0.25, axis=None))
    uneven = [scoring(TASKS[0], 0.2)] * 9 + [scoring(TASKS[1], 0.8)]
    assert interquartile_mean(uneven) == pytest.approx((0.5, 0.5, 0.5))


def test_the_interval_counts_both_seeds_and_scenarios():
    by_seeds = interquartile_mean([scoring(TASKS[0], 0.2), scoring(TASKS[0], 0.8)])
    assert by_seeds == pytest.approx((0.5, 0.2, 0.8))
    by_scenarios = interquartile_mean([scoring(TASKS[0], 0.5, noise=0.1)] * 3)
    assert by_scenarios.high - by_scenarios.low == pytest.approx(2 * 1.96 * 0.1 / 100**0.5, rel=0.1)
    with pytest.raises(InputError, match="results is empty"):
        interquartile_mean([])

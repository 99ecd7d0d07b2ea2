"""Runs with monthly terms, presets, what null keys take, and `experiment=study`."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from experiments.command.test_configuration import planned

from longcycle.envs import Battery
from longcycle.envs._model import warranted
from longcycle.experiments._outputs.report import prose
from longcycle.experiments._results import sizes_near
from longcycle.experiments._results.verdict import OwnEstimate
from longcycle.experiments.cli import main

PEAKS = "tariff.demand_charges=[{price_per_kw:20}]"
BLIND = """
from own_policies import Evening
from longcycle.policies import Traits

class Blind(Evening):
    traits = Traits(ignores=("demand charges",))
"""


def meter(tmp_path, days, kw=1.0):
    times = pd.date_range("2024-01-01", periods=48 * days, freq="30min")
    pd.DataFrame({"time": times, "load kW": kw * (1 + np.arange(len(times)) % 5)}).to_csv(
        tmp_path / "m.csv", index=False
    )
    return "site=file", f"site.path={tmp_path / 'm.csv'}"


def test_null_keys_follow_the_tariff_and_set_ones_stay():
    plain, peaks = planned(), planned("tariff=commercial")
    assert (plain.problem.holdout, len(plain.recipes)) == (0, 9)
    assert plain.hindsight == {"true": range(100), "white_noise": range(10)}
    assert [recipe.name for recipe in peaks.recipes] == [
        "no_battery",
        "time_of_use",
        "peak_shaving",
        "adaptive",
        "mpc",
    ]
    assert (peaks.problem.holdout, peaks.hindsight, list(peaks.ranges)) == (
        0.4,
        {"true": range(10)},
        ["true"],
    )
    chosen = planned(PEAKS, "scenarios.holdout=0", "scenarios.n_white_noise=2", "policies=[mpc]")
    assert (chosen.problem.holdout, len(chosen.ranges), len(chosen.recipes), chosen.warnings) == (0, 2, 1, [])


@pytest.mark.parametrize(("days", "holdout"), [(20, 0), (21, 0.4)])
def test_a_short_record_holds_nothing_out_and_says_so(tmp_path, days, holdout):
    agenda = planned(*meter(tmp_path, days), PEAKS, "policies=[no_battery]")
    assert (agenda.problem.holdout, len(agenda.warnings)) == (holdout, not holdout)


def test_the_study_takes_costs_by_the_sites_scale_unless_they_are_set(tmp_path):
    def costs(*arguments):
        problem = planned("experiment=study", *arguments).problem
        return (
            problem.battery_price.per_kwh[0],
            problem.battery.cost_per_kw,
            problem.battery.upkeep_per_kwh_year,
        )

    assert costs() == costs("battery_price=commercial") == (280, 427, 12)
    assert costs(*meter(tmp_path, 7)) == (434, 1530, 15)
    assert costs(*meter(tmp_path, 7), "battery.cost_per_kw=9", "battery_price.per_kwh=8") == (8, 9, 15)
    assert costs("battery_price=constant") == (310, 0, 0)
    agenda = planned("experiment=study", "battery=nmc")
    assert (agenda.c_rates, agenda.problem.holdout, agenda.hindsight) == ([1, 0.5, 0.25], 0.4, {})
    assert [recipe.name for recipe in agenda.recipes] == [
        "no_battery",
        "self_consumption",
        "time_of_use",
        "adaptive",
    ]


@pytest.mark.parametrize(
    ("cycles", "years", "ends_at"), [(6000, 10, (6000, 10)), (6000, None, (6000, 99)), (None, 10, (3650, 10))]
)
def test_a_warranted_battery_is_spent_just_as_its_warranty_ends(cycles, years, ends_at):
    battery = warranted(Battery(usable_fraction=0.9, calendar_life_years=3), cycles, years, 0.7)
    gone = ends_at[0] * 2 * 0.9 / battery.lifetime_throughput + ends_at[1] / (
        battery.calendar_life_years or np.inf
    )
    assert (gone, battery.end_of_life_capacity) == (pytest.approx(1), 0.7)


def test_a_run_with_demand_charges_shows_its_bills_and_marks_the_blind(longcycle, tmp_path):
    (tmp_path / "blind_policy.py").write_text(BLIND)
    own = ("policies=[no_battery,mine]", "+policy.mine._target_=blind_policy.Blind", "scenarios.n_true=2")
    terms = (PEAKS, "battery.upkeep_per_kwh_year=1", "scenarios.n_white_noise=0", "days=33")
    run = longcycle(
        *meter(tmp_path, 31, 50), *own, *terms, report=True, without=["battery.lifetime_throughput"]
    )
    rows, bills = run.results, pd.read_csv(run.folder / "monthly_bills.csv")
    assert list(rows.columns[-2:]) == ["demand_cost", "upkeep_cost"]
    assert rows.cost.to_numpy() == pytest.approx(rows.energy_cost + rows.purchase_cost + rows.upkeep_cost)
    assert run.summary["policies"]["mine"]["true"]["demand_cost"] == pytest.approx(
        rows.demand_cost[2:].mean()
    )
    assert (bills.battery.tolist(), bills.demand.tolist()) == (["before", "after"], [20 * 250, 20 * 300])
    assert re.search(r"Jan 2024 .* 250 .* 5,000 .* 300 .* 6,000", run.out)
    assert "mine * blind to peaks" in run.out
    assert "The recommended policy, mine, does not plan for demand charges" in run.err
    assert "The battery is the paper's" in run.err
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("A hard day", "Demand charge 1: 20 USD", "is the paper&#39;s"))


def test_a_study_recommends_the_power_that_saves_most_and_tests_its_advice(longcycle):
    small = (
        "solver=fast",
        "days=30",
        "scenarios.n_white_noise=0",
        "battery.sizes_kwh=[200]",
        "policies=[adaptive]",
    )
    cheap = ("battery.cost_per_kw=0.1", "battery.upkeep_per_kwh_year=1", "battery.c_rate=[0.05,0.5]")
    run = longcycle("experiment=study", "start=2027-07-01", *small, *cheap, report=True)
    summary = run.summary
    weak, strong = summary["powers"]
    assert weak["saving"] < strong["saving"] == pytest.approx(summary["decision"]["saving"])
    assert summary["decision"]["headline"] == "Buy a battery of 200 kWh and 100 kW now."
    cases = {(case["input"], case["value"]): case["saving"] for case in summary["sensitivity"]}
    assert cases["cost", 0.5] > cases[None, None] > cases["cost", 1.25]
    assert cases["life", 0.25] < cases[None, None] < cases["escalation", 0.02]
    flows = pd.read_csv(run.folder / "cash_flows.csv")
    assert flows.discounted.sum() == pytest.approx(summary["decision"]["saving"])
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("2-hour", "it lasts", "0.1 USD/kW", "1 July 2027"))
    assert "largest offered" not in page  # one size alone is a quote to check
    assert len(pd.read_csv(run.folder / "dispatch.csv")) == 366 * 48
    assert {"What would change the answer", "Cash flow"} < set(re.findall("<h2>(.*?)</h2>", page))


@pytest.mark.parametrize(
    ("expected", "on_training_weeks", "said"),
    [
        (1090, 0, "agree to within 10"),
        (1300, 290, "saves 290 more than on the held-out weeks that the simulation uses. The rest is within"),
        (1300, 100, "The other 200 comes from the planner's simpler model"),
        (1300, 400, "An opposite error of 100 comes from"),
    ],
)
def test_a_planner_that_is_far_from_the_simulation_is_explained(expected, on_training_weeks, said):
    own = OwnEstimate("adaptive", expected, 1000, 20, on_training_weeks)
    text = prose.own_estimate(SimpleNamespace(policy="rule", own_estimate=own, no_battery_cost=10_000), "USD")
    assert said in text
    assert text.startswith("'rule' makes no estimate of its own")


def test_the_sensitivity_keeps_a_few_sizes_around_the_recommended_one():
    assert sizes_near(Battery.sizes_kwh, 600) == (300, 600, 900, 1500)
    assert sizes_near(Battery.sizes_kwh, None) == (100, 200, 300, 600)


def test_inspect_is_a_command(longcycle, tmp_path, capsys):
    meter(tmp_path, 7)
    main(["inspect", "m.csv"])
    assert "7 whole days" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(["inspect", "absent.csv"])
    assert capsys.readouterr().err.startswith("Error: site.path")

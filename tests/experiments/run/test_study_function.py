"""`study`, on small problems whose right answers follow by hand."""

import json
import runpy
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from experiments.command.test_configuration import planned
from experiments.command.test_manual import blocks

from longcycle.envs import Battery, BatteryPrice, DemandCharge, InputError, Problem, Rate, Site, Tariff
from longcycle.envs._model import derived, warranted
from longcycle.experiments import Incentive, Solar, Tax, evaluate, study, typical_problem
from longcycle.experiments._outputs import files
from longcycle.experiments._project import Finance, Project, laid_on
from longcycle.experiments._results import load_results
from longcycle.experiments._results.baseline import bare_panel_flows, baseline_of
from longcycle.policies import SolverSettings, load_solution

ROOT = Path(__file__).parents[3]
QUICK = {"n": 2, "sensitivity": False, "settings": SolverSettings.preset("fast")}
HOURS = np.arange(48) / 2
SUN = np.tile(0.5 * ((HOURS >= 10) & (HOURS < 14)), (7, 1))  # 4 kWh a day from each kW
EVENING = Tariff([Rate(0.1, (22, 18)), Rate(0.3, (18, 22))])


def evenings(kwh, sizes=Battery.sizes_kwh, **battery):
    """So many kWh are used in each dear evening, beside a large load at night. Storing one earns 0.2.

    A kWh of battery that is used every evening earns 0.2 × 59 in the 60 days, and costs 4.
    """
    load = kwh / 8 * ((HOURS >= 18) & (HOURS < 22)) + 100 * (HOURS < 6)
    battery = Battery(sizes, 1, 1, usable_fraction=1, **battery)
    return Problem(Site(np.tile(load, (7, 1))), battery, EVENING, BatteryPrice(4, volatility=0), 60, 0.0)


@pytest.mark.parametrize("kwh", [12.5, 4000])
def test_the_search_finds_a_size_far_outside_the_default_ones(kwh):
    result = study(evenings(kwh), c_rates=[0.125, 0.25], **QUICK)
    assert (result.verdict, result.size_kwh, result.power_kw) == ("buy_now", kwh, kwh / 4)
    assert (result.cost, result.saving) == pytest.approx((4 * kwh, (0.2 * 59 - 4) * kwh), rel=0.02)
    assert result.first_year_saving == pytest.approx(0.2 * 365 * kwh, rel=0.02)
    assert result.payback_years == pytest.approx(20 / 365, abs=1.1 / 365)
    assert result.sizes.size_kwh[result.sizes.saving.idxmax()] == kwh
    assert not [text for text in result.warnings if "offered" in text]


def test_a_study_saves_what_it_shows_and_its_policy_earns_it(tmp_path):
    result = study(evenings(40, [20, 40, 80]), tax=Tax(0.25, [1.0]), **QUICK)
    assert result.saving == pytest.approx(0.75 * (0.2 * 59 - 4) * 40, rel=0.02)
    assert result.cash_flows.discounted.sum() == pytest.approx(result.saving)
    result.save(tmp_path)
    for name, frame in {"cash_flows": result.cash_flows, "monthly_bills": result.bills}.items():
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), frame)
    decision = json.loads((tmp_path / "summary.json").read_text())["decision"]
    assert (decision["saving"], decision["headline"]) == (result.saving, result.headline)
    assert load_results(tmp_path).record.finance.tax == Tax(0.25, [1.0])
    saved = load_solution(tmp_path / "policies" / decision["policy"] / "solution.npz")
    assert 0.75 * evaluate(saved, result.problem, n=2).saving.mean() == pytest.approx(result.saving)
    rows = pd.read_csv(tmp_path / "dispatch.csv", parse_dates=["time"])
    assert (rows.time == result.dispatch.time).all()
    assert rows.grid_kwh.to_numpy() == pytest.approx(rows.net_load_kwh + rows.charge_kwh)
    assert [rows.net_load_kwh @ rows.price, rows.grid_kwh @ rows.price] == pytest.approx(
        result.bills.total.tolist()
    )
    assert result.bills.total.diff()[1] == pytest.approx(-7 * 0.2 * 40, rel=0.02)


def test_a_replacement_is_credited_only_with_what_keeping_the_old_battery_would_not_save():
    result = study(evenings(40, [40], installed_kwh=30), **QUICK)
    assert (result.verdict, result.saving) == ("do_not_buy", 0)  # 10 kWh more earn 118, and cost 160
    assert not result.cash_flows.net.any()
    result = study(evenings(40, [40], installed_kwh=10), **QUICK)
    assert result.saving == pytest.approx(0.2 * 59 * 30 - 160, rel=0.03)
    assert result.first_year_saving == pytest.approx(0.2 * 365 * 30, rel=0.02)
    assert result.cash_flows.discounted.sum() == pytest.approx(result.saving)


def test_a_capped_grant_moves_the_best_size_to_its_cap():
    dear = replace(evenings(40, [10, 20, 40]), battery_price=BatteryPrice(14, volatility=0))
    result = study(dear, battery_incentive=Incentive(per_kwh=8, cap=160), **QUICK)
    assert (result.size_kwh, result.cost) == (20, pytest.approx(20 * 14 - 160))


def test_panels_that_pay_only_with_a_battery_are_bought_with_one(tmp_path):
    """Import costs 0.3, and only in the evening is there a load to store the sun for."""
    site = Site(np.tile(5.0 * ((HOURS >= 18) & (HOURS < 22)), (7, 1)))
    problem = replace(evenings(0, [20, 40, 80]), site=site, tariff=Tariff([Rate(0.3)]))
    result = study(problem, Solar(SUN, [5, 10, 20], 20, degradation=0), **QUICK)
    assert (result.verdict, result.solar_kw, result.size_kwh, result.cost) == ("buy_now", 10, 40, 360)
    assert result.saving == pytest.approx(0.3 * 40 * 59 - 360, rel=0.03)
    options = result.options.set_index("option").saving
    assert options.to_dict() == {"nothing": 0, "panels": -100, "battery": 0, "both": result.saving}
    assert result.sizes.loc[result.sizes.saving.idxmax(), ["solar_kw", "size_kwh"]].tolist() == [10, 40]
    result.save(tmp_path)
    assert "The options side by side" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_where_nothing_pays_nothing_is_bought_and_an_example_shows_why(tmp_path):
    dear = replace(evenings(40, [20, 40]), battery_price=BatteryPrice(30, volatility=0))
    result = study(dear, Solar(SUN, [5], 1000), **QUICK)
    assert (result.verdict, result.size_kwh, result.power_kw, result.solar_kw) == ("do_not_buy", 0, 0, 0)
    assert (result.saving, result.cost, result.payback_years) == (0, 0, None)
    assert "A battery would cost: 1,200 USD" in str(result)
    assert not result.dispatch.charge_kwh.any()
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "neither pays" in page
    assert "Cash flow" not in page


def test_panels_alone_match_a_lenders_spreadsheet():
    site = Site(np.full((365, 48), 50.0))
    problem = Problem(site, tariff=Tariff([Rate(0.2)], escalation=0.03), days=3650, discount_rate=0.08)
    incentives = [{"per_kw": 300, "amount": 1000, "cap": 3500}, {"share": 0.3, "tax_credit": True}]
    solar = Solar(np.resize(SUN, (365, 48)), [10], 2000, 500, incentives, 16, degradation=0.01)
    project = Project(problem, Finance(Tax(0.4), (), 0.025, year_end=True), laid_on(solar, site)[0], 10)
    year, paid = np.arange(1, 11), 20_500 - 3500
    running = 0.2 * 4 * 365 * 10 * 0.99 ** (year - 1) * 1.03**year - 160 * 1.025**year
    written_off = np.array([0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]) * 0.85 * paid
    worth = 0.6 * running @ 1.08**-year + 0.4 * written_off @ 1.08 ** -year[:6] + 0.3 * paid / 1.08 - paid
    assert bare_panel_flows(project, 0).sum() == pytest.approx(worth)
    bills = 0.6 * 0.2 * 50 * 48 * 365 * ((1.03 / 1.08) ** year).sum()
    assert baseline_of(project, None, 0).cost == pytest.approx(bills)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"solar": 5}, "solar is 5"),
        ({"solar": Solar(SUN[:3], [5], 1)}, r"has shape \(3, 48\)"),
        ({"solar": Solar(1000 * SUN, [5], 1)}, "which no panel does"),
        ({"solar": Solar("installed", [5], 1)}, "the site has no solar output"),
        ({"tax": 0.25}, "tax is 0.25"),
        ({"c_rates": [1, 0]}, "c_rate is 0"),
        ({"n": 0}, "n is 0"),
        ({"battery_incentive": {"rebate": 3}}, "battery_incentive is"),
    ],
)
def test_bad_arguments_are_named(arguments, said):
    with pytest.raises(InputError, match=said):
        study(evenings(1), **arguments)


def meter(path, minutes, load=1.0, solar=0.0):
    times = pd.date_range("2024-01-01", periods=21 * 1440 // minutes, freq=f"{minutes}min")
    columns = {
        "load kW": load * (1 + np.arange(len(times)) % 5),
        "solar kW": solar * times.hour.isin(range(9, 15)),
    }
    pd.DataFrame({"time": times, **columns}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(("load", "solar", "per_kwh"), [(1, 5, 434), (50, 0, 280), (0.01, 500, 280)])
def test_python_and_the_command_have_the_same_presets(tmp_path, load, solar, per_kwh):
    path = meter(tmp_path / "m.csv", 30, load, solar)
    problem = typical_problem(path, Tariff())
    agenda = planned("experiment=study", "site=file", f"site.path={path}", "battery.c_rate=0.25")
    assert derived(problem).digest == derived(agenda.problem).digest
    assert (problem.battery_price.per_kwh[0], agenda.own_sizes) == (per_kwh, False)
    assert problem.battery.sizes_kwh[-1] > solar
    assert problem.battery == warranted(problem.battery, None, 10, 0.7)


@pytest.mark.parametrize(
    ("file_minutes", "terms", "minutes", "why"),
    [
        (15, {"demand_minutes": 15}, 15, "meters demand over 15"),
        (15, {"demand_minutes": 60}, 60, "meters demand over 60"),
        (30, {"demand_minutes": 15}, 30, "readings are no finer"),
        (15, {}, 30, "nothing in the tariff"),
        (15, {"rates": [Rate(0.1, (0, 7.25)), Rate(0.2, (7.25, 24))]}, 15, "change every 15"),
    ],
)
def test_a_study_takes_the_step_that_the_tariff_calls_for(tmp_path, file_minutes, terms, minutes, why):
    tariff = Tariff(demand_charges=[DemandCharge(10)], **terms)
    site = typical_problem(meter(tmp_path / "m.csv", file_minutes), tariff).site
    assert (site.step_minutes, why in site.notes[-1]) == (minutes, True)


def test_the_command_keeps_the_step_and_takes_panels(longcycle, tmp_path, monkeypatch):
    own = ("site=file", f"site.path={meter(tmp_path / 'm.csv', 15, 50, 10)}", "experiment=study")
    assert planned(*own, "tariff=commercial").problem.step_minutes == 15
    panels = (
        "solar.output_per_kw=installed",
        "solar.rated_kw=10",
        "solar.sizes_kw=[20]",
        "solar.cost_per_kw=1",
    )
    small = ("battery.c_rate=0.25", "solver=fast", "sensitivity=false", "policies=[adaptive]")
    run = longcycle(*own, *panels, *small, "site.resolution=60", "scenarios.n_white_noise=0")
    assert (run.summary["step_minutes"], run.summary["decision"]["solar_kw"]) == (60, 20)
    assert len(pd.read_csv(run.folder / "dispatch.csv")) == 21 * 24
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    files.write_all(tmp_path / "again", load_results(run.folder))
    for name in ("summary.json", "dispatch.csv", "cash_flows.csv"):
        assert (tmp_path / "again" / name).read_text() == (run.folder / name).read_text()


def test_a_warranty_of_years_alone_takes_a_typical_capacity_and_says_so():
    agenda = planned("battery.warranty.years=8", "battery.lifetime_throughput=123")
    assert (agenda.problem.battery.end_of_life_capacity, agenda.problem.battery.calendar_life_years) == (
        0.7,
        16,
    )
    assert [text[:38] for text in agenda.warnings] == [
        "battery.lifetime_throughput has no eff",
        "The warranty is taken to promise 70 % ",
    ]


def test_a_study_needs_no_hydra():
    code = "import sys, longcycle.experiments; assert not {'hydra', 'omegaconf', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.fixture
def brief(tmp_path, monkeypatch):
    """The files that the manual names, and a `study` that takes a month and one cheap size."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    meter(tmp_path / "meter.csv", 30, 50)
    Path("tariff.yaml").write_text("rates: [{price: 0.1, hours: [22, 18]}, {price: 0.3, hours: [18, 22]}]")
    hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    rows = "".join(f"{t.month},{t.day},{t.hour},{3000 * (9 <= t.hour < 15)}\n" for t in hours)
    Path("pvwatts.csv").write_text(f"DC System Size (kW),4\n\nMonth,Day,Hour,AC System Output (W)\n{rows}")

    def short(problem, *given, **options):
        battery, cheap = Battery([100], end_of_life_capacity=0.7), BatteryPrice(1, volatility=0)
        problem = replace(problem, days=30, battery=battery, battery_price=cheap)
        return study(problem, *given, **options | QUICK | {"c_rates": None})

    monkeypatch.setattr("longcycle.experiments.study", short)


def test_the_example_goes_from_a_meter_file_to_a_decision_and_a_plot(brief, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["site_study.py", "meter.csv"])
    runpy.run_path(str(ROOT / "examples" / "site_study.py"))
    assert capsys.readouterr().out.startswith("Buy a battery of 100 kWh")
    assert Path("study/decision.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", ["your-site.md", "panels-and-tax.md"])
def test_the_manuals_studies_run(brief, page):
    names = {}
    exec(blocks(page, "python")[0], names)
    assert names["result"].size_kwh == 100


def test_the_manuals_command_reads_a_pvwatts_file_with_its_size(brief):
    project = planned(*shlex.split(blocks("panels-and-tax.md", "sh")[0].replace("\\\n", ""))[1:]).project
    assert project.solar.output_per_kw.sum(axis=1) == pytest.approx(6 * 3 / 4)
    assert project.finance == Finance(Tax(0.25), [Incentive(0.3, tax_credit=True)])

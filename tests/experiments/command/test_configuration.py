import dataclasses
import inspect
import re
from importlib.resources import files
from pathlib import Path

import hydra
import pytest
from omegaconf import OmegaConf

from longcycle.envs import BatteryPrice, Problem, bundled_site, read_meter
from longcycle.envs._model.battery import sizes_for
from longcycle.envs._model.problem import derived
from longcycle.envs._readers.tariffs.prices import read_prices
from longcycle.envs._readers.tariffs.terms import TERMS
from longcycle.experiments import cli
from longcycle.experiments._command.arguments import GROUPS, quoted
from longcycle.experiments._command.config import agenda_from
from longcycle.experiments._outputs.tensorboard import flattened
from longcycle.policies import SolverSettings

CONF = Path(str(files("longcycle.conf")))
DOCS = Path(__file__).parents[3] / "docs"


def composed(*overrides):
    with hydra.initialize_config_module("longcycle.conf", version_base="1.3"):
        return OmegaConf.to_container(hydra.compose("config", list(overrides)), resolve=True)


def planned(*overrides):
    return agenda_from(composed(*overrides))


def test_the_yaml_defaults_are_the_dataclasses_defaults():
    agenda, default = planned(), Problem()
    assert derived(agenda.problem).digest == derived(default).digest
    assert agenda.problem.tariff.currency == default.tariff.currency
    assert set(agenda.config["battery"]) == {"warranty", *dataclasses.asdict(default.battery)}
    assert agenda.settings == SolverSettings()


@pytest.mark.parametrize("name", ["low", "moderate", "high"])
def test_the_manual_lists_each_forecast(name):
    prices = ", ".join(
        f"{price:g}" for price in planned(f"battery_price={name}").problem.battery_price.per_kwh
    )
    assert re.search(rf"`{name}`.*\| {prices} \|", (DOCS / "configuration.md").read_text(encoding="utf-8"))


def test_the_manual_names_every_key_and_every_option():
    manual = (DOCS / "configuration.md").read_text(encoding="utf-8")
    config = composed()
    names = [*config.pop("policy"), *flattened(config)]
    names += [path.stem for path in CONF.glob("*/*.yaml") if path.parent.name != "policy"]
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("group", "reader", "own"), [("site", read_meter, "scale"), ("tariff", read_prices, "currency")]
)
def test_a_file_offers_every_keyword_of_its_reader(group, reader, own):
    keywords = {p.name for p in inspect.signature(reader).parameters.values() if p.kind == p.KEYWORD_ONLY}
    terms = set(TERMS) - {"rates"} if group == "tariff" else set()
    assert set(composed(f"{group}=file", f"{group}.path=x")[group]) == keywords | terms | {"path", own}


@pytest.mark.parametrize("name", sorted(path.stem for path in (CONF / "experiment").glob("*.yaml")))
def test_every_experiment_makes_a_plan(name):
    assert planned(f"experiment={name}").recipes


def test_every_listed_policy_fits_its_target():
    names = list(composed()["policy"])
    assert [recipe.name for recipe in planned(f"policies=[{','.join(names)}]").recipes] == names


def test_the_command_line_wins_over_groups():
    agenda = planned(
        "solver=fast", "solver.wear_prices=9", "battery_price=constant", "battery_price.per_kwh=150"
    )
    assert agenda.settings == dataclasses.replace(SolverSettings.preset("fast"), wear_prices=9)
    assert agenda.problem.battery_price == BatteryPrice(150, volatility=0)
    assert set(derived(planned("tariff=flat").problem).prices.price.ravel()) == {0.25}


def test_the_command_knows_every_group_and_its_own_version(capsys, monkeypatch):
    assert set(GROUPS) == {"solver", *(path.parent.name for path in CONF.glob("*/*.yaml"))}
    monkeypatch.setattr(cli, "known_versions", lambda: {"hydra-core": "1.3", "longcycle": "7.1"})
    cli.main(["--version"])
    assert capsys.readouterr().out == "longcycle 7.1\n"


@pytest.mark.parametrize(
    "argument", ["site=office", "site=office,retail", "solver=glob(*)", "site.pv=", "days=3"]
)
def test_what_hydra_reads_well_is_left_as_written(argument):
    assert quoted(argument, sweeping=True) == argument


def test_sizes_follow_a_scaled_site():
    sizes = planned("site.scale=0.01").problem.battery.sizes_kwh
    assert sizes == sizes_for(bundled_site().scaled(0.01))
    assert max(sizes) < 100


def test_the_guides_tariff_file_is_read(tmp_path):
    path = tmp_path / "tariff.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", (DOCS / "tariffs.md").read_text(), re.DOTALL)[1])
    problem = planned("tariff=file", f"tariff.path={path}", "tariff.export_price=0.01").problem
    price, export_price, row = derived(problem).prices
    monday, saturday, july_monday = 0, 5, 182
    assert price[row[[monday, saturday, july_monday]], 36].tolist() == [0.34, 0.14, 0.26]
    assert price[row[monday], 12:14].tolist() == [0.14, 0.22]
    assert (problem.tariff.currency, export_price.max()) == ("EUR", 0.01)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("battery.charge_efficiency=1.2", "battery.charge_efficiency is 1.2"),
        ("battery.sizes_kwh=[]", "battery.sizes_kwh"),
        ("battery.sizes_kwh=50,100", "battery.sizes_kwh=[50,100]"),
        ("battery.charge_eficiency=0.9", "did you mean battery.charge_efficiency"),
        ("+battery.colour=red", "battery.colour"),
        ("dayz=3", "dayz"),
        ("~days", "days"),
        ("tariff.rates=[{price:0.1,hours:[0,12]}]", "tariff.rates has no price at 12:00"),
        ("tariff.demand_charges=[{price:3}]", "tariff.demand_charges[0]"),
        ("connection.import_kw=-1", "connection.import_kw is -1"),
        ("start=soon", "start is 'soon'"),
        ("study=yes", "study is 'yes'"),
        ("battery.c_rate=[1,0]", "battery.c_rate is 0"),
        ("site.resolution=20", "site.resolution is 20"),
        ("solar.sizes_kw=[5]", "set solar.output_per_kw and solar.cost_per_kw"),
        ("solar.output_per_kw=installed solar.sizes_kw=[5] solar.cost_per_kw=1", "solar.rated_kw is not set"),
        ("tax.bonus=0.4", "set tax.rate"),
        ("tax.rate=25", "tax.rate is 25"),
        ("tax.rate=0.2 tax.depreciation=macrs6", "tax.depreciation is 'macrs6'"),
        ("battery_incentive=[{share:0.1},{per_kwh:-5}]", "battery_incentive[1].per_kwh is -5"),
        ("inflation=0.05", "above discount_rate"),
        ("battery.warranty.capacity=0.7", "battery.warranty.cycles"),
        ("battery.warranty.years=10 battery.warranty.capacity=70", "battery.warranty.capacity is 70"),
        ("tariff.rates.7.price=1", "tariff.rates"),
        ("tariff=file tariff.path=absent.yaml", "tariff.path"),
        ("tariff=file tariff.path=absent.csv", "tariff.path"),
        ("policies=[no_battery,prize]", "policies is 'prize'"),
        ("policies=[]", "policies"),
        ("policies=[mpc] policy.mpc.horizon=0", "policy.mpc.horizon is 0"),
        ("policies=[ppo] policy.ppo.training.steps=-1", "policy.ppo.training.steps is -1"),
        ("policies=[mine] +policy.mine._target_=absent.Policy", "policy.mine._target_"),
        ("policies=[mine] +policy.mine._target_=own_policies.Evening +policy.mine.sise=3", "'sise'"),
        ("policy.mine._target_=own_policies.Evening", "+policy.mine._target_"),
        ("+policy.no_battery.seeds=[0,1]", "policy.no_battery.seeds"),
        ("site=file", "site.path is not set"),
        ("site=file site.path=absent.csv", "site.path"),
        ("site.path=meter.csv", "site=file"),
        ("site=meter.csv", "site=file site.path"),
        ("meter.csv", "site=file site.path=meter.csv"),
        ("battery_price=280", "battery_price=constant battery_price.per_kwh=280"),
        ("--multirun battery_price=200,300", "battery_price=constant battery_price.per_kwh=200"),
        ("tariff=0.28", "tariff=flat tariff.price=0.28"),
        ("tariff.price=0.28", "needs tariff=flat"),
        ("tariff=flat tariff.price=0,28", "write 0.28 for one number"),
        ("hindsight=null", "one of default, none"),
        ("hindsight=false", "one of default, none"),
        ("+experiment=quick", "experiment=quick, with no plus sign"),
        ("seed=1 --multirun battery.c_rate=0.5,-1", "battery.c_rate is -1"),
        ("site=factory", "site is 'factory'"),
        ("days=many(3)", "cannot read 'days=many(3)'"),
        ("policy=adaptive", "'policies=[adaptive]'"),
        ("policy=mpc", "'policies=[NAME]'"),
        ("policies=[mpc] policy.mpc.n_true=0 policy.mpc.n_white_noise=0", "policy.mpc"),
        ("solver=quick", "solver is 'quick'"),
        ("solver.wear_prices=1", "solver.wear_prices"),
        ("days=many", "days is 'many'"),
        ("days=${nothing}", "days"),
        ("days", "days"),
        ("seed=-1", "seed"),
        ("scenarios=3", "scenarios"),
        ("scenarios.shard=1", "scenarios.shard"),
        ("scenarios.n_true=0 scenarios.n_white_noise=0", "scenarios.n_true"),
        ("scenarios.holdout=1", "scenarios.holdout"),
        ("after_run=absent.function", "after_run"),
        ("--multirun battery.c_rate=0.5,-1", "battery.c_rate is -1"),
    ],
)
def test_an_impossible_setting_gets_one_line_before_any_work(
    longcycle, monkeypatch, capsys, arguments, named
):
    monkeypatch.setattr(cli, "run", lambda *_: pytest.fail("work began"))
    without = ("days", "scenarios.n_true", "scenarios.n_white_noise")
    with pytest.raises(SystemExit) as stop:
        longcycle(*arguments.split(), without=without)
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    assert named in line


def test_caps_follow_the_tariff_and_null_lifts_them():
    def caps(*overrides):
        agenda = planned("policies=[mpc]", *overrides)
        return len(agenda.hindsight["true"]), len(agenda.recipes[0].ranges["true"])

    assert caps() == (100, 200)
    assert caps("tariff=commercial") == (10, 40)
    assert caps("hindsight.n_true=null", "policy.mpc.n_true=null") == (1000, 1000)

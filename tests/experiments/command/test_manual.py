"""The examples in the manual's pages on the command."""

import re
import shlex
from pathlib import Path

import pytest

from longcycle.envs._model.problem import derived
from longcycle.experiments import cli

DOCS = Path(__file__).parents[3] / "docs"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_controller_discharges_into_the_evening_peak(longcycle):
    sizes = ("battery.sizes_kwh=[100]", "battery.lifetime_throughput=4000")
    longcycle("policies=[adaptive]", "solver=fast", "days=90", *sizes, name="study")
    names = {}
    exec(next(block for block in blocks("your-site.md", "python") if "load_solution" in block), names)
    assert names["decision"] == pytest.approx((-12, 0))


def test_the_users_own_policy_runs_and_saves(longcycle, tmp_path):
    (tmp_path / "evening.py").write_text(blocks("configuration.md", "python")[0])
    (command,) = [block for block in blocks("configuration.md", "sh") if "evening" in block]
    run = longcycle(*shlex.split(command)[2:], "policies=[mine]", "battery.sizes_kwh=[500]")
    assert run.summary["policies"]["mine"]["true"]["saving"] > 0


def test_settings_come_from_a_users_own_folder(longcycle, tmp_path, monkeypatch):
    agendas, file = [], tmp_path / "my-conf" / "experiment" / "plant.yaml"
    file.parent.mkdir(parents=True)
    file.write_text(blocks("configuration.md", "yaml")[0])
    monkeypatch.setattr(cli, "run", lambda agenda, *_: agendas.append(agenda))
    longcycle("--config-dir", "my-conf", "experiment=plant")
    problem = agendas[0].problem
    assert (problem.site.name, problem.discount_rate, problem.battery.fixed_cost) == ("retail", 0.07, 20000)


def test_each_economic_setting_changes_the_problem(longcycle, monkeypatch):
    digests = []
    monkeypatch.setattr(cli, "run", lambda agenda, *_: digests.append(derived(agenda.problem).digest))
    section = (DOCS / "your-site.md").read_text(encoding="utf-8").split("## The economics")[1].split("##")[0]
    examples = re.findall(r"\| `(.*?)`", section)
    for example in ("", *examples):
        longcycle(*shlex.split(example))
    assert len(set(digests)) == len(examples) + 1 > 10

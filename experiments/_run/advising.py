"""The steps of a run that solve variants of its project: the search, and the tests of its advice."""

from dataclasses import replace

import numpy as np

from longcycle.envs._model import price_years, sizes_for
from longcycle.experiments._outputs import Terminal, legible
from longcycle.experiments._project import Finance, smallest_size
from longcycle.experiments._results import (
    VARIANT_SCENARIOS,
    Backup,
    Case,
    Decision,
    Description,
    Effort,
    Example,
    PriceYear,
    RunRecord,
    backup_of,
    baseline_of,
    by_price_year,
    choose,
    describe,
    doubts,
    example_of,
    monthly_bills,
    outcome,
    plain,
    sizes_near,
    typed,
)
from longcycle.experiments._run.agenda import Agenda
from longcycle.policies import SolverSettings


def described(agenda: Agenda) -> Description:
    facts = describe(agenda.project.problem, agenda.own_site, agenda.study or bool(agenda.project.solar))
    return typed(legible(plain(replace(facts, warnings=facts.warnings + agenda.warnings))), Description)


def _effort(agenda: Agenda, settings: SolverSettings) -> Effort:
    return Effort(settings, min(agenda.true_scenarios or VARIANT_SCENARIOS, VARIANT_SCENARIOS), agenda.seed)


def with_best_project(agenda: Agenda, record: RunRecord, terminal: Terminal) -> Agenda:
    """Choose among the panels, power ratings and sizes that are left open, and put that on record."""
    project = agenda.project
    left_open = {
        "panels": project.solar,
        "sizes": not (agenda.own_sizes and project.prices_sizes_alike),
        f"{len(agenda.c_rates)} power ratings": agenda.c_rates[1:],
    }
    if any(left_open.values()):
        with terminal.task("comparing " + " and ".join(name for name, on in left_open.items() if on)) as task:
            effort = _effort(agenda, agenda.settings)
            project, powers, record.search = choose(
                project, agenda.c_rates, agenda.own_sizes, effort, lambda: task.add(1)
            )
        agenda = replace(agenda, project=project)
        record.problem, record.solar_kw = described(agenda), project.solar_kw
        record.powers = powers if powers[1:] else None
        record.panel_bills = monthly_bills(project.built) if project.solar_kw else None
    if agenda.study or project.solar or project.has_battery or project.finance != Finance():
        record.baseline = baseline_of(project, agenda.settings, agenda.seed)
    return agenda


def sensitivity(agenda: Agenda, size_kwh: float | None, terminal: Terminal) -> list[Case]:
    """With the fast solver, and a few sizes around `size_kwh`. The project as it is comes first."""
    base = agenda.project.with_battery(
        sizes_kwh=sizes_near(tuple(agenda.problem.battery.sizes_kwh), size_kwh)
    )
    if size_kwh and not agenda.own_sizes:  # the offer is too narrow for other prices
        least = smallest_size(base.problem)
        base = base.with_battery(sizes_kwh=[max(size_kwh / 2, least), size_kwh, 2 * size_kwh])
    cases, found = [(None, None, base), *doubts(base)], []
    with terminal.task("sensitivity", len(cases)) as task:
        for name, value, project in cases:
            variant = outcome(project, _effort(agenda, SolverSettings.preset("fast")))
            found.append(Case(**vars(variant), input=name, value=value))
            task.add(1)
    return found


def _modest_size(agenda: Agenda) -> float:
    problem = agenda.project.problem
    size = max(sizes_for(problem.site)[0], smallest_size(problem))
    if agenda.own_sizes:
        return min(problem.battery.sizes_kwh, key=lambda offered: abs(np.log(offered / size)))
    return size


def price_year_savings(agenda: Agenda, decided: Decision, terminal: Terminal) -> list[PriceYear] | None:
    """Of the advised battery, the one in place, or else a modest one."""
    if not price_years(agenda.problem.tariff):
        return None
    size = decided.battery_kwh or agenda.problem.battery.installed_kwh or _modest_size(agenda)
    with terminal.task("each year's prices"):
        return by_price_year(agenda.project, size, agenda.settings, agenda.seed)


def backup(agenda: Agenda, decided: Decision, terminal: Terminal) -> Backup | None:
    """A study has it for a battery that is advised or in place. With a reserve, any run has it."""
    battery = agenda.problem.battery
    size = decided.battery_kwh or battery.installed_kwh
    if not (battery.reserve or (agenda.study and size)):
        return None
    with terminal.task("outages"):
        return backup_of(
            agenda.project,
            size or _modest_size(agenda),
            agenda.backup_load_share,
            agenda.settings,
            agenda.seed,
        )


def example(agenda: Agenda, decided: Decision) -> Example | None:
    """Where nothing is advised, a modest battery that shows why."""
    project = agenda.project
    if decided.battery_kwh or decided.solar_kw or project.has_battery:
        return None
    found = example_of(replace(project, solar_kw=0.0), _modest_size(agenda), agenda.settings, agenda.seed)
    return found if found.saving < 0 else None

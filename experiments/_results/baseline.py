"""What happens if no battery is bought: the bills as they are, and the worth of new panels alone.

A battery in place is kept, and `adaptive` runs it until it is worn out. Panels need no policy and no
fitting, so they are billed on all the recorded days, and not only on those that were held out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from longcycle.envs._model import MONTH_DAYS, YEAR, Family, Problem, derived, month_of
from longcycle.experiments._project import Project
from longcycle.experiments._results.bills import monthly_bills
from longcycle.experiments._results.cash import (
    PANELS,
    PURCHASES,
    CashFlows,
    add_purchase,
    no_flows,
    running_flows,
)
from longcycle.policies import SolverSettings, adaptive, no_battery
from longcycle.policies._core import Rollout, rollouts

_SCENARIOS = 20  # the order of the weeks is all that varies, so a few are enough


@dataclass(frozen=True)
class Baseline:
    """Buying nothing.

    Attributes:
        yearly_bill: of the first year, before tax.
        cost: of all the bills and any upkeep, discounted and after tax.
        weight: what one unit of the planned problem's money is worth to the owner.
        kept_estimate: what the planner expects the battery in place to save, in that money.
    """

    yearly_bill: float
    cost: float
    weight: float
    kept_estimate: float


@dataclass(frozen=True)
class Example:
    """A battery that is bought today and used until it is worn out, to show why none is advised."""

    size_kwh: float
    power_kw: float
    cost: float
    first_year_saving: float
    saving: float
    paid_by_year: list[float]
    discounted_by_year: list[float]


def _runs(policy: object, problem: Problem, kind: str, numbers: range, seed: int) -> Iterator[Rollout]:
    family = Family(problem, kind, seed)
    return rollouts(policy, problem, family.source, map(family.key, numbers))  # type: ignore[arg-type]


def kept_runs(
    project: Project, settings: SolverSettings, kind: str, numbers: range, seed: int
) -> Iterator[Rollout]:
    """The battery in place, through these scenarios."""
    return _runs(adaptive(project.kept, settings), project.kept, kind, numbers, seed)


def kept_estimate(project: Project, settings: SolverSettings) -> float:
    return max(adaptive(project.kept, settings).saving_by_size.values()) if project.has_battery else 0.0


def flows_of_running(project: Project, run: Rollout) -> np.ndarray:
    """What a rollout of the planned problem saves against no battery, but for its purchases."""
    salvage = -run.final_cost[-1] * project.weight / (1 - project.finance.tax_rate)
    upkeep = run.upkeep_cost / project.upkeep_weight
    return running_flows(project, run.no_battery_cost - run.energy_cost, upkeep, salvage)


def _kept_flows(project: Project, settings: SolverSettings, seed: int) -> np.ndarray:
    if not project.has_battery:
        return no_flows(project.problem.days)
    runs = kept_runs(project, settings, "true", range(_SCENARIOS), seed)
    return np.mean([flows_of_running(project, run) for run in runs], axis=0)


def _usual_bills(problem: Problem, seed: int) -> np.ndarray:
    """Each day's discounted bill with no battery.

    Where every month of the year was recorded whole, they are those months' bills. Otherwise they are
    the mean over scenarios, which borrow the missing seasons.
    """
    totals: list[list[float]] = [[] for _ in MONTH_DAYS]
    for month, bill in monthly_bills(problem).items():
        totals[int(month[-2:]) - 1] += [bill.total] * bill.whole
    if all(totals):
        arrays, daily = derived(problem), np.array([np.mean(own) for own in totals]) / MONTH_DAYS
        return (daily[month_of(arrays.places)] * arrays.price_weights)[:-1]
    whole = replace(problem, holdout=0.0)
    runs = _runs(no_battery(whole), whole, "true", range(_SCENARIOS), seed)
    return np.mean([run.no_battery_cost for run in runs], axis=0)


def bare_panel_flows(project: Project, seed: int) -> np.ndarray:
    """The flows of the project's panels on a site with no battery at all."""
    if not (project.solar and project.solar_kw):
        return no_flows(project.problem.days)
    lower = _usual_bills(replace(project, solar_kw=0.0).built, seed) - _usual_bills(project.built, seed)
    upkeep = (
        project.solar.upkeep_per_kw_year * project.solar_kw / YEAR * derived(project.built).discounts[:-1]
    )
    flows = running_flows(project, lower, upkeep, 0.0)
    add_purchase(flows, PANELS, project, project.panels_outlay(), 0, 1.0)
    return flows


def panel_flows(project: Project, settings: SolverSettings, seed: int) -> np.ndarray:
    """Likewise, with what they change in the work of a battery in place."""
    flows = bare_panel_flows(project, seed)
    if project.solar_kw:
        flows += _kept_flows(project, settings, seed)
        flows -= _kept_flows(replace(project, solar_kw=0.0), settings, seed)
    return flows


def cash_flows(project: Project, discounted: np.ndarray) -> CashFlows:
    return CashFlows(discounted, project.problem.discount_rate, project.finance.year_end)


def baseline_of(project: Project, settings: SolverSettings, seed: int) -> Baseline:
    nothing = replace(project, solar_kw=0.0)
    bills = _usual_bills(nothing.built, seed)
    costs = running_flows(nothing, bills, np.zeros_like(bills), 0.0) - _kept_flows(nothing, settings, seed)
    yearly = cash_flows(nothing, costs).first_year_saving
    return Baseline(yearly, float(costs.sum()), project.weight, kept_estimate(project, settings))


def example_of(project: Project, size_kwh: float, settings: SolverSettings, seed: int) -> Example:
    """As if no battery were in place."""
    owning = project.with_battery(installed_kwh=size_kwh, installed_health=1.0)
    flows, outlay = (
        _kept_flows(owning, settings, seed),
        project.battery_outlay(derived(project.problem).forecast[0], size_kwh),
    )
    add_purchase(flows, PURCHASES, project, outlay, 0, 1.0)
    cash = cash_flows(project, flows)
    years = cash.by_year()
    return Example(
        size_kwh,
        project.power_kw(size_kwh),
        outlay.paid,
        cash.first_year_saving,
        float(flows.sum()),
        [year.net for year in years],
        [year.discounted for year in years],
    )

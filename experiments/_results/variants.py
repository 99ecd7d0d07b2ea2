"""What `adaptive` makes of variants of a project, such as other guesses at its doubtful inputs.

Each variant is solved afresh, and run on the same first true scenarios.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import Family, Problem
from longcycle.experiments._project import Project
from longcycle.experiments._results.appraisal import appraised
from longcycle.experiments._results.baseline import cash_flows, panel_flows
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.experiments._results.expectation import Sampling
from longcycle.experiments._results.purchase import Purchase, purchase_of
from longcycle.policies import SolverSettings, adaptive
from longcycle.policies._core import Policy, rollouts

VARIANT_SCENARIOS = 100
_FEW_SIZES = 4


class Effort(NamedTuple):
    """How a variant is solved and run."""

    settings: SolverSettings
    n: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Variant(Purchase):
    c_rate: float
    buy_below: float


@dataclass(frozen=True, kw_only=True)
class Case(Variant):
    """One input changed to a value; both are None for the project as it is."""

    input: str | None
    value: float | None


def outcome(project: Project, effort: Effort) -> Variant:
    (settings, n, seed), problem = effort, project.planned
    policy, panels = adaptive(problem, settings), panel_flows(project, settings, seed)
    found = appraised(policy, project, panels, settings, "true", range(n), seed)
    sampling = Sampling(seed, problem.days, problem.battery_price.volatility)
    purchase = purchase_of(*found, sampling, problem.battery, project.solar_kw, cash_flows(project, panels))
    return Variant(**vars(purchase), c_rate=problem.battery.c_rate, buy_below=policy.buy_below())


def sizes_near(offered: tuple[float, ...], size_kwh: float | None) -> tuple[float, ...]:
    """A few of the sizes, around this one or else from the smallest up, since each takes time."""
    if len(offered) <= _FEW_SIZES:
        return offered
    wanted = (size_kwh or 2 * offered[0]) * np.array([0.5, 1, 1.5, 3])
    nearest = np.abs(np.log(np.array(offered) / wanted[:, None])).argmin(axis=1)
    return tuple(offered[place] for place in np.unique(nearest))


def _with_cost(project: Project, factor: float) -> Project:
    battery, price = project.problem.battery, project.problem.battery_price
    scaled = {
        name: factor * getattr(battery, name) for name in ("cost_per_kw", "fixed_cost", "salvage_per_kwh")
    }
    per_kwh: Any = price.per_kwh
    price = replace(price, per_kwh=[factor * quote for quote in per_kwh])
    return project.with_battery(**scaled).with_problem(battery_price=price)


def _with_life(project: Project, factor: float) -> Project:
    battery = project.problem.battery
    throughput, idle = factor * battery.lifetime_throughput, battery.calendar_life_years
    return project.with_battery(lifetime_throughput=throughput, calendar_life_years=idle and factor * idle)


def doubts(project: Project) -> Iterator[tuple[str, float, Project]]:
    """An input, its other value, and the project with it. Costs and life are factors; the rest are rates."""
    problem, solar = project.problem, project.solar
    for factor in (0.5, 0.75, 1.25):
        yield "cost", factor, _with_cost(project, factor)
    for factor in (0.25, 0.5, 2.0):
        yield "life", factor, _with_life(project, factor)
    for factor in (0.75, 1.25):
        if solar and project.solar_kw:
            priced = replace(
                solar, cost_per_kw=factor * solar.cost_per_kw, fixed_cost=factor * solar.fixed_cost
            )
            yield "solar_cost", factor, replace(project, solar=priced)
    for rise in (problem.tariff.escalation - 0.02, problem.tariff.escalation + 0.02):
        if abs(rise) < 1:
            yield "escalation", rise, project.with_problem(tariff=replace(problem.tariff, escalation=rise))
    least = max(project.finance.inflation, 0.0)
    for rate in (max(problem.discount_rate - 0.03, least), problem.discount_rate + 0.03):
        if rate != problem.discount_rate:
            yield "discount_rate", rate, project.with_problem(discount_rate=rate)


def gain_on_training_weeks(
    policy: Policy, problem: Problem, evaluation: Evaluation, seed: int, folds: int
) -> float:
    """How much more it saves on the weeks that it was fitted on, under the same battery prices."""
    own = np.flatnonzero(evaluation.scenario % folds == problem.fold)[:VARIANT_SCENARIOS]
    numbers, held_out = evaluation.scenario[own], Family(problem, "true", seed)
    source = Family(problem, "true", seed, training=True).source
    runs = rollouts(policy, problem, source, (held_out.key(int(number)) for number in numbers))
    return float((sum(run.saving for run in runs) - evaluation.saving[own].sum()) / max(len(own), 1))

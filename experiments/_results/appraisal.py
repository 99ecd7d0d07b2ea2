"""What a policy's purchases of batteries are worth to the owner: after tax, and against buying none.

An `Evaluation` is in the planned problem's money, against no battery at all. The same rollouts are priced
here again, each purchase with its own incentives, less what the battery in place would have saved anyway.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np

from longcycle.envs._model import YEAR, derived
from longcycle.experiments._project import Project
from longcycle.experiments._results.baseline import flows_of_running, kept_runs
from longcycle.experiments._results.cash import (
    BILLS,
    PURCHASES,
    SALVAGE,
    UPKEEP,
    add_purchase,
    days_to_repay,
    no_flows,
    payment_years,
)
from longcycle.experiments._results.evaluation import Evaluation, evaluate_numbered, money_unit
from longcycle.policies import SolverSettings
from longcycle.policies._core import Policy, Rollout


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Arrays with one value for each scenario; NaN means "never". New panels have no part in them.

    Attributes:
        saving: the net present value of all the batteries that were bought.
        kept_saving: what keeping the battery in place would have saved against none.
        outlay: what was paid on the day of the first purchase.
        first_year_saving: the fall in the bills of the year after it, before tax.
        payback_days: from then until the discounted flows have repaid it.
        simple_payback_days: likewise, with the flows as they are paid.
    """

    scenario: np.ndarray
    saving: np.ndarray
    kept_saving: np.ndarray
    outlay: np.ndarray
    first_year_saving: np.ndarray
    payback_days: np.ndarray
    simple_payback_days: np.ndarray
    # As in an `Evaluation`, sums over scenarios are whole numbers of `_units`.
    _totals: np.ndarray = field(repr=False)
    _units: np.ndarray = field(repr=False)
    _panel_flows: np.ndarray = field(repr=False)

    @property
    def battery_flows(self) -> np.ndarray:
        """The mean over the scenarios, laid out as by `no_flows`."""
        return self._totals * (self._units / len(self.scenario))

    @property
    def panel_flows(self) -> np.ndarray:
        """Those of the panels that every scenario had."""
        return self._panel_flows


def appraised(
    policy: Policy,
    project: Project,
    panel_flows: np.ndarray,
    settings: SolverSettings,
    kind: str,
    numbers: range,
    seed: int,
    progress: Callable[[int], object] | None = None,
) -> tuple[Evaluation, Appraisal]:
    """Run a policy through scenarios of the planned problem, once for both."""
    problem, unit = project.planned, money_unit(project.planned)
    days, discounts = problem.days, derived(problem).discounts
    grown = (1 + project.problem.discount_rate) ** payment_years(days, project.finance.year_end)
    kept = kept_runs(project, settings, kind, numbers, seed) if project.has_battery else None
    names = [item.name for item in fields(Appraisal) if item.name != "scenario" and item.name[0] != "_"]
    columns = {name: np.full(len(numbers), np.nan) for name in names}
    totals, places = no_flows(days).astype(np.int64), itertools.count()

    def watch(run: Rollout) -> None:
        place, flows = next(places), flows_of_running(project, run)
        figures = {"kept_saving": 0.0}
        if kept:
            anyway = flows_of_running(project, next(kept))
            flows -= anyway
            figures["kept_saving"] = anyway.sum()
        bought = np.flatnonzero(run.purchase_kwh > 0).tolist()
        if project.planned is project.built:  # the plan's prices are the owner's
            flows[PURCHASES, :-1] = -run.purchase_cost
        else:
            for day, size in zip(bought, run.purchase_kwh[bought].tolist(), strict=True):
                quote = project.quote_behind(run.purchase_cost[day] / discounts[day], size)
                add_purchase(
                    flows, PURCHASES, project, project.battery_outlay(quote, size), day, discounts[day]
                )
        used = np.flatnonzero(flows.any(axis=1))
        totals[used] += np.rint(flows[used] * (1 / unit)).astype(np.int64)
        net = flows[used].sum(axis=0)
        figures["saving"] = net.sum()
        if bought:
            first, paid = bought[0], (flows[used] * grown[used]).sum(axis=0)
            # The purchase ends its day, so that day's bill owes nothing to it.
            net[first], paid[first] = flows[PURCHASES, first] * np.array([1, grown[PURCHASES, first]])
            after = slice(first + 1, min(first + 1 + YEAR, days))
            lower = flows[BILLS, after] * grown[BILLS, after]
            figures |= {
                "outlay": -paid[first],
                "first_year_saving": lower.mean() * YEAR if len(lower) else 0.0,
                "payback_days": days_to_repay(net, first),
                "simple_payback_days": days_to_repay(paid, first),
            }
        for name, value in figures.items():
            columns[name][place] = value

    found = evaluate_numbered(policy, problem, kind, numbers, seed, progress, watch)
    return found, Appraisal(
        found.scenario, **columns, _totals=totals, _units=np.array(unit), _panel_flows=panel_flows
    )


def appraisal_from(evaluation: Evaluation) -> Appraisal:
    """As much as an evaluation holds, for a run from before there were appraisals."""
    daily, count = evaluation.daily, len(evaluation.scenario)
    flows = no_flows(len(daily["cost"]))
    paid = evaluation.energy_cost + evaluation.purchase_cost + evaluation.upkeep_cost
    flows[SALVAGE, -1] = np.mean(paid - evaluation.cost)
    flows[BILLS, :-1] = daily["saving"] + daily["purchase_cost"] + daily["upkeep_cost"]
    flows[BILLS, -2] -= flows[SALVAGE, -1]
    flows[UPKEEP, :-1], flows[PURCHASES, :-1] = -daily["upkeep_cost"], -daily["purchase_cost"]
    # What a battery in place saved before the first purchase is all that is known of keeping it.
    first = np.nan_to_num(evaluation.first_purchase_day, nan=np.inf)
    before = (np.arange(flows.shape[1] - 1) <= first[:, None][:1000]).mean(axis=0)
    if evaluation.installed_saving.any() and (weights := flows[BILLS, :-1] * before).sum():
        flows[BILLS, :-1] -= evaluation.installed_saving.mean() * weights / weights.sum()
    unknown = np.full(count, np.nan)
    return Appraisal(
        evaluation.scenario,
        saving=evaluation.saving - evaluation.installed_saving,
        kept_saving=evaluation.installed_saving,
        outlay=evaluation.first_purchase_outlay,
        first_year_saving=unknown,
        payback_days=evaluation.payback_days,
        simple_payback_days=unknown,
        _totals=flows * count,
        _units=np.array(1.0),
        _panel_flows=np.zeros_like(flows),
    )

"""The run's decision: which policy to recommend, and all that is said of what it buys."""

from dataclasses import dataclass, replace

import numpy as np

from longcycle.experiments._results.cash import CashFlows
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.experiments._results.expectation import Sampling, expected, expected_savings, shortfall
from longcycle.experiments._results.purchase import (
    Purchase,
    Spread,
    counts_battery,
    median_payback,
    purchase_of,
    spread_of,
)
from longcycle.experiments._results.record import Results
from longcycle.experiments._results.replay import usual_size
from longcycle.experiments._results.statistics import ranking

_PREFERRED = "adaptive"
_MATTERS = 0.01  # of the saving


@dataclass(frozen=True)
class Payback:
    p50: float | None
    share: float  # of the buyers who are repaid


@dataclass(frozen=True)
class OwnEstimate:
    """What a planner expects its best size to save, beside what it does save, in the plan's money."""

    policy: str
    saving: float
    simulated: float
    simulated_ci95: float | None
    gain_on_training_weeks: float


@dataclass(frozen=True, kw_only=True)
class Decision(Purchase):
    """docs/outputs.md describes each field."""

    policy: str
    scenario_kind: str
    second_size_kwh: float | None
    first_purchase_kwh: Spread | None
    second_purchase_day: Spread | None
    saving_range: Spread | None
    installed_saving: float
    loss_share: float
    no_battery_cost: float
    payback_days: Payback | None
    break_even_day: int | None
    rate_of_return: float | None
    own_estimate: OwnEstimate | None
    price_today: float
    buy_below: float | None
    buy_below_policy: str | None
    headline: str = ""


def _recommended(results: Results, evaluations: dict[str, Evaluation], sampling: Sampling) -> str | None:
    """The best policy that does not see ahead, among those that ran on the most scenarios.

    The winner of a close race is partly lucky, so another must beat `adaptive` beyond
    the interval, and by enough to matter.
    """
    causal = {name: e for name, e in evaluations.items() if not results.about(name).sees_future}
    most = max((len(result.scenario) for result in causal.values()), default=0)
    causal = {name: e for name, e in causal.items() if len(e.scenario) == most and name != "no_battery"}
    if not causal:
        return None
    best = next(iter(expected_savings(causal, sampling)))
    if _PREFERRED in causal:
        behind = shortfall(causal[_PREFERRED], causal[best], sampling)
        if behind.ci95 is None or behind.mean <= max(behind.ci95, _MATTERS * causal[best].saving.mean()):
            return _PREFERRED
    return best


def _own_estimate(results: Results, recommended: str) -> OwnEstimate | None:
    """That of the recommended policy or, if it is a rule with no estimate, of the best that has one."""
    evaluations = results.evaluations("true")
    for name in (recommended, *ranking(evaluations)):
        about = results.about(name)
        if name in evaluations and about.saving_by_size:
            own = evaluations[name]
            simulated = expected(own.saving, own.scenario, results.record.sampling("true"))
            best, gain = max(about.saving_by_size.values()), about.gain_on_training_weeks or 0.0
            return OwnEstimate(name, best, simulated.mean, simulated.ci95, gain)
    return None


def _follows_price(results: Results, name: str) -> bool:
    """Whether a solver's plan expects a low quote to last, as it does in all scenarios but white noise."""
    is_adaptive = (results.about(name).method or name) == "adaptive"
    return is_adaptive and results.record.options_of(name).get("price_level", True)


def _buy_below(results: Results, recommended: str, kind: str) -> tuple[float | None, str | None]:
    """The threshold of a plan made for this kind: the recommended policy's, or else the best one's.

    A plan for white noise waits for a lucky quote that true scenarios never bring, so its own is far too low.
    """
    for name in (recommended, *ranking(results.evaluations(kind))):
        price = results.about(name).buy_below
        if price is not None and _follows_price(results, name) == (kind != "white_noise"):
            return price, name
    return None, None


def flows_of(results: Results, name: str, purchase: Purchase) -> CashFlows:
    """The mean flows of what is advised under this policy: none, if that is nothing."""
    appraisal, record = results.appraisal(name), results.record
    counted = counts_battery(purchase.battery_verdict, purchase.solar_kw)
    flows = (appraisal.panel_flows + appraisal.battery_flows * counted) * (purchase.verdict != "do_not_buy")
    return CashFlows(flows, record.problem.discount_rate, record.finance.year_end)


def decision(results: Results) -> Decision | None:
    """None if no policy that ran can recommend anything."""
    if not results.kinds:
        return None
    kind, record = results.kinds[0], results.record
    evaluations, sampling, problem = results.evaluations(kind), record.sampling(kind), record.problem
    if (name := _recommended(results, evaluations, sampling)) is None:
        return None
    chosen, appraisal = evaluations[name], results.appraisal(name)
    panels = CashFlows(appraisal.panel_flows, problem.discount_rate, record.finance.year_end)
    if record.is_study or record.solar:  # with no control variate, so that the cash flows add up to it
        sampling = sampling._replace(volatility=0.0)
    purchase = purchase_of(chosen, appraisal, sampling, problem.battery, record.solar_kw, panels)
    flows, buyers = flows_of(results, name, purchase), ~np.isnan(chosen.first_purchase_day)
    if purchase.verdict == "do_not_buy":
        purchase = replace(purchase, saving=0.0, solar_kw=0.0, cost=0.0, first_year_saving=0.0)
    counted = counts_battery(purchase.battery_verdict, record.solar_kw) and purchase.verdict != "do_not_buy"
    savings = appraisal.saving * counted + panels.discounted.sum() * bool(purchase.solar_kw) + 0.0
    repaid = float(np.mean(~np.isnan(appraisal.payback_days[buyers]))) if buyers.any() else 0.0
    buy_below, buy_below_policy = _buy_below(results, name, kind)
    return Decision(
        **vars(purchase),
        policy=name,
        scenario_kind=kind,
        second_size_kwh=usual_size(chosen.second_purchase_kwh),
        first_purchase_kwh=spread_of(chosen.first_purchase_kwh),
        second_purchase_day=spread_of(chosen.second_purchase_day),
        saving_range=spread_of(savings) if purchase.n > 1 else None,
        installed_saving=float(appraisal.kept_saving.mean()),
        loss_share=float(np.mean(savings < 0)),
        no_battery_cost=float(np.mean(chosen.cost + chosen.saving)),
        payback_days=Payback(median_payback(appraisal.payback_days, chosen), repaid)
        if buyers.any()
        else None,
        break_even_day=flows.break_even_day(),
        rate_of_return=flows.rate_of_return(),
        own_estimate=_own_estimate(results, name),
        price_today=problem.forecast.per_kwh[0],
        buy_below=buy_below,
        buy_below_policy=buy_below_policy,
    )

"""Buy or not, which size and when: what a policy does across the scenarios, with any new panels."""

from dataclasses import dataclass, fields

import numpy as np

from longcycle.envs._model import Battery
from longcycle.experiments._results.appraisal import Appraisal
from longcycle.experiments._results.cash import PANELS, CashFlows, days_to_repay
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.experiments._results.expectation import Sampling, expected
from longcycle.experiments._results.replay import usual_size
from longcycle.experiments._results.statistics import Estimate

_SOON_DAYS = 90


@dataclass(frozen=True)
class Spread:
    """Percentiles over the scenarios in which a thing happens, and the share of those."""

    p10: float
    p50: float
    p90: float
    share: float


def spread_of(values: np.ndarray) -> Spread | None:
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    p10, p50, p90 = np.percentile(known, [10, 50, 90]).tolist()
    return Spread(p10, p50, p90, len(known) / len(values))


@dataclass(frozen=True, kw_only=True)
class Purchase:
    """A verdict and its few figures. docs/outputs.md describes each.

    `size_kwh`, `power_kw` and the `first_purchase` figures tell what the policy does, advised or not.
    Money is that of all that is advised, against buying nothing.
    """

    verdict: str
    n: int
    size_kwh: float | None
    first_purchase_outlay: Spread | None
    first_purchase_day: Spread | None
    saving: float
    saving_ci95: float | None
    # Runs of format 2 lack the rest.
    power_kw: float | None = 0.0
    solar_kw: float = 0.0
    battery_verdict: str = ""
    battery_saving: float = 0.0
    cost: float = 0.0
    first_year_saving: float | None = 0.0
    simple_payback_days: float | None = 0.0

    def brief(self) -> "Purchase":
        """Without the fields of a subclass."""
        return Purchase(**{item.name: getattr(self, item.name) for item in fields(Purchase)})

    @property
    def battery_kwh(self) -> float:
        """The size that is advised, or 0."""
        advised = _advises(self.battery_verdict or self.verdict, self.solar_kw)
        return (self.size_kwh or 0.0) if advised and self.verdict != "do_not_buy" else 0.0


def _advises(battery_verdict: str, solar_kw: float) -> bool:
    """Beside panels, a battery that only breaks even is left out."""
    return battery_verdict in ("buy_now", "wait") or (battery_verdict == "unclear" and not solar_kw)


def power_kw(battery: Battery, size_kwh: float) -> float:
    return min(size_kwh * battery.c_rate, battery.power_kw or np.inf)


def median_payback(days: np.ndarray, evaluation: Evaluation) -> float | None:
    """Over the scenarios with a purchase, counting one that is never repaid as the longest."""
    days = days[~np.isnan(evaluation.first_purchase_day)]
    median = float(np.median(np.where(np.isnan(days), np.inf, days))) if len(days) else np.inf
    return median if np.isfinite(median) else None


def _verdict(first: Spread | None, gain: Estimate) -> str:
    """`first` is the spread of the first purchase's day, and `gain` what the purchases are worth."""
    if first is None or gain.mean <= 0:
        return "do_not_buy"
    if first.share < 0.5:
        return "watch"
    if gain.ci95 is not None and gain.mean <= gain.ci95:
        return "unclear"
    return "buy_now" if first.p50 <= _SOON_DAYS else "wait"


def counts_battery(battery_verdict: str, solar_kw: float) -> bool:
    """Whether the batteries' money is part of the decision's. Watching prices has a worth too."""
    return _advises(battery_verdict, solar_kw) or (battery_verdict == "watch" and not solar_kw)


def panels_alone(solar_kw: float, cash: CashFlows) -> Purchase:
    saving, payback = float(cash.discounted.sum()), days_to_repay(cash.paid.sum(axis=0), 0)
    return Purchase(
        verdict="buy_now" if saving > 0 else "do_not_buy",
        n=0,
        size_kwh=None,
        first_purchase_outlay=None,
        first_purchase_day=None,
        saving=saving,
        saving_ci95=None,
        power_kw=None,
        solar_kw=solar_kw,
        battery_verdict="do_not_buy",
        cost=float(-cash.paid[PANELS, 0]),
        first_year_saving=cash.first_year_saving,
        simple_payback_days=None if np.isnan(payback) else payback,
    )


def purchase_of(
    evaluation: Evaluation,
    appraisal: Appraisal,
    sampling: Sampling,
    battery: Battery,
    solar_kw: float,
    panels: CashFlows,
) -> Purchase:
    first, outlay = spread_of(evaluation.first_purchase_day), spread_of(appraisal.outlay)
    gain = expected(appraisal.saving, appraisal.scenario, sampling)
    verdict, size = _verdict(first, gain), usual_size(evaluation.first_purchase_kwh)
    counted, advised = counts_battery(verdict, solar_kw), _advises(verdict, solar_kw)
    saving = float(panels.discounted.sum()) + gain.mean * counted + 0.0
    cost = outlay.p50 if outlay and advised else 0.0
    yearly = spread_of(appraisal.first_year_saving)
    first_year = (yearly.p50 if yearly else None) if advised else 0.0
    payback = median_payback(appraisal.simple_payback_days, evaluation) if advised else None
    if solar_kw:  # they are bought on day 0, so the mean flows say it all
        at_once = verdict == "buy_now"
        flows = panels.discounted + appraisal.battery_flows * at_once
        whole = panels_alone(solar_kw, CashFlows(flows, panels.discount_rate, panels.year_end))
        cost, first_year, payback = (
            whole.cost + cost * at_once,
            whole.first_year_saving,
            whole.simple_payback_days,
        )
    return Purchase(
        verdict=("buy_now" if saving > 0 else "do_not_buy") if solar_kw else verdict,
        n=gain.n,
        size_kwh=size,
        first_purchase_outlay=outlay,
        first_purchase_day=first,
        saving=saving,
        saving_ci95=gain.ci95 and gain.ci95 * counted,
        power_kw=size and power_kw(battery, size),
        solar_kw=solar_kw,
        battery_verdict=verdict,
        battery_saving=gain.mean if first else 0.0,
        cost=cost,
        first_year_saving=first_year,
        simple_payback_days=payback,
    )

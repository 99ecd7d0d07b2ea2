"""What a policy does with a battery through one ordinary recorded week."""

from dataclasses import dataclass

import numpy as np

from longcycle.envs._model import WEEK, YEAR, Problem, day_of_year, days_apart, derived
from longcycle.envs._support import InputError
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.experiments._results.replay import (
    Days,
    dropped_in,
    lived_through,
    starts_anywhere,
    usual_battery,
)
from longcycle.policies._core import Policy, Steps


@dataclass(frozen=True)
class Series:
    """Some days in a row, step by step, as the report draws them."""

    size_kwh: float
    first_date: str
    net_load_kw: list[float]
    charge_kw: list[float]
    stored_kwh: list[float]
    price: list[float]

    @property
    def peak_kw(self) -> float:
        """The highest draw with the battery."""
        return float(np.add(self.net_load_kw, self.charge_kw).max())


def typical_rows(problem: Problem) -> np.ndarray:
    """The recorded week whose mean day is nearest to the whole record's."""
    weeks = derived(problem).record.evaluation_weeks
    mean_days = problem.site.net_load[weeks].mean(axis=1)
    return weeks[np.abs(mean_days - mean_days.mean(axis=0)).sum(axis=1).argmin()]


def series_of(played: Steps, net_load: np.ndarray, price: np.ndarray, first_date: object) -> Series:
    per_hour = net_load.shape[1] / 24
    return Series(
        size_kwh=float(played.capacity_kwh[0, 0]),
        first_date=str(first_date),
        net_load_kw=(net_load.ravel() * per_hour).tolist(),
        charge_kw=(played.charge_kwh.ravel() * per_hour).tolist(),
        stored_kwh=played.stored_kwh.ravel().tolist(),
        price=price.ravel().tolist(),
    )


def _week_dropped_in(policy: Policy, problem: Problem, loads: np.ndarray, monday: int, size: float) -> Steps:
    """The days before it set Monday's charge, and the month's peaks."""
    terms, prices = derived(problem).terms, derived(problem).prices
    before = max(terms.days[monday]["gone"] if len(terms.charges) else 0, 1)
    played = np.arange(max(monday - before, 0), monday + WEEK)
    rows, terms = prices.row[played], terms._replace(days=terms.days[played])
    days = Days(loads[played % WEEK], prices.price[rows], prices.export_price[rows], terms)
    return Steps(*(series[-WEEK:] for series in dropped_in(policy, problem, days, played, size)))


def _week_lived_through(
    policy: Policy, problem: Problem, loads: np.ndarray, monday: int
) -> tuple[Steps, int]:
    """The first week from `monday` on that starts with a battery, or else the last before; and its Monday."""
    played = lived_through(policy, problem, loads[np.arange(problem.days) % WEEK])
    mondays = WEEK * np.flatnonzero(played.capacity_kwh[: problem.days - WEEK + 1 : WEEK, 0])
    if not len(mondays):
        raise InputError("at the forecast prices, the policy starts no whole week with a battery")
    monday = int(mondays[min(int(np.searchsorted(mondays, monday)), len(mondays) - 1)])
    return Steps(*(series[monday : monday + WEEK] for series in played)), monday


def typical_week(policy: Policy, problem: Problem, evaluation: Evaluation) -> Series | None:
    """In the week's own season of the year after the usual first purchase."""
    size, bought = usual_battery(problem, evaluation)
    mondays = np.arange(0, problem.days - WEEK + 1, WEEK)
    if not size or not len(mondays):
        return None
    arrays, rows = derived(problem), typical_rows(problem)
    mondays = mondays[mondays >= min(bought, mondays[-1])][: YEAR // WEEK + 1]
    season = day_of_year(problem.site.dates[rows[0]])
    monday = int(mondays[days_apart(arrays.places[mondays], season).argmin()])
    loads = problem.site.net_load[rows]
    if starts_anywhere(policy):
        played = _week_dropped_in(policy, problem, loads, monday, size)
    else:
        played, monday = _week_lived_through(policy, problem, loads, monday)
    week = slice(monday, monday + WEEK)
    price = arrays.growth[week, None] * arrays.prices.price[arrays.prices.row[week]]
    return series_of(played, loads, price, problem.site.dates[rows.min()])

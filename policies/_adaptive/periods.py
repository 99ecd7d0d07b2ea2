"""The periods of the slow recursion: what each way to dispatch saves and wears in them, and their quotes."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import WEEK, YEAR, Problem, derived, purchase_price
from longcycle.policies._adaptive.trials import Trials
from longcycle.policies._core import SolverSettings
from longcycle.policies._plans import NODES, Plan, empty_plan, period_days

_LEVELS = 101
_FEW_LEVELS = 61  # for settings with fewer wear prices than the default
_WEAR_LEVELS = 21
_DEVIATIONS = 3.5  # the levels span this many of the last day's standard deviations, each way,
_LEAST_REACH = math.log(6)  # or this, so that the price to buy below is found even far from the forecast
_FINER = 3  # nodes of health for each of the plan's, in plans of up to a year and on a frozen chain
_PEAK_DAYS = 6  # roughly, the days of a month on which a battery has to cut the load


class Periods(NamedTuple):
    """Period p runs from the end of the plan's day p - 1 to the end of its day p."""

    costs: np.ndarray  # by period, size, fade and wear price, discounted to the day before it; with upkeep
    wears: np.ndarray  # ageing included
    discounts: np.ndarray
    variances: np.ndarray  # of the level's move, in squared grid steps
    days: np.ndarray  # on which each ends
    quotes: np.ndarray  # on that day, by period and level
    level_step: float
    weights: np.ndarray  # by period: what a unit of a battery's price costs
    extras: np.ndarray  # by size: the part of that price which does not follow the quote
    fades: np.ndarray  # by node of health: its place among the fades
    salvage_per_health: float  # discounted to the last day
    late_starts: np.ndarray  # by period and size: what is lost of the month, if a first battery comes then
    early_ends: np.ndarray  # and if the last one dies then


def _period_sums(
    daily: np.ndarray, class_of_day: np.ndarray, days: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """By period, the sum over its days of `daily`, whose last axis is the class, with these `weights`.

    Energy that is bought on one day may be spent on another. A recursion that saw those days apart would
    rest on the one and earn on the other. So a period of broken weeks takes the mean of the whole weeks
    around it, unless it is the first or the last, where the horizon really does break the week.
    """
    sums = []
    for before, last in pairwise([-1, *days]):
        length = last - before
        if length % WEEK and before >= 0 and last < days[-1]:
            whole = min(WEEK * math.ceil(length / WEEK), len(class_of_day))
            first = min(max(before + 1 - (whole - length) // 2, 0), len(class_of_day) - whole)
            sums.append(
                daily[..., class_of_day[first : first + whole]].mean(axis=-1) * weights[:length].sum()
            )
        else:
            sums.append((daily[..., class_of_day[before + 1 : last + 1]] * weights[:length]).sum(axis=-1))
    return np.array(sums)


def _broken_months(problem: Problem, daily: np.ndarray) -> np.ndarray:
    """What is lost if a battery comes on each evening, and if it goes. `daily` savings are by day and size.

    The recursion credits a month's fall in demand charges evenly to its days, but one day with no battery
    may set the peak. So a battery that is there for a share x of the month earns only x^`_PEAK_DAYS` of it.
    """
    closes = derived(problem).terms.days["closes"][:-1]
    month = np.cumsum(closes) - closes
    lengths = np.bincount(month)[month]
    gone = (np.arange(problem.days) + 1 - np.searchsorted(month, month)) / lengths
    shares = np.array([1 - gone, gone])
    return ((shares - shares**_PEAK_DAYS) * lengths)[..., None] * daily


def lay_out(
    problem: Problem,
    settings: SolverSettings,
    class_of_day: np.ndarray,
    trials: Trials,
    top: float,
    price_level: bool,
) -> tuple[Plan, Periods]:
    """An empty plan, and its periods."""
    arrays = derived(problem)
    physics, discount, capacities = arrays.physics, arrays.price_weights, arrays.capacities
    daily_variance = problem.battery_price.volatility**2 / YEAR * price_level
    reach = max(_DEVIATIONS * math.sqrt(daily_variance * problem.days), _LEAST_REACH) * price_level
    fine = settings.wear_prices >= SolverSettings().wear_prices
    counts = (_LEVELS if fine else _FEW_LEVELS, _WEAR_LEVELS) if price_level else (1, 1)
    plan = empty_plan(problem, top, reach, *counts)
    levels, step = (
        np.linspace(-reach, reach, counts[0], retstep=True) if counts[0] > 1 else (np.zeros(1), 1.0)
    )
    days = period_days(plan)
    resting = int(trials.peak_savings is None)  # one more choice, beyond the dearest wear, but not in months
    idle = [(0, 0), (0, 0), (0, resting), (0, 0)]
    costs, wears = np.pad(trials.costs, idle), np.pad(trials.wears, idle)
    wears += physics.ageing_per_kwh * capacities[:, None, None, None]
    lengths = np.diff(days, prepend=0)
    billed = _period_sums(costs, class_of_day, days, discount[1:])
    opening_growth = np.exp(arrays.daily_escalation * np.r_[-1, days[:-1]])
    upkept = (
        np.array([arrays.discounts[1 : length + 1].sum() for length in np.diff(days, prepend=-1)])
        / opening_growth
    )
    late_starts, early_ends = np.zeros((2, len(days), len(capacities)))
    if trials.peak_savings is not None and plan.stride == 1:  # a longer period cannot aim at a month's edge
        late_starts, early_ends = _broken_months(problem, trials.peak_savings[:, class_of_day].T)
        plan = plan._replace(dead_apart=True)
    fine_health = fine and (problem.days <= YEAR or arrays.own_kind == "markov")
    gone = 1 - np.linspace(0, 1, (NODES - 1) * (_FINER if fine_health else 1) + 1) ** 2
    periods = Periods(
        billed + np.outer(upkept, physics.upkeep_per_kwh * capacities)[:, :, None, None],
        _period_sums(wears, class_of_day, days, np.ones(problem.days)),
        discount[np.diff(days, prepend=-1)],
        daily_variance * lengths / step**2,
        days,
        derived(problem).forecast[days, None] * np.exp(levels),
        float(step),
        physics.paid_share / arrays.growth[days],
        np.array([purchase_price(physics, 0.0, size) for size in capacities]) / physics.paid_share,
        (costs.shape[1] - 1) * gone**physics.fade_exponent,
        physics.salvage_per_health * arrays.discounts[1] / arrays.growth[days[-1]],
        late_starts,
        early_ends,
    )
    return plan, periods

"""The slow recursion on (size, health, level of the battery price), one period of the plan at a time:

    K(h, x) = min_λ cost_λ + γ·E[ M'(h - wear_λ, x') ]      keep the battery through the period
    M(h, x) = min( K(h, x), the best purchase at level x )

The level x is the log of the quote over its forecast, a random walk on a grid. Health is
interpolated on the plan's coarse nodes, so the value is an estimate. It is a cost less that of
never having a battery. Money is counted at the tariff's listed prices, so where those rise, the
discount is that much weaker and batteries that much cheaper. What a period saves and wears depends on
the capacity that fade has left.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import WEEK, YEAR, Problem, derived, purchase_price
from longcycle.envs._support import kernel, lean_kernel, vector_kernel
from longcycle.policies._adaptive.trials import Trials
from longcycle.policies._core import SolverSettings
from longcycle.policies._plans import NODES, Plan, empty_plan, period_days, period_on, wear_code

_LEVELS = 101
_FEW_LEVELS = 61  # for settings with fewer wear prices than the default
_WEAR_LEVELS = 21
_DEVIATIONS = 3.5  # the levels span this many of the last day's standard deviations, each way,
_LEAST_REACH = math.log(6)  # or this, so that the price to buy below is found even far from the forecast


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
    fades: np.ndarray  # by node: its place among the fades
    salvage_per_health: float  # discounted to the last day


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
    idle = [(0, 0), (0, 0), (0, 1), (0, 0)]  # one more choice, beyond the dearest wear
    costs, wears = np.pad(trials.costs, idle), np.pad(trials.wears, idle)
    wears += physics.ageing_per_kwh * capacities[:, None, None, None]
    lengths = np.diff(days, prepend=0)
    billed = _period_sums(costs, class_of_day, days, discount[1:])
    opening_growth = np.exp(arrays.daily_escalation * np.r_[-1, days[:-1]])
    upkept = (
        np.array([arrays.discounts[1 : length + 1].sum() for length in np.diff(days, prepend=-1)])
        / opening_growth
    )
    gone = 1 - np.linspace(0, 1, NODES) ** 2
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
    )
    return plan, periods


@lean_kernel
def _fill(out: np.ndarray, value: float) -> None:
    """These three are loops because numba's own array operations are slow, to compile and to run."""
    for level in range(len(out)):
        out[level] = value


@lean_kernel
def _copy(values: np.ndarray, out: np.ndarray) -> None:
    for level in range(len(out)):
        out[level] = values[level]


@lean_kernel
def _lower(out: np.ndarray, ceilings: np.ndarray) -> None:
    for level in range(len(out)):
        out[level] = min(out[level], ceilings[level])


@vector_kernel
def _diffuse(values: np.ndarray, up: float, down: float, scale: float, out: np.ndarray) -> None:
    """One move of the level, for each row. At the ends it stays."""
    top = values.shape[1] - 1
    for row in range(len(values)):
        here, there = values[row], out[row]
        middle, above, target = here[1:], here[2:], there[1:]
        for level in range(top - 1):
            target[level] = scale * ((1 - up - down) * middle[level] + up * above[level] + down * here[level])
        there[0] = scale * (here[0] + up * (here[min(1, top)] - here[0]))
        there[top] = scale * (here[top] + down * (here[max(top - 1, 0)] - here[top]))


@kernel
def _expect(periods: Periods, period: int, values: np.ndarray, out: np.ndarray) -> None:
    """The discounted mean over the period's moves, which keep the mean quote on its forecast."""
    moves = 2 * int(periods.variances[period]) + 1  # odd, so the last one lands in `out`
    up = periods.variances[period] / moves / (1 + math.exp(periods.level_step))
    down, scale = up * math.exp(periods.level_step), periods.discounts[period] ** (1 / moves)
    for _ in range(moves):
        _diffuse(values, up, down, scale, out)
        values, out = out, values


@vector_kernel
def _keep(
    later: np.ndarray,
    dead_now: np.ndarray,
    share: float,
    fade: float,
    costs: np.ndarray,
    wears: np.ndarray,
    life: float,
    out: np.ndarray,
) -> None:
    """K for a battery with `share` of its `life` left. One that dies on the way is replaced then."""
    for level in range(len(out)):
        out[level] = 1e200
    fresher, staler, onward = int(fade), math.ceil(fade), fade - int(fade)
    for choice in range(costs.shape[1]):
        cost = costs[fresher, choice] + onward * (costs[staler, choice] - costs[fresher, choice])
        left = (
            share
            - (wears[fresher, choice] + onward * (wears[staler, choice] - wears[fresher, choice])) / life
        )
        if left >= 0:
            node = min(int((NODES - 1) * math.sqrt(left)), NODES - 2)
            weight = (left * (NODES - 1) ** 2 - node * node) / (2 * node + 1)
            low, high = later[node], later[node + 1]
        else:
            weight = share / (share - left)
            low, high, cost = dead_now, later[0], cost * weight
        for level in range(len(out)):
            out[level] = min(out[level], cost + low[level] + weight * (high[level] - low[level]))


@lean_kernel
def _highest_quote(kept: np.ndarray, offers: np.ndarray, bought: np.ndarray, quotes: np.ndarray) -> float:
    """Where buying stops being better than keeping. `bought` is what a unit of quote adds to each offer."""
    level = len(kept) - 1
    while level > 0 and offers[level] >= kept[level]:
        level -= 1
    gain = kept[level] - offers[level]
    if gain <= 0 or level == len(kept) - 1:  # off the grid: take the future as at the nearest level
        return quotes[level] + gain / bought[level]
    loss = offers[level + 1] - kept[level + 1]
    back = loss / (gain + loss)
    if level + 2 < len(kept):  # the gain is only that of not waiting a period, so also follow the loss down
        rise = (offers[level + 2] - kept[level + 2] - loss) * quotes[level] / quotes[level + 1]
        back = min(back, loss / rise) if rise > 0 else back
    return quotes[level + 1] - back * (quotes[level + 1] - quotes[level])


@kernel
def _note(
    plan: Plan, periods: Periods, period: int, kept: np.ndarray, offers: np.ndarray, bought: np.ndarray
) -> None:
    """Fill the plan's tables for the day on which `period` ends. The last row of `kept` has no battery."""
    sizes, levels = len(plan.capacities), kept.shape[2]
    for size in range(sizes + 1):
        for node in range(NODES):
            quotes = periods.quotes[period]
            plan.buy_below[period, size, node] = _highest_quote(kept[size, node], offers, bought, quotes)
    for size in range(plan.after_purchase.shape[2]):
        for level in range(levels):
            plan.after_purchase[period, level, size] = (
                periods.extras[size] + kept[size, NODES - 1, level] / periods.weights[period]
            )
    slot = period_on(periods.days[period], plan.wear_stride, len(plan.forecast))
    for index in range(plan.wear_codes.shape[1] if slot >= 0 else 0):
        level = index * (levels - 1) // max(plan.wear_codes.shape[1] - 1, 1)
        for size in range(sizes):
            per_square = plan.lifetime_throughput * plan.capacities[size] / (NODES - 1) ** 2
            for node in range(NODES):
                low, high = max(node - 1, 0), min(node + 1, NODES - 1)
                fall = min(kept[size, low, level], offers[level]) - min(
                    kept[size, high, level], offers[level]
                )
                plan.wear_codes[slot, index, size, node] = wear_code(
                    plan, fall / (per_square * (high**2 - low**2))
                )


@kernel
def _keep_size(
    plan: Plan,
    periods: Periods,
    period: int,
    size: int,
    nodes: range,
    later: np.ndarray,
    dead: np.ndarray,
    out: np.ndarray,
) -> None:
    """K for some `nodes` of one size, as `period` ends. After the last there is only the salvage value."""
    life = plan.lifetime_throughput * plan.capacities[size]
    for node in nodes:
        share = (node / (NODES - 1)) ** 2
        if period == len(periods.days) - 1:
            _fill(out[node], -periods.salvage_per_health * life * share)
        else:
            costs, wears = periods.costs[period + 1, size], periods.wears[period + 1, size]
            _keep(later, dead, share, periods.fades[node], costs, wears, life, out[node])


@kernel
def _best_purchases(
    plan: Plan,
    periods: Periods,
    period: int,
    sizes: np.ndarray,
    kept: np.ndarray,
    offers: np.ndarray,
    bought: np.ndarray,
) -> None:
    """By level, the least cost to go of buying one of the `sizes`, and what a unit of quote adds to it."""
    for level in range(len(offers)):
        offers[level] = np.inf
        for row in range(len(sizes)):
            per_quote = periods.weights[period] * plan.capacities[sizes[row]]
            rest = periods.weights[period] * periods.extras[sizes[row]] + kept[row, NODES - 1, level]
            total = periods.quotes[period, level] * per_quote + rest
            if total < offers[level]:
                offers[level], bought[level] = total, per_quote


@kernel
def recurse_on_levels(
    plan: Plan, periods: Periods, sizes: np.ndarray, offered: int, start_row: int, start: float, fill: bool
) -> float:
    """The value on day 0. Of the indices `sizes`, the first `offered` can be bought.

    The battery in place is `sizes[start_row]`, and has the share `start` of its health left.
    With `fill`, `sizes` must be all of the plan's, and its tables are written.
    """
    count, levels = len(sizes), periods.quotes.shape[1]
    kept, later = np.zeros((count + 1, NODES, levels)), np.zeros((count + 1, NODES, levels))
    offers, bought, dead = np.empty(levels), np.empty(levels), np.empty(levels)
    no_battery, new, used = later[0, 0], range(NODES - 1, NODES), range(1, NODES - 1)
    for period in range(len(periods.days) - 1, -1, -1):
        for row in range(count):  # new batteries first: what a dying one is worth depends on the offers
            _keep_size(plan, periods, period, sizes[row], new, later[row], later[row, 0], kept[row])
        _best_purchases(plan, periods, period, sizes[:offered], kept, offers, bought)
        _copy(no_battery, dead)
        _lower(dead, offers)
        for row in range(count):
            _keep_size(plan, periods, period, sizes[row], used, later[row], dead, kept[row])
            _copy(no_battery, kept[row, 0])
        for node in range(NODES):
            _copy(no_battery, kept[count, node])
        if fill:
            _note(plan, periods, period, kept, offers, bought)
        for row in range(count):
            for node in range(NODES):
                _lower(kept[row, node], offers)
            _expect(periods, period, kept[row], later[row])
    size = sizes[start_row]
    life = plan.lifetime_throughput * plan.capacities[size]
    fade = periods.fades[round((NODES - 1) * math.sqrt(start))]
    _keep(
        later[start_row], no_battery, start, fade, periods.costs[0, size], periods.wears[0, size], life, dead
    )
    return dead[levels // 2] / periods.discounts[0]

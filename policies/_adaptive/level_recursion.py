"""The slow recursion on (size, health, level of the battery price), one period of the plan at a time:

    K(h, x) = min_λ cost_λ + γ·E[ M'(h - wear_λ, x') ]      keep the battery through the period
    M(h, x) = min( K(h, x), the best purchase at level x )

The level x is the log of the quote over its forecast, a random walk on a grid. Health is
interpolated between nodes, so the value is an estimate. It is a cost less that of
never having a battery. Money is counted at the tariff's listed prices, so where those rise, the
discount is that much weaker and batteries that much cheaper. What a period saves and wears depends on
the capacity that fade has left.
"""

import math

import numpy as np

from longcycle.envs._support import kernel, lean_kernel, vector_kernel
from longcycle.policies._adaptive.periods import Periods
from longcycle.policies._plans import NODES, Plan, period_on, wear_code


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
    dead: np.ndarray,
    share: float,
    fade: float,
    costs: np.ndarray,
    wears: np.ndarray,
    life: float,
    out: np.ndarray,
) -> None:
    """K for a battery with `share` of its `life` left. One that dies on the way may be replaced then.

    The two rows of `dead` are the cost to go after a death as the period begins, and as it ends.
    """
    top = len(later) - 1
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
            node = min(int(top * math.sqrt(left)), top - 1)
            weight = (left * top**2 - node * node) / (2 * node + 1)
            low, high = later[node], later[node + 1]
        else:
            weight = share / (share - left)
            low, high, cost = dead[0], dead[1], cost * weight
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
    plan: Plan, periods: Periods, period: int, kept: np.ndarray, offered: np.ndarray, bought: np.ndarray
) -> None:
    """Fill the plan's tables for the day on which `period` ends. The last row of `kept` has had no battery.

    The two rows of `offered` and of `bought` are for a replacement, and for a first purchase.
    """
    sizes, levels, offers = len(plan.capacities), kept.shape[2], offered[0]
    top = kept.shape[1] - 1
    every = top // (NODES - 1)  # of these nodes, the plan keeps one in so many
    for size in range(sizes + 1):
        quotes, first = periods.quotes[period], int(size == sizes)
        for node in range(NODES):
            plan.buy_below[period, size, node] = _highest_quote(
                kept[size, every * node], offered[first], bought[first], quotes
            )
    for size in range(plan.after_purchase.shape[2]):
        for level in range(levels):
            plan.after_purchase[period, level, size] = (
                periods.extras[size] + kept[size, top, level] / periods.weights[period]
            )
    slot = period_on(periods.days[period], plan.wear_stride, len(plan.forecast))
    for index in range(plan.wear_codes.shape[1] if slot >= 0 else 0):
        level = index * (levels - 1) // max(plan.wear_codes.shape[1] - 1, 1)
        for size in range(sizes):
            per_square = plan.lifetime_throughput * plan.capacities[size] / top**2
            for node in range(NODES):
                low, high = max(every * node - 1, 0), min(every * node + 1, top)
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
        share = (node / (len(out) - 1)) ** 2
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
    """By level, the least cost to go of buying one of the `sizes`, and what a unit of quote adds to it.

    Row 0 of each is for a replacement, and row 1 for a first purchase.
    """
    for level in range(offers.shape[1]):
        offers[0, level] = offers[1, level] = np.inf
        for row in range(len(sizes)):
            per_quote = periods.weights[period] * plan.capacities[sizes[row]]
            rest = periods.weights[period] * periods.extras[sizes[row]] + kept[row, -1, level]
            total = periods.quotes[period, level] * per_quote + rest
            for first in range(2):
                total += first * periods.late_starts[period, sizes[row]]
                if total < offers[first, level]:
                    offers[first, level], bought[first, level] = total, per_quote


@lean_kernel
def _after_death(no_battery: np.ndarray, offers: np.ndarray, early_end: float, out: np.ndarray) -> None:
    """The rows that `_keep` reads. `early_end` is lost unless the battery is replaced."""
    for level in range(len(offers)):
        out[0, level] = min(no_battery[level] + early_end, offers[level])
        out[1, level] = no_battery[level] + (out[0, level] - min(no_battery[level], offers[level]))


@kernel
def recurse_on_levels(
    plan: Plan, periods: Periods, sizes: np.ndarray, offered: int, start_row: int, start: float, fill: bool
) -> float:
    """The value on day 0. Of the indices `sizes`, the first `offered` can be bought.

    The battery in place is `sizes[start_row]`, and has the share `start` of its health left.
    With `fill`, `sizes` must be all of the plan's, and its tables are written.
    """
    count, nodes, levels = len(sizes), len(periods.fades), periods.quotes.shape[1]
    kept, later = np.zeros((count + 1, nodes, levels)), np.zeros((count + 1, nodes, levels))
    offers, bought, dead = np.empty((2, levels)), np.empty((2, levels)), np.empty((2, levels))
    no_battery, none_yet = later[0, 0], later[count, 0]
    new, used = range(nodes - 1, nodes), range(1, nodes - 1)
    for period in range(len(periods.days) - 1, -1, -1):
        _after_death(no_battery, no_battery, 0.0, dead)
        for row in range(count):  # new batteries first: what a dying one is worth depends on the offers
            _keep_size(plan, periods, period, sizes[row], new, later[row], dead, kept[row])
        _best_purchases(plan, periods, period, sizes[:offered], kept, offers, bought)
        for row in range(count):
            _after_death(no_battery, offers[0], periods.early_ends[period, sizes[row]], dead)
            _keep_size(plan, periods, period, sizes[row], used, later[row], dead, kept[row])
            _copy(no_battery, kept[row, 0])
        for node in range(nodes):
            _copy(none_yet, kept[count, node])
        if fill:
            _note(plan, periods, period, kept, offers, bought)
        for row in range(count):
            for node in range(nodes):
                _lower(kept[row, node], offers[0])
            _expect(periods, period, kept[row], later[row])
        _lower(kept[count, 0], offers[1])
        _expect(periods, period, kept[count, :1], later[count, :1])
    if start == 0:
        return none_yet[levels // 2] / periods.discounts[0]
    size, values = sizes[start_row], kept[0, 0]
    life = plan.lifetime_throughput * plan.capacities[size]
    fade = periods.fades[round((nodes - 1) * math.sqrt(start))]
    _after_death(no_battery, no_battery, 0.0, dead)
    _keep(later[start_row], dead, start, fade, periods.costs[0, size], periods.wears[0, size], life, values)
    return values[levels // 2] / periods.discounts[0]

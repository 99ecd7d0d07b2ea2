"""The paper's own price recursion, for `solver=paper`:

    V_d(h) = max_λ [ L_d(λ) - λ·h + min_h' ( λ·h' + E_quote min(γ·V_{d+1}(h' - ageing), the best purchase) ) ]

V is a maximum of a few lines, so it needs no health grid: between the points where two of them
cross, the bracket is concave in h'. Rounding V's slopes to the few prices every day is what makes
this value loose. It is a cost less that of never having a battery.
"""

import numpy as np

from longcycle.envs._model import derived
from longcycle.envs._support import called_kernel, kernel
from longcycle.policies._decomposition.market import Market, best_offers, buy_below, market_of, to_quote_terms
from longcycle.policies._dispatch import DayModel, PricedDays
from longcycle.policies._plans import NODES, Plan, empty_plan, node_health, period_on, wear_code


@called_kernel
def _highest(heights: np.ndarray, prices: np.ndarray, health: float) -> tuple[float, float]:
    """V, and the wear price of its line."""
    best = 0
    for line in range(len(prices)):
        if heights[line] - prices[line] * health > heights[best] - prices[best] * health:
            best = line
    return heights[best] - prices[best] * health, prices[best]


@kernel
def _recurse(
    plan: Plan,
    market: Market,
    costs: np.ndarray,
    type_of_day: np.ndarray,
    wear_prices: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The heights of day 0's lines, and its value with no battery."""
    sizes, lines, days = len(plan.capacities), len(wear_prices), len(type_of_day)
    heights, prices, no_battery = np.zeros((sizes, lines)), np.full(lines, market.salvage_per_health), 0.0
    offers, after = np.empty(market.quotes.shape[1]), np.empty(plan.after_purchase.shape[2])
    for day in range(days - 1, -1, -1):
        period, today = period_on(day, plan.stride, days), np.full((sizes, lines), np.inf)
        for size in range(len(after)):
            new = _highest(heights[size], prices, node_health(plan, size, NODES - 1))[0]
            after[size] = market.paid[day] * market.extras[size] + market.discount * new
            if period >= 0:
                plan.after_purchase[period, 0, size] = after[size]
        for node in range(NODES if period >= 0 else 0):
            plan.buy_below[period, sizes, node] = buy_below(plan, after, market.discount * no_battery)
        no_battery = best_offers(plan, market.quotes[day], after, market.discount * no_battery, offers)
        for size in range(sizes):
            own, full = heights[size], node_health(plan, size, NODES - 1)
            ageing = market.ageing_per_kwh * plan.capacities[size]
            corners = [0.0, ageing, full]
            for first in range(lines):
                for second in range(first):
                    if prices[first] != prices[second]:
                        crossing = (own[first] - own[second]) / (prices[first] - prices[second])
                        corners.append(min(max(crossing + ageing, 0.0), full))
            for closing in corners:
                kept, renewed = market.discount * _highest(own, prices, max(closing - ageing, 0.0))[0], 0.0
                for offer in offers:
                    renewed += min(kept, offer) / len(offers)
                for line in range(lines):
                    total = costs[size, line, type_of_day[day]] + wear_prices[line] * closing + renewed
                    today[size, line] = min(today[size, line], total)
            for node in range(NODES if period >= 0 else 0):
                health = node_health(plan, size, node)
                kept = market.discount * _highest(own, prices, max(health - ageing, 0.0))[0]
                plan.buy_below[period, size, node] = buy_below(plan, after, kept)
                plan.wear_codes[period, 0, size, node] = wear_code(
                    plan, _highest(today[size], wear_prices, health)[1]
                )
        heights, prices = today, wear_prices
    return heights, no_battery


def fenchel(model: DayModel, priced: PricedDays) -> tuple[Plan, float]:
    """The plan, and the value of the starting state."""
    problem, wear_prices = model.problem, priced.thresholds.wear_prices
    plan, costs = empty_plan(problem, wear_prices[-1]), priced.costs - model.bills[model.types[:, 0]]
    market = market_of(problem)
    heights, value = _recurse(plan, market, costs, model.type_of_day, wear_prices)
    to_quote_terms(plan, market)
    if derived(problem).start_health_kwh > 0:
        value = (heights[derived(problem).start_size] - wear_prices * derived(problem).start_health_kwh).max()
    return plan, float(value)

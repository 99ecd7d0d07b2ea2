"""The paper's price recursion to the letter: the supremum is over the tabulated wear prices alone.

    V_d(h) = max_λ  L(λ) - λ·h + min_h' [ λ·h' + E min(γ·V_{d+1}(h' - ageing), the best purchase) ]

The solver interpolates L between those prices, which gives a higher value. Here V is a maximum of
one line for each price, so the inner minimum lies at an end or where two lines cross: no grid is needed.
"""

import numpy as np

from longcycle.policies._day_model import DayModel
from longcycle.policies._decomposition._solvers import no_battery_cost
from longcycle.policies._thresholds import PricedDays


def _highest(heights: np.ndarray, slopes: np.ndarray, health: np.ndarray) -> np.ndarray:
    """The maximum of each size's lines, at each of its healths."""
    return (heights[:, None] - slopes * health[..., None]).max(axis=2)


def value_on_tabulated_prices(model: DayModel, priced: PricedDays) -> float:
    problem, prices = model.problem, priced.thresholds.wear_prices
    physics, sizes, discount = problem._physics, problem._capacities, problem._discounts[1]
    costs, offered = priced.costs - model.bills[model.types[:, 0]], len(problem.battery.sizes_kwh)
    new, ageing = physics.lifetime_throughput * sizes[:, None], physics.ageing_per_kwh * sizes[:, None]
    one, other = np.triu_indices(len(prices), 1)
    heights, slopes = np.zeros(costs.shape[:2]), np.full(len(prices), physics.salvage_per_health)
    without = 0.0
    for day in reversed(range(problem.days)):
        bought = physics.fixed_cost + discount * _highest(heights, slopes, new)[:, 0]
        offers = (problem._quote_laws[day, :, None] * sizes + bought)[:, :offered].min(axis=1)
        crossings = (heights[:, one] - heights[:, other]) / (prices[one] - prices[other])
        health = np.clip(np.hstack([0 * new, ageing, crossings + ageing, new]), 0, new)
        kept = discount * _highest(heights, slopes, np.maximum(health - ageing, 0))
        renewed = np.minimum(kept[..., None], offers).mean(axis=2)
        conjugate = (prices[:, None] * health[:, None] + renewed[:, None]).min(axis=2)
        heights, slopes = costs[:, :, model.type_of_day[day]] + conjugate, prices
        without = np.minimum(discount * without, offers).mean()
    if problem._start_health_kwh > 0:
        size = list(sizes).index(problem.battery.installed_kwh)
        without = (heights[size] - slopes * problem._start_health_kwh).max()
    return no_battery_cost(problem) + float(without)

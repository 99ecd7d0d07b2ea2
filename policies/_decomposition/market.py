"""The end of a day, as the white-noise recursions see it: quotes, offers and the price to buy below.

The recursions count each day's money in units of that day's escalation. Every day then has the
tariff's listed prices, and the daily discount factor includes the escalation, so it may exceed 1.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, derived, purchase_price
from longcycle.envs._support import called_kernel
from longcycle.policies._plans import Plan, period_days


class Market(NamedTuple):
    paid: np.ndarray  # by day: what a unit of a purchase's list price costs
    quotes: np.ndarray  # as paid, by day, increasing and equally likely
    extras: np.ndarray  # by size on offer: the list price of all but quote × size
    discount: float
    salvage_per_health: float
    ageing_per_kwh: float
    cycle_per_kwh: float


def cycle_wear(problem: Problem) -> float:
    """The wear of filling and emptying a battery, for each kWh of capacity."""
    physics = derived(problem).physics
    return physics.usable_fraction * (1 / physics.charge_efficiency + physics.discharge_efficiency)


def market_of(problem: Problem) -> Market:
    physics, growth = derived(problem).physics, derived(problem).growth
    paid, listed = physics.paid_share / growth[:-1], physics._replace(paid_share=1.0)
    return Market(
        paid,
        paid[:, None] * np.sort(derived(problem).quote_laws, axis=1),
        np.array([purchase_price(listed, 0.0, size) for size in problem.battery.sizes_kwh]),
        derived(problem).price_weights[1],
        physics.salvage_per_health / growth[-1],
        min(physics.ageing_per_kwh, physics.lifetime_throughput),
        cycle_wear(problem),
    )


def to_quote_terms(plan: Plan, market: Market) -> None:
    """Rescale a finished plan, whose policy compares it with quotes as they are listed."""
    paid = market.paid[period_days(plan), None, None]
    plan.buy_below[:] /= paid
    plan.after_purchase[:] /= paid


@called_kernel
def best_offers(
    plan: Plan, quotes: np.ndarray, after_purchase: np.ndarray, kept: float, offers: np.ndarray
) -> float:
    """Fill in the cost to go of the best purchase at each quote. Return the mean of min(kept, that)."""
    mean = 0.0
    for atom in range(len(offers)):
        offers[atom] = np.inf
        for size in range(len(after_purchase)):
            offers[atom] = min(offers[atom], quotes[atom] * plan.capacities[size] + after_purchase[size])
        mean += min(kept, offers[atom]) / len(offers)
    return mean


@called_kernel
def buy_below(plan: Plan, after_purchase: np.ndarray, kept: float) -> float:
    """The highest quote at which some size is better than a cost to go of `kept`."""
    price = -np.inf
    for size in range(len(after_purchase)):
        price = max(price, (kept - after_purchase[size]) / plan.capacities[size])
    return price

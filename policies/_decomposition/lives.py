"""An upper bound from whole lives. A battery follows a duty from day a to day b, then idles:

    I_d = upkeep + K_d                                       from a morning, with the battery idle
    K_d = E_quote min( I_{d+1}, the best purchase )          from an evening
    a purchase on day a - 1 = its price + min over duties and b of [ life(a, b) + K_{b-1} ]

A life's cost includes what it may lose by running out of health before b. All is in present value, and
less the cost of never having a battery. The numbered steps are those of `docs/bounds.md`.
"""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Problem, State, derived
from longcycle.envs._support import called_kernel, lean_kernel
from longcycle.policies._decomposition.duty import BILL, SPREAD, WEAR, Duties, Duty
from longcycle.policies._decomposition.market import Market, market_of
from longcycle.policies._plans import Plan, PricedDispatch, period_days, wear_price

_MOST_LIVES = 8  # that get duties of their own
_AROUND = np.exp(0.03 * np.array([-4, -2, -1, 0, 1, 2, 4]))  # times the plan's wear price


class _Terms(NamedTuple):
    """What lives have in common."""

    capacities: np.ndarray
    lifetime_throughput: float
    weights: np.ndarray  # today's worth of a listed price, by day
    loss_per_kwh: float  # the most that a kWh of wear can save, at listed prices, if charged and discharged
    filling: float  # the wear of filling a kWh of capacity
    upkeep: np.ndarray  # by day: of a kWh of capacity, from that day to the horizon
    market: Market


@called_kernel
def _excess_wear(terms: _Terms, duty: Duty, health: float, first: int, end: int) -> float:
    """At least the expected wear of these days, less the health that ageing leaves for it."""
    ageing = terms.market.ageing_per_kwh * terms.capacities[duty.size] * (end - first - 1)
    return duty.from_empty[first, WEAR] - duty.least[end, WEAR] + ageing - health


@called_kernel
def _life(terms: _Terms, duty: Duty, health: float, first: int, end: int) -> float:
    """Steps 3 and 4: at least the expected cost of days `first` to `end` - 1, from an empty store."""
    capacity = terms.capacities[duty.size]
    excess = _excess_wear(terms, duty, health, first, end) + terms.filling * capacity
    variance = max(duty.from_empty[first, SPREAD] - duty.least[end, SPREAD], 0.0)
    overshoot = (math.sqrt(variance + excess * excess) + excess) / 2
    lost = terms.loss_per_kwh * max(terms.weights[first], terms.weights[end - 1]) * overshoot
    upkeep = capacity * (terms.upkeep[first] - terms.upkeep[end])
    return duty.from_empty[first, BILL] - duty.least[end, BILL] + lost + upkeep


@called_kernel
def _worn_out(terms: _Terms, duty: Duty, health: float, first: int) -> int:
    """An end at which the expected wear first passes the health, or else the horizon."""
    low, high = first + 1, len(terms.weights) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if _excess_wear(terms, duty, health, first, middle) > 0 else (middle + 1, high)
        )
    return low


@called_kernel
def _best_life(terms: _Terms, duty: Duty, health: float, first: int, evenings: np.ndarray) -> float:
    """The cost to go of a battery on this duty. Any end is feasible; most are tried near its death."""
    days, capacity = len(terms.weights) - 1, terms.capacities[duty.size]
    left = -_excess_wear(terms, duty, health, first, days) - terms.market.ageing_per_kwh * capacity
    salvage = terms.weights[days] * terms.market.salvage_per_health * max(left, 0.0)
    best = _life(terms, duty, health, first, days) - salvage
    death, apart = _worn_out(terms, duty, health, first), 0
    while apart < death - first:
        for end in (death - apart, min(death + apart, days)):
            best = min(best, _life(terms, duty, health, first, end) + evenings[end - 1])
        apart += 1 + apart // 2
    return best


@called_kernel
def _evening(terms: _Terms, day: int, new: np.ndarray, idle: np.ndarray, out: np.ndarray) -> None:
    """Step 5: K for each idle battery, given the cost to go of a `new` one of each size."""
    market = terms.market
    for quote in market.quotes[day]:
        offer = np.inf
        for size in range(len(market.extras)):
            price = quote * terms.capacities[size] + market.paid[day] * market.extras[size]
            offer = min(offer, terms.weights[day] * price + new[size])
        for size in range(len(idle)):
            out[size] += min(idle[size], offer) / market.quotes.shape[1]


@lean_kernel
def _recurse(
    terms: _Terms,
    sizes: np.ndarray,
    sums: np.ndarray,
    evenings: np.ndarray,
    idle: np.ndarray,
    new: np.ndarray,
) -> None:
    """Fill in K by day and size, no battery last. `idle` and `new` go from the horizon back to day 0.

    `sizes` and `sums` are the duties' fields, stacked.
    """
    for day in range(len(evenings) - 1, -1, -1):
        _evening(terms, day, new, idle, evenings[day])
        idle[len(new)] = evenings[day, len(new)]
        for size in range(len(new)):
            upkeep = terms.capacities[size] * (terms.upkeep[day] - terms.upkeep[day + 1])
            idle[size] = new[size] = upkeep + evenings[day, size]
        for number, size in enumerate(sizes):
            duty = Duty(size, sums[number, 0], sums[number, 1])
            health = terms.lifetime_throughput * terms.capacities[size]
            new[size] = min(new[size], _best_life(terms, duty, health, day, evenings[:, size]))


def _terms_of(problem: Problem) -> _Terms:
    arrays, physics = derived(problem), derived(problem).physics
    round_trip = physics.charge_efficiency * physics.discharge_efficiency
    return _Terms(
        arrays.capacities,
        physics.lifetime_throughput,
        arrays.price_weights,
        arrays.prices.price.max() * round_trip / (1 + round_trip),
        physics.usable_fraction / physics.charge_efficiency,
        physics.upkeep_per_kwh * np.append(np.cumsum(arrays.discounts[-2::-1])[::-1], 0),
        market_of(problem),
    )


def _next_purchase(problem: Problem, plan: Plan, earliest: int) -> tuple[int, int]:
    """The first day and the size of the next battery, if the plan is shown the lowest quotes."""
    days = period_days(plan)
    quotes = derived(problem).quote_laws[days].min(axis=1)
    for period in np.flatnonzero((days >= earliest) & (quotes < plan.buy_below[:, -1, 0]))[:1]:
        after = plan.after_purchase[period, 0]
        return int(days[period]) + 1, int((quotes[period] * plan.capacities[: len(after)] + after).argmin())
    return problem.days, 0


def _likely_duties(problem: Problem, terms: _Terms, priced: PricedDispatch, nodes: int) -> list[Duty]:
    """Those near what the price policy does. The choice makes the bound tight, and any is valid."""
    make, plan, duties = Duties(problem, priced.thresholds, nodes), priced.plan, []

    def add_life(first: int, size: int, health: float) -> int:
        state = State(first, 0, 0.0, 0.0, 0.0, 0.0, health, plan.capacities[size], 0.0)
        planned = wear_price(plan, size, state) * terms.weights[first]
        own = [make.at(size, near) for near in np.unique(planned * _AROUND)]
        duties.extend(own)
        return _worn_out(terms, own[len(own) // 2], health, first)

    health = derived(problem).start_health_kwh
    end = add_life(0, derived(problem).start_size, health) if health > 0 else 0
    first, size = _next_purchase(problem, plan, end - 1)
    while first < problem.days:
        end = add_life(first, size, terms.lifetime_throughput * terms.capacities[size])
        first, size = _next_purchase(problem, plan, max(end - 1, first + problem.days // _MOST_LIVES))
    return duties


def cost_of_lives(problem: Problem, priced: PricedDispatch, nodes: int) -> float:
    """At least the optimal cost, less that of never having a battery. `nodes` are the charge grid's."""
    arrays, terms = derived(problem), _terms_of(problem)
    duties = _likely_duties(problem, terms, priced, nodes)
    sizes = np.array([duty.size for duty in duties], np.int64)
    sums = np.array([duty[1:] for duty in duties]).reshape(len(duties), 2, problem.days + 1, 3)
    new = -terms.weights[-1] * terms.market.salvage_per_health * terms.lifetime_throughput * terms.capacities
    evenings, idle = np.zeros((problem.days, len(new) + 1)), np.zeros(len(new) + 1)
    _recurse(terms, sizes, sums, evenings, idle, new)
    size, health = arrays.start_size, arrays.start_health_kwh
    if health <= 0:
        return float(idle[-1])
    own = [duty for duty in duties if duty.size == size]
    return float(min(idle[size], *(_best_life(terms, duty, health, 0, evenings[:, size]) for duty in own)))

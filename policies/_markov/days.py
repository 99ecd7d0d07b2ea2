"""What a single day's energy must cost, with wear priced in and the stored energy carried over midnight.

Stored energy s counts as the money M(s) and as the health χ(s). A battery's effective health is
g = health + χ(s), and a day's effective wear Δ is the fall in g. For each wear price λ we find L such that

    E[ bill + λ·Δ + M(s) - M'(s') ] >= L,

whatever the policy and the opening s. M' is discounted by a day, and bills are less that with no battery.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import NO_LIMIT, Problem, derived, purchase_price
from longcycle.envs._support import threaded
from longcycle.policies._core import SolverSettings
from longcycle.policies._decomposition import carried_costs
from longcycle.policies._dispatch import Day, Store, solve_priced_days, store_of
from longcycle.policies._markov.bare import ChainDays
from longcycle.policies._markov.planes import HEIGHT, ROOM, Priced, day_back, month_end

_FIT_PRICES = 9
_PEAK_STEP = 4.0  # between the wear prices at which only peaks can pay
_WORTH_SHARES = (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)  # of the price at midnight


class DailyBounds(NamedTuple):
    """At the tariff's listed prices. Arrays but the first and third are by size."""

    wear_prices: np.ndarray
    costs: np.ndarray  # L by size, end of the usable energy (new, and under fade also worn), wear and type
    type_of_day: np.ndarray
    least_health: np.ndarray  # of χ
    most_health: np.ndarray
    credit: np.ndarray  # the most that M is below 0
    carry: np.ndarray  # the most that M' can exceed what L took it for


class Linear(NamedTuple):
    """One size, whose M and χ are in proportion to the stored energy. It is solved at mid-life."""

    store: Store
    ends: np.ndarray  # of the usable energy, less the store's
    money: float
    health: float

    def priced(self, wear_price: float, nodes: int) -> Priced:
        """With no peak to follow."""
        worth = self.money + wear_price * self.health
        return Priced(self.store, wear_price, worth, 0.0, np.zeros(1), NO_LIMIT, nodes)

    def day_cost(self, day: Day, wear_price: float, nodes: int) -> np.ndarray:
        """L at each end."""
        priced = self.priced(wear_price, nodes)
        line = day_back(priced, day, np.zeros(len(day.price), bool), month_end(priced))[:, 0]
        return line[HEIGHT] - line[ROOM] * self.ends


def usual_wear_price(problem: Problem) -> float:
    """What a new battery's health costs on average, at the tariff's listed prices."""
    arrays, size = derived(problem), float(np.median(derived(problem).capacities))
    paid = purchase_price(arrays.physics, float(arrays.forecast.mean()), size) / arrays.growth.mean()
    return float(paid / (size * problem.battery.lifetime_throughput))


def by_potentials(days: ChainDays, settings: SolverSettings) -> DailyBounds:
    """With the M and χ of the white-noise bound, which suit any shape of day but allow for no fade."""
    model = days.model
    settings = replace(model.affordable(settings), paper_shortcuts=False)
    settings = replace(settings, charge_points=settings.charge_points // 2 + 2)
    fitted = solve_priced_days(model, replace(settings, wear_prices=min(_FIT_PRICES, settings.wear_prices)))
    wear_prices, sizes = model.wear_prices(settings), range(len(derived(days.problem).capacities))
    found = threaded(lambda size: carried_costs(model, fitted, size, wear_prices), sizes)
    lines, costs = map(np.array, zip(*found, strict=True))
    potential, health = lines.reshape(len(sizes), 2, -1).swapaxes(0, 1)
    costs = (costs - days.energy_bills()[model.types[:, 0]])[:, None]
    limits = health.min(axis=1), health.max(axis=1), potential.max(axis=1), np.zeros(len(sizes))
    return DailyBounds(wear_prices, costs, model.type_of_day, *limits)


def linear_sizes(days: ChainDays) -> list[Linear]:
    """For each size, of a few worths of stored energy, the one that gives the usual day the highest bound."""
    problem, counts = days.problem, np.bincount(days.class_of_day)
    shares = np.unique([1.0, problem.battery.end_of_life_capacity])[::-1]
    usual, gain = min(usual_wear_price(problem), days.model.top_wear_price), problem.battery.charge_efficiency
    midnight = float(np.average([day.price[0] for day in days.days], weights=counts))
    worths = [(midnight / gain, 1 / gain), *((share * midnight, 0.0) for share in _WORTH_SHARES)]
    classes = days.class_of_day[:: max(problem.days // 120, 1) * 7 + 1]
    sample = [(days.days[own], share * usual) for own in classes for share in (0.3, 0.8)]

    def best(capacity_kwh: float) -> Linear:
        new = store_of(problem, capacity_kwh)
        store = new._replace(usable_kwh=new.usable_kwh * shares.mean())
        tried = [Linear(store, new.usable_kwh * shares - store.usable_kwh, *worth) for worth in worths]
        costs = [sum(size.day_cost(day, wear, 9).sum() for day, wear in sample) for size in tried]
        return tried[int(np.argmax(costs))]

    return [best(capacity) for capacity in derived(problem).capacities]


def by_linear_worths(days: ChainDays, sizes: list[Linear], settings: SolverSettings) -> DailyBounds:
    """Under fade or demand charges. With the latter, wear prices go on past those at which a cycle pays."""
    settings = replace(days.model.affordable(settings), paper_shortcuts=False)
    wear_prices, nodes = days.model.wear_prices(settings), settings.charge_points // 2 + 2
    highest = max(days.peak_prices(month).max(initial=0.0) for month in days.months[:13])
    highest = min(highest, _PEAK_STEP**2 * max(usual_wear_price(days.problem), wear_prices[-1]))
    if highest > wear_prices[-1]:
        count = min(int(np.ceil(np.log(highest / wear_prices[-1]) / np.log(_PEAK_STEP) - 1e-6)), 6)
        wear_prices = np.append(wear_prices, np.geomspace(wear_prices[-1], highest, count + 1)[1:])

    def of_size(size: Linear) -> np.ndarray:
        found = [[size.day_cost(day, wear, nodes) for day in days.days] for wear in wear_prices.tolist()]
        return np.moveaxis(np.array(found), 2, 0)

    usable = np.array([size.store.usable_kwh + size.ends[0] for size in sizes])
    money, health = np.transpose([(size.money, size.health) for size in sizes]) * usable
    carry = money * max(derived(days.problem).price_weights[1] - 1, 0.0)
    costs, nothing = np.array(list(threaded(of_size, sizes))), np.zeros(len(sizes))
    return DailyBounds(wear_prices, costs, days.class_of_day, nothing, health, nothing, carry)

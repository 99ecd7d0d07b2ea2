"""Weeks of hourly steps in whole kWh, and the best policy that moves whole kWh, by plain dynamic programming.

`best_cost` is written from the model's description alone. Its policy is feasible, so no bound lies above it.
"""

import datetime
from types import SimpleNamespace

import numpy as np
from policies.markov.trees import give_chain

from longcycle.envs import Battery, BatteryPrice, DemandCharge, Problem, Rate, Site, Tariff

UP, DOWN = 1.1, 0.9  # the quote's equally likely moves each night
MOST_LOAD = 5


def _day_back(case, day, size, values, weight):
    """`values` is by level, stored energy, health and peak, as the day ends."""
    stored, health, peak = np.ogrid[: size + 1, : values.shape[2], : values.shape[3]]
    gone = 1 - health / max(case.life * size, 1)
    usable = np.floor(size * (1 - case.fade * gone**case.exponent) + 1e-9).astype(int)
    stored, later = np.minimum(stored, usable), [values, values]
    for hour in reversed(range(24)):
        best = []
        for load, after in zip(case.atoms[case.classes[day], hour], later, strict=True):
            least = np.inf
            for charge in range(-size // 2, size // 2 + 1):
                allowed = (stored + charge >= 0) & (stored + charge <= usable) & (abs(charge) <= health)
                drawn = load + charge
                raised = np.maximum(peak, drawn * case.applies[hour])
                bill = drawn * (case.price[hour] if drawn > 0 else case.export) + case.demand * (
                    raised - peak
                )
                reached = after[:, (stored + charge).clip(0, size), (health - abs(charge)).clip(0), raised]
                least = np.minimum(least, np.where(allowed, weight * bill + reached, np.inf))
            best.append(least)
        later = [row[0] * best[0] + row[1] * best[1] for row in case.moves[hour]]
    return later[0]


def best_cost(case):
    days, peaks = len(case.classes), MOST_LOAD + 3 if case.demand else 1
    discounts = (1 + case.discount_rate) ** (-np.arange(days + 1) / 365)
    healths = {size: np.arange(case.life * size + 1)[:, None] for size in (0, 2, 4)}
    sold = -case.salvage / case.life * discounts[-1]
    values = {size: sold * own * np.ones((days, size + 1, 1, peaks)) for size, own in healths.items()}
    for day in reversed(range(days)):  # a level is the number of moves up, which day d's quote has made d of
        if day + 1 == days or case.classes[day] // 3 != case.classes[day + 1] // 3:
            values = {size: own[..., [0] * peaks] for size, own in values.items()}
        quotes = case.quote * UP ** np.arange(day + 1) * DOWN ** np.arange(day, -1, -1) * discounts[day]
        bought = np.minimum(*(size * quotes[:, None] + values[size][:, 0, -1] for size in (2, 4)))
        for size, health in healths.items():
            aged = values[size][:, :, (health[:, 0] - case.ageing * size // 2).clip(0)]
            evening = np.minimum(aged, bought[:, None, None])
            evening = (evening[1:] + evening[:-1]) / 2 if day else evening
            morning = _day_back(
                case, day, size, evening, discounts[day] * (1 + case.escalation) ** (day / 365)
            )
            values[size] = morning + discounts[day] * case.upkeep * size * (health > 0)
    return values[case.installed][0, 0, -1, 0]


def whole_instance(seed, days, lasting=False):
    """Its horizon crosses the end of a month, and its weekends may be quiet or not.

    A `lasting` battery serves for a week or two, with neither peaks nor fade.
    """
    rng, start = np.random.default_rng(seed), datetime.date(2027, 5, 1) - datetime.timedelta(days // 2)

    def maybe(chance, value):
        return value if rng.random() < chance else 0

    dates = [start + datetime.timedelta(day) for day in range(days)]
    low = rng.integers(-1, 3, (36, 6)).repeat(4, axis=1)
    atoms = np.stack([low, low + rng.integers(1, 4, (36, 24)) * (rng.random((36, 24)) < 0.4)], axis=-1)
    atoms[np.arange(36) % 3 > 0] //= rng.choice([1, 3])
    stays, prices, window = rng.uniform(0.5, 0.95, 2), rng.uniform(0.05, 0.4, 4), rng.choice([0, 8])
    moves = np.tile([[stays[0], 1 - stays[0]], [1 - stays[1], stays[1]]], (24, 1, 1))
    moves[0] = 0.5
    case = SimpleNamespace(
        classes=[3 * (date.month - 1) + max(day % 7 - 4, 0) for day, date in enumerate(dates)],
        atoms=atoms,
        moves=moves,
        price=prices.repeat(6),
        export=maybe(0.5, prices.min() / 2),
        demand=maybe(0.5, rng.uniform(0.2, 2)),
        life=int(rng.integers(3, 9)),
        ageing=maybe(0.4, 1),  # kWh a day, of a battery of 2 kWh
        fade=maybe(0.4, 0.5),
        exponent=rng.choice([0.5, 1, 2]),
        upkeep=maybe(0.4, rng.uniform(0, 0.05)),
        salvage=maybe(0.3, rng.uniform(0, 0.1)),
        installed=maybe(0.4, 4),
        quote=rng.uniform(0.1, 0.6),
        discount_rate=maybe(0.7, rng.choice([0.05, 3])),
        escalation=maybe(0.3, rng.uniform(-0.5, 0.9)),
    )
    if lasting:
        case.life, case.quote, case.demand, case.fade = 24, case.quote + 0.3, 0, 0
    case.applies = (np.arange(24) >= window) * bool(case.demand)
    battery = Battery(
        (2, 4),
        1,
        1,
        c_rate=0.5,
        usable_fraction=1,
        lifetime_throughput=case.life,
        calendar_life_years=2 * case.life / 365 if case.ageing else None,
        salvage_per_kwh=case.salvage,
        installed_kwh=case.installed,
        end_of_life_capacity=1 - case.fade,
        fade_exponent=case.exponent,
        upkeep_per_kwh_year=365 * case.upkeep,
    )
    tariff = Tariff(
        [Rate(price, (6 * n, 6 * n + 6)) for n, price in enumerate(prices)],
        case.export,
        demand_charges=[DemandCharge(case.demand, (window, 24))] * bool(case.demand),
        escalation=case.escalation,
    )
    site = Site(np.zeros((7, 24)))
    problem = Problem(site, battery, tariff, BatteryPrice(case.quote), days, case.discount_rate, start=start)
    give_chain(problem, atoms.astype(float), np.tile(moves, (36, 1, 1, 1)))
    return problem, case

"""Random small problems, each stated twice: for the package and for the programme."""

import datetime
import math
from itertools import pairwise

import numpy as np
from policies.hindsight.programme import Case, Charge

from longcycle.envs import Battery, BatteryPrice, Connection, DemandCharge, Problem, Rate, Site, Tariff
from longcycle.policies._hindsight import Stage

STEPS = np.array([13, 1, 10, 10, 2, 12])
HOURS = np.append(0, np.cumsum(STEPS)) / 2
CHANCES = {
    "demand": 0.75,
    "tiers": 0.2,
    "ratchet": 0.2,
    "minimum": 0.15,
    "net metering": 0.15,
    "curtail": 0.2,
    "import limit": 0.25,
    "export limit": 0.25,
    "escalation": 0.4,
    "fade": 0.2,
    "upkeep": 0.3,
    "costs": 0.4,
    "ageing": 0.25,
    "salvage": 0.2,
    "installed": 0.5,
}


def _battery(rng, tags, days):
    def maybe(tag, value, otherwise=0.0):
        return float(value) if tag in tags else otherwise

    return {
        "sizes_kwh": (10.0, 25.0),
        "charge_efficiency": rng.uniform(0.8, 1),
        "discharge_efficiency": rng.uniform(0.8, 1),
        "c_rate": float(rng.choice([0.1, 0.25, 1])),
        "power_kw": rng.choice([None, 5.0]),
        "usable_fraction": rng.uniform(0.7, 1),
        "lifetime_throughput": float(rng.choice([0.4, 1, 3]) * days),
        "calendar_life_years": maybe("ageing", rng.uniform(0.5, 4) * days / 365, None),
        "fixed_cost": maybe("costs", rng.uniform(0, 0.5)),
        "cost_per_kw": maybe("costs", rng.uniform(0, 0.1)),
        "incentive": maybe("costs", rng.uniform(0, 0.5)),
        "salvage_per_kwh": maybe("salvage", rng.uniform(0, 0.02) * days),
        "installed_kwh": maybe("installed", rng.choice([10, 18])),
        "installed_health": rng.uniform(0.3, 1),
        "end_of_life_capacity": maybe("fade", rng.uniform(0.6, 0.9), 1.0),
        "upkeep_per_kwh_year": maybe("upkeep", rng.uniform(0, 10)),
    }


def _charges(rng, tags, days):
    """For the programme, and for the package."""
    for first, last in [(0, 6), (3, 5), (1, 4)][: rng.integers(1, 4) * ("demand" in tags)]:
        price, ratchet = rng.uniform(0.02, 0.3) * days, rng.uniform(0.7, 1) * ("ratchet" in tags)
        tier = (rng.uniform(4, 16), price * rng.uniform(0.3, 2)) if "tiers" in tags else None
        applies = np.tile((first <= np.arange(6)) & (np.arange(6) < last), (days, 1))
        tiers = [{"above": tier[0], "price": tier[1]}] if tier else []
        stated = DemandCharge(price, (HOURS[first], HOURS[last]), tiers=tiers, ratchet=ratchet)
        yield Charge(price, applies, tier, ratchet), stated


def instance(seed, days, chances=CHANCES, volatility=0.0):
    """The problem, the case and the options that are on. The site's weeks open with the case's loads."""
    rng = np.random.default_rng(seed)
    tags = {tag for tag, chance in chances.items() if rng.random() < chance}
    load = rng.uniform(0, 4, (days, 6)) * np.where(STEPS < 3, 2.5, 1)
    load[:, 2] -= rng.choice([0, 4, 12])
    price = rng.uniform(0.02, 0.4, 6)
    export_price = price * rng.choice([0, 0.5, 1]) - 0.1 * ("curtail" in tags)
    metered = "net metering" in tags
    start = datetime.date(2027, rng.choice([2, 12]), 1) + datetime.timedelta(
        rng.choice([27, 30]) - days // 2 % 16.0
    )
    charges = list(_charges(rng, tags, days))
    case = Case(
        STEPS,
        load,
        np.tile(price, (days, 1)),
        np.tile(price if metered else export_price, (days, 1)),
        np.array([(start + datetime.timedelta(day)).month for day in range(days)]),
        rng.uniform(0.02, 0.15) * days * rng.uniform(0.7, 1.3, days),
        _battery(rng, tags, days),
        charges=[own for own, _ in charges],
        discount_rate=float(rng.choice([0, 0.05, 20])),
        escalation=rng.uniform(-0.5, 0.9) * ("escalation" in tags),
        fixed=rng.uniform(0, 3) * ("minimum" in tags),
        minimum=rng.uniform(2, 15) * days * ("minimum" in tags),
        net_metering=metered,
        import_kw=rng.uniform(4, 12) if "import limit" in tags else np.inf,
        export_kw=rng.uniform(0, 6) if "export limit" in tags else np.inf,
    )
    tariff = Tariff(
        [
            Rate(price[n], HOURS[n : n + 2].tolist(), export_price=None if metered else export_price[n])
            for n in range(6)
        ],
        demand_charges=[stated for _, stated in charges],
        fixed_per_month=case.fixed,
        minimum_per_month=case.minimum,
        net_metering=metered,
        escalation=case.escalation,
    )
    limits = (None if np.isinf(limit) else limit for limit in (case.import_kw, case.export_kw))
    problem = Problem(
        Site(np.tile(np.resize(load.repeat(STEPS, axis=1), (7, 48)), (4, 1))),
        Battery(**case.battery),
        tariff,
        BatteryPrice(case.quote.tolist(), (np.arange(days) / 365).tolist(), volatility),
        days,
        case.discount_rate,
        connection=Connection(*limits, curtail="curtail" in tags),
        start=start,
    )
    return problem, case, tags


def tree(ends, up, down):
    """Blocks that end on these days, for a level that moves by either factor each night."""
    stages, before = [], 0
    for start, end in pairwise([0, *ends]):
        nights, steps = end - 1, end - 1 - before
        moves = np.zeros((before + 1, nights + 1))
        for level, ups in np.ndindex(before + 1, steps + 1):
            moves[level, level + ups] = math.comb(steps, ups) / 2**steps
        levels = up ** np.arange(nights + 1) * down ** np.arange(nights, -1, -1)
        stages.append(Stage(slice(start, end), levels, moves))
        before = nights
    return stages

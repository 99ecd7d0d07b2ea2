"""`adaptive` beside every other policy, on random problems that it was not tuned on.

    python benchmarks/regret.py [--seed 0] [--problems 200] [--holdout 0]

It prints a line for each problem, and then the counts that docs/results.md gives. To look into one line,
make its problem with `random_problem(seed, number)`.
"""

import argparse
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from longcycle import policies
from longcycle.envs import (
    Battery,
    BatteryPrice,
    Connection,
    DemandCharge,
    Problem,
    Rate,
    Tariff,
    bundled_site,
)
from longcycle.envs._model import derived
from longcycle.experiments import evaluate

SITES = ("industrial", "office", "retail", "solar")
WORKING_DAYS, WEEKEND = ("mon", "tue", "wed", "thu", "fri"), ("sat", "sun")
SUMMER, WINTER = (5, 6, 7, 8, 9), (1, 2, 3, 4, 10, 11, 12)
SCENARIOS = 40
FEW_SCENARIOS = 6  # for `mpc`, which is slow, unless it seems to be ahead: it buys as `adaptive` does


def spread(rng, low, high):
    """A number between the two, uniform in its logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_rates(rng, low):
    start = int(rng.integers(11, 19))
    end, high = start + int(rng.integers(2, 6)), low * spread(rng, 1.4, 7)
    middle = spread(rng, low, high)
    two = [Rate(high, (start, end)), Rate(low, (end, start))]
    shapes = [
        two,
        [Rate(high, (start, end)), Rate(low, (end, 7)), Rate(middle, (7, start))],
        [*(replace(rate, weekdays=WORKING_DAYS) for rate in two), Rate(middle, weekdays=WEEKEND)],
        [*(replace(rate, months=SUMMER) for rate in two), Rate(middle, months=WINTER)],
        [Rate(high, (7, 9)), Rate(low, (9, start)), Rate(high, (start, end)), Rate(low, (end, 7))],
        [Rate(high)],
    ]
    return shapes[rng.choice(len(shapes), p=[0.2, 0.25, 0.25, 0.1, 0.1, 0.1])]


def spot_tariff(rng, low, **terms):
    """Three weeks of hourly prices, with two humps a day and a level that wanders."""
    hours = np.arange(21 * 24)
    wander = np.convolve(rng.normal(size=len(hours)), 0.9 ** np.arange(48))[: len(hours)]
    prices = 2 * low * np.exp(0.4 * np.sin((hours - 4) * np.pi / 6) + 0.15 * wander)
    stamps = np.datetime64("2024-01-08T00:00") + hours.astype("timedelta64[h]")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "spot.csv"
        rows = (f"{stamp},{price:.4f}\n" for stamp, price in zip(stamps, prices, strict=True))
        path.write_text("time,price per kWh\n" + "".join(rows))
        return Tariff.from_file(path, **terms)


def random_tariff(rng, site):
    low, terms = spread(rng, 0.03, 0.15), {}
    if rng.random() < 0.22:
        ratchet = 0.8 * (rng.random() < 0.15)
        charges = [DemandCharge(spread(rng, 5, 30), ratchet=ratchet)]
        if rng.random() < 0.3:
            start = int(rng.integers(9, 18))
            charges.append(DemandCharge(spread(rng, 4, 25), (start, start + 5), WORKING_DAYS))
        terms["demand_charges"] = charges[int(len(charges) > 1 and rng.random() < 0.3) :]
    if rng.random() < 0.2:
        terms["escalation"] = rng.uniform(-0.02, 0.08)
    if rng.random() < 0.07:
        return spot_tariff(rng, low, **terms)
    rates, export = random_rates(rng, low), rng.random()
    if export < 0.07:
        terms["net_metering"] = True
    elif export < 0.6:
        terms["export_price"] = low * rng.uniform(0, 0.9)
    if rng.random() < 0.07:
        above = 30 * np.maximum(site.net_load, 0).sum(axis=1).mean() * rng.uniform(0.3, 1.2)
        rates = [replace(rate, tiers=[{"above": above, "price": 1.3 * rate.price}]) for rate in rates]
    return Tariff(rates, **terms)


def random_battery(rng, site, days):
    """Its health lasts from a third of the horizon to several horizons, at a cycle a day."""
    size = float(f"{site.load.sum(axis=1).mean() * spread(rng, 0.01, 0.5):.2g}")
    sizes = [size * factor for factor in ([1], [1, 2], [0.5, 1, 2])[rng.choice(3, p=[0.8, 0.17, 0.03])]]
    options = {
        "installed_kwh": (0.3, size),
        "installed_health": (0.3, rng.uniform(0.2, 1)),
        "calendar_life_years": (0.4, days / 365 * spread(rng, 0.7, 4)),
        "end_of_life_capacity": (0.35, rng.uniform(0.55, 0.85)),
        "fade_exponent": (0.5, rng.uniform(0.5, 1.5)),
        "incentive": (0.1, 0.3),
        "power_kw": (0.1, size * rng.uniform(0.15, 0.4)),
    }
    return Battery(
        sizes,
        charge_efficiency=rng.uniform(0.88, 0.98),
        discharge_efficiency=rng.uniform(0.88, 0.98),
        c_rate=float(rng.choice([0.25, 0.5, 1.0])),
        usable_fraction=rng.uniform(0.7, 1),
        lifetime_throughput=1.6 * days * spread(rng, 0.3, 4),
        **{name: value for name, (chance, value) in options.items() if rng.random() < chance},
    )


def rough_earnings(problem):
    """Of a kWh of capacity in its life. Prices are drawn around it, so that buying is often a close call."""
    battery, (price, export_price, _) = problem.battery, derived(problem).prices
    sunny = (problem.site.net_load.min(axis=1) < 0).mean()
    cheapest = sunny * export_price.min(axis=1) + (1 - sunny) * price.min(axis=1)
    daily = np.maximum(0.87 * price.max(axis=1) - cheapest, 0.1 * price.min()).mean()
    daily += sum(charge.price_per_kw for charge in problem.tariff.demand_charges) / 30 / 5
    return battery.usable_fraction * daily * min(problem.days, battery.lifetime_throughput / 1.6)


def random_problem(seed, number, holdout=0.0):
    """Horizons are short, and all that is slow is hastened to fit them, so that a problem takes seconds."""
    rng = np.random.default_rng([seed, number])
    site = bundled_site(SITES[rng.integers(len(SITES))]).scaled(spread(rng, 0.02, 2))
    site = site.resampled(int(rng.choice([15, 30, 60], p=[0.02, 0.12, 0.86])))
    tariff, connection = random_tariff(rng, site), Connection()
    if rng.random() < 0.08:
        most_kw = site.net_load.max() / site.step_hours
        connection = Connection(import_kw=most_kw * rng.uniform(0.8, 1.2), export_kw=most_kw * rng.random())
    slow = connection != Connection() or not tariff.rates  # to solve, for each day
    days = round(spread(rng, *((150, 550) if tariff.demand_charges else (45, 200) if slow else (120, 1500))))
    problem = Problem(
        site,
        random_battery(rng, site, days),
        tariff,
        days=days,
        discount_rate=rng.uniform(0, 0.15),
        holdout=holdout,
        connection=connection,
        start=f"2027-{rng.integers(1, 13):02}-{rng.choice([1, 1, 12]):02}",
    )
    quote, years = rough_earnings(problem) * spread(rng, 0.1, 0.9), days / 365
    extras = {
        "fixed_cost": 0.2 * quote * problem.battery.sizes_kwh[0],
        "cost_per_kw": 0.4 * quote,
        "salvage_per_kwh": 0.2 * quote,
        "upkeep_per_kwh_year": 0.15 * quote / years,
    }
    battery = replace(problem.battery, **{name: x for name, x in extras.items() if rng.random() < 0.2})
    volatility = min(rng.choice([0, 0.1, 0.25]) / math.sqrt(years), 1.0)
    prices = BatteryPrice([quote, quote * rng.uniform(0.55, 1.1)], [0, years], volatility)
    return replace(problem, battery=battery, battery_price=prices)


def rivals(problem):
    rules = ["self_consumption", "time_of_use", *["peak_shaving"] * bool(problem.tariff.demand_charges)]
    return ["no_battery", "price", *rules, "mpc"]


def rival_savings(name, problem, own):
    """By scenario. `own` are those of `adaptive`."""
    policy = getattr(policies, name)(problem)
    if name == "mpc":
        saving = evaluate(policy, problem, "true", FEW_SCENARIOS).saving
        if (saving - own[:FEW_SCENARIOS]).mean() < 0.015 * abs(own.mean()):
            return saving
    return evaluate(policy, problem, "true", SCENARIOS).saving


def interval(values):
    """Half the width of the mean's 95 % interval."""
    return stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


class Regret(NamedTuple):
    """How `adaptive` did on one problem."""

    saving: float
    saving_ci95: float
    expected: float | None  # by its own estimate for its best size; None where it seldom buys
    rival: str  # the one that is furthest ahead of it, or least behind
    behind: float  # by this share of the rival's saving
    surely_behind: float  # the most by which any is ahead at the low end of the paired interval

    @property
    def loses_money(self):
        return self.saving + self.saving_ci95 < 0

    @property
    def misjudged(self):
        return self.expected is not None and abs(self.expected - self.saving) > 0.1 * abs(self.saving)

    def __str__(self):
        expected = "" if self.expected is None else f", expects {self.expected:,.0f}"
        behind = f"{self.behind:+.1%} behind {self.rival} (surely {self.surely_behind:+.1%})"
        return f"saves {self.saving:,.0f} ± {self.saving_ci95:,.0f}{expected}; {behind}"


def regret(problem, savings_of=rival_savings):
    solution = policies.adaptive(problem)
    own, behind, surely = evaluate(solution, problem, "true", SCENARIOS), {}, []
    for name in rivals(problem):
        saving = savings_of(name, problem, own.saving)
        lead = saving - own.saving[: len(saving)]
        scale = max(own.saving.mean() + lead.mean(), abs(own.saving.mean()), 1e-9)
        behind[name] = lead.mean() / scale
        surely.append((lead.mean() - interval(lead)) / scale)
    expected = max(solution.saving_by_size.values()) if own.purchases.mean() >= 0.5 else None
    rival = max(behind, key=behind.get)
    return Regret(own.saving.mean(), interval(own.saving), expected, rival, behind[rival], max(surely))


def summary(found):
    buys = [one for one in found if one.expected is not None]
    lines = [f"Loses money beyond its interval: {sum(one.loses_money for one in found)} of {len(found)}"]
    for share in (0.02, 0.1):
        at_all, surely = np.sum([(one.behind > share, one.surely_behind > share) for one in found], axis=0)
        lines.append(f"Trails by more than {share:.0%}: {at_all}, and {surely} beyond the interval")
    close = sum(not one.misjudged for one in buys)
    return "\n".join([*lines, f"Its estimate is within 10%: {close} of the {len(buys)} where it buys"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--holdout", type=float, default=0.0, help="the share of weeks kept from fitting")
    given, found = parser.parse_args(), []
    for number in range(given.problems):
        found.append(regret(random_problem(given.seed, number, given.holdout)))
        print(f"{number:4} {found[-1]}", flush=True)
    print(summary(found))

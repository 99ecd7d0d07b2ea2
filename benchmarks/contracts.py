"""What is earned under spot contracts and export rules, as a share of the clairvoyant optimum.

    python benchmarks/contracts.py FOLDER [day_ahead | rules]

FOLDER holds, at any depth, the price and meter files that docs/contracts.md names. Wear is free throughout.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from clairvoyant import clairvoyant_saving

from longcycle.envs import (
    Battery,
    BatteryPrice,
    Connection,
    DemandCharge,
    Problem,
    Rate,
    Scenario,
    Scenarios,
    Tariff,
    bundled_site,
    read_meter,
)
from longcycle.experiments import evaluate, trace
from longcycle.policies import adaptive, no_battery

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from day_ahead import Controller

TABLES = {"2020": ("de_spot_2020.csv", "price", "ct/kWh"), "2024": ("smard_2024_hourly.csv", 3, None)}
MILP_SECONDS = 5
NIGHT = Tariff([Rate(0.07, (23.5, 5.5)), Rate(0.27, (5.5, 23.5))], export_price=0.15)
EVENING = Tariff(
    [
        Rate(0.2, (21, 16), export_price=0.04),
        Rate(0.4, (16, 18), export_price=0.1),
        Rate(0.4, (18, 21), export_price=0.9),
    ]
)
USUAL = Tariff(
    [Rate(0.1, (22, 7)), Rate(0.2, (7, 17)), Rate(0.35, (17, 22), export_price=0.3)], export_price=0.05
)


def find(folder, name):
    return next(Path(folder).rglob(name), None) or sys.exit(f"{folder} has no {name}: see docs/contracts.md")


def spot(folder, year, exports=False, **terms):
    name, column, unit = TABLES[year]
    export = {"export_price": str(column)} if exports else {}
    return Tariff.from_file(find(folder, name), price=column, unit=unit, **export, **terms)


def in_place(site, size_kwh, tariff, days, **more):
    battery = Battery([size_kwh], c_rate=0.5, installed_kwh=size_kwh, lifetime_throughput=1e5)
    return Problem(site, battery, tariff, BatteryPrice(1e6), days=days, discount_rate=0, **more)


class Timed(Controller):
    def act(self, state):
        started = time.process_time()
        decision = super().act(state)
        self.seconds.append(time.process_time() - started)
        return decision


def told_a_day_ahead(name, site, solved_on, run_on, holdout):
    """On unseen weeks, or with no holdout on the record. The first call compiles, and is not timed."""
    planned = in_place(site, 1000, solved_on, 365, holdout=holdout)
    real, solution = replace(planned, tariff=run_on), adaptive(planned)
    year = Scenarios(real)[0] if holdout else Scenario(site.net_load, np.full(365, 1e6))
    controller, best = (
        Timed(solution, trace(no_battery(real), real, year)),
        clairvoyant_saving(real, year.net_load),
    )
    controller.seconds = []
    blind, told = (evaluate(policy, real, year).saving[0] / best for policy in (solution, controller))
    mean, longest = (1000 * x(controller.seconds[1:]) for x in (np.mean, np.max))
    print(
        f"| {name} | {best:,.0f} | {100 * blind:.0f} % | {100 * told:.1f} % | {mean:.2f} | {longest:.1f} |",
        flush=True,
    )


def day_ahead(folder):
    print("| Case | LP | Not told | Told | Mean call, ms | Longest |\n|---|" + "--:|" * 5)
    steel = read_meter(find(folder, "uci_steel_2018.csv"))
    peak = {"demand_charges": [DemandCharge(12)]}
    for label, site, terms, holdout in (
        ("`industrial`", bundled_site("industrial"), {}, 0.4),
        ("steel, export at spot", steel, {"exports": True, "fee": 0.02}, 0.4),
        ("steel, 12 a kW", steel, peak, 0.4),
        ("steel, 12 a kW, fitted weeks", steel, peak, 0.0),
    ):
        for old, new in (("2024", "2020"), ("2020", "2024")):
            tariffs = (spot(folder, year, **terms) for year in (old, new))
            told_a_day_ahead(f"{label}; solved on {old}, run on {new}", site, *tariffs, holdout)


def rule_cases(folder):
    """Four unseen weeks from March; or a year, where the record has one and the programme is linear."""
    sites = {
        "household": (read_meter(find(folder, "nem12_month_solar.csv")), 10),
        "business": (read_meter(find(folder, "aew_2019_B.csv")), 100),
    }
    peak = [DemandCharge(10)]
    for name, (site, size_kwh) in sites.items():
        for label, tariff, rules in (
            ("cheap night", NIGHT, {}),
            ("dear evening export", EVENING, {}),
            ("dear evening export, 10 a kW", replace(EVENING, demand_charges=peak), {}),
            ("spot 2024", spot(folder, "2024", exports=True), {}),
            ("no grid charging", USUAL, {"grid_charging": False}),
            ("no battery export", USUAL, {"battery_export": False}),
            ("neither", USUAL, {"grid_charging": False, "battery_export": False}),
            ("cheap night, no grid charging", NIGHT, {"grid_charging": False}),
            ("cheap night, no battery export", NIGHT, {"battery_export": False}),
        ):
            more = {"connection": Connection(**rules), "start": "2029-03-01", "holdout": 0.4}
            days = 364 if name == "business" and tariff is USUAL else 28
            yield f"{name}, {label}", in_place(site, size_kwh, tariff, days, **more)


def rules(folder):
    print("| Case | MILP | `adaptive` |\n|---|--:|--:|")
    for name, problem in rule_cases(folder):
        weeks = Scenarios(problem)[0]
        best = clairvoyant_saving(problem, weeks.net_load, MILP_SECONDS)
        share = evaluate(adaptive(problem), problem, weeks).saving[0] / best
        print(f"| {name} | {best:,.1f} | {100 * share:.1f} % |", flush=True)


if __name__ == "__main__":
    parts = {"day_ahead": day_ahead, "rules": rules}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[2:] or parts:
        parts[part](sys.argv[1])

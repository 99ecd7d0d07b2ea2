"""A study of one of REopt's own test cases, with panels and without: python benchmarks/reopt.py SITE TARIFF

SITE has the hourly load of 2017 and the output of 216.667 kW of panels, and TARIFF is the case's URDB record.
docs/panels-and-tax.md describes the case, and has the results.
"""

import sys
import time
from dataclasses import replace

from longcycle.envs import Battery, BatteryPrice, Problem, Site, Tariff, read_meter
from longcycle.experiments import Incentive, Solar, Tax, study

PANELS_KW, INFLATION = 216.667, 0.025
C_RATE = 0.6  # near the optimum's. At one rating, the price of power can fall as part of that of capacity.


def main(site_path: str, tariff_path: str, folder: str | None = None) -> None:
    read = read_meter(site_path, resolution=60)
    # REopt's battery does not wear, and is replaced after ten years.
    battery = Battery(
        charge_efficiency=0.948,
        discharge_efficiency=0.948,
        c_rate=C_RATE,
        lifetime_throughput=1e6,
        calendar_life_years=10.3,
    )
    first, second = 500 + 900 * C_RATE, (230 + 460 * C_RATE) / (1 + INFLATION) ** 10
    problem = Problem(
        Site(read.load, dates=read.dates, name="REopt's retail store"),
        battery,
        replace(Tariff.from_file(tariff_path), escalation=0.026),
        BatteryPrice([first, first, second], [0, 9.9, 10], volatility=0),
        discount_rate=0.081,
        holdout=0.4,
    )
    incentives = [Incentive(amount=20_000, per_kw=350), Incentive(0.3, tax_credit=True)]
    solar = Solar(read.pv / PANELS_KW, [50, 100, 150, PANELS_KW], 2000, 0, incentives, 16, degradation=0)
    seconds = []
    for offered in (solar, None):
        started = time.process_time()
        result = study(problem, offered, Tax(0.4, "macrs5", bonus=0.4), inflation=INFLATION, year_end=True)
        seconds.append(time.process_time() - started)
        print(result, result.options.to_string(), sep="\n")
        print(f"The bills with nothing: {result.baseline_cost:,.0f}")
        if folder and offered:
            result.save(folder)
    print(f"CPU time with panels over that without: {seconds[0]:.0f} s / {seconds[1]:.0f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])

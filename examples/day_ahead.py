"""Run a saved controller through a year of spot prices that it learns a day ahead.

    python examples/day_ahead.py [OLD.csv NEW.csv]

The plan is solved on the first table of prices, and run on the second. Without tables, both are made up.
"""

import datetime
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from longcycle.envs import Battery, BatteryPrice, Problem, Scenarios, Tariff, bundled_site
from longcycle.experiments import trace
from longcycle.policies import SolverSettings, adaptive, load_solution, no_battery

START = datetime.datetime(2029, 1, 1)  # a Monday, as a problem's day 0 is
PUBLISHED_HOUR = 13  # from then on, tomorrow's prices are known


class Controller:
    """What would run beside the battery. `published` has a row of prices for each step."""

    def __init__(self, solution, published):
        self.solution, self.steps = solution, 24 * 60 // solution.step_minutes
        self.prices, self.export_prices = published["price"].to_numpy(), published["export_price"].to_numpy()

    def act(self, state):
        when = START + datetime.timedelta(days=state.day, minutes=state.step * self.solution.step_minutes)
        last_day = state.day + (when.hour >= PUBLISHED_HOUR)
        known = slice(state.day * self.steps + state.step, (last_day + 1) * self.steps)
        return self.solution.decide(
            when,
            start=START,
            net_load_kwh=state.net_load_kwh,
            stored_kwh=state.stored_kwh,
            health_kwh=state.health_kwh,
            capacity_kwh=state.capacity_kwh,
            peaks_kw=state.peaks_kw,
            prices=self.prices[known],
            export_prices=self.export_prices[known],
        )


def made_up_prices(year):
    """A morning and an evening peak, under weather that changes within hours."""
    times = pd.date_range(f"{year}-01-01", periods=365 * 24, freq="h")
    weather = np.convolve(np.random.default_rng(year).normal(0, 12, len(times)), np.ones(8), "same")
    return pd.DataFrame(
        {"time": times, "spot (EUR/MWh)": 80 - 20 * np.cos((times.hour - 1) * np.pi / 6) + weather}
    )


def main(old, new, days=365):
    battery = Battery([1000], c_rate=0.5, installed_kwh=1000)
    tariffs = [Tariff.from_file(table, fee=0.05, vat=0.19) for table in (old, new)]
    planned = Problem(bundled_site("retail"), battery, tariffs[0], BatteryPrice(20), days=days)
    with tempfile.TemporaryDirectory() as folder:
        adaptive(planned, SolverSettings.preset("fast")).save(Path(folder, "solution.npz"))
        solution = load_solution(Path(folder, "solution.npz"))

    real = replace(planned, tariff=tariffs[1])
    year = Scenarios(real)[0]
    bare = trace(no_battery(real), real, year)
    savings = {}
    for name, policy in {"the old prices": solution, "tomorrow's prices": Controller(solution, bare)}.items():
        savings[name] = bare["energy_cost"].sum() - trace(policy, real, year)["energy_cost"].sum()
        print(f"Planning on {name} saves {savings[name]:,.0f} {real.tariff.currency}")
    return savings


if __name__ == "__main__":
    main(*(sys.argv[1:] or map(made_up_prices, (2023, 2024))))

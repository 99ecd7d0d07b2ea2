"""Our bills, and `adaptive`'s dispatch, against NREL's System Advisor Model, under real tariffs.

    pip install nrel-pysam
    python benchmarks/sam.py FOLDER [bills | dispatch]

FOLDER holds, at any depth, the meter files and URDB records that docs/demand-charges.md names.
"""

import copy
import itertools
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from clairvoyant import clairvoyant_saving
from PySAM import Battery as SamBattery
from PySAM.BatteryTools import battery_model_sizing
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates
from sam_bills import our_bills, sam_bills

from longcycle import policies
from longcycle.envs import Battery, BatteryPrice, Problem, Scenario, Scenarios, Site, Tariff, read_meter
from longcycle.experiments import evaluate

CASES = [
    ("steel", "pge_e19"),
    ("steel", "sdge_al_tou"),
    ("steel", "fpl_gsld1"),
    ("aew", "pge_e19"),
    ("aew", "sdge_al_tou"),
]
BILLED = ("pge_e19", "sce_gs2_tou_b", "sdge_al_tou", "fpl_gsld1", "scppd_lp1", "sce_tou_ev9")
TIERED = ("gpc_pll_block_step", "kwh_then_kwh_per_kw", "kwh_per_kw_flat_ratchet")
NETTED = ("pge_e1_net_metering",)
# The file, its days in an order that starts on a Monday, and the battery in kWh.
SITES = {"steel": ("uci_steel_2018.csv", np.r_[:365], 500), "aew": ("aew_2019_B.csv", np.r_[363, :364], 100)}
PEAK_SHAVING, RETAIL_RATES = 0, 4
AHEAD, BEHIND = 0, 1
UNSEEN_YEARS = 8
OURS = ("adaptive", "mpc", "peak_shaving")


def find(folder, name):
    return next(Path(folder).rglob(name), None) or sys.exit(
        f"{folder} has no {name}: see docs/demand-charges.md"
    )


def record_of(folder, tariff):
    record = json.loads(find(folder, f"{tariff}.json").read_text(encoding="utf-8"))
    record = json.loads(record) if isinstance(record, str) else record
    return record.get("items", [record])[0]


def year_with_a_battery(folder, site, tariff, minutes=30):
    name, days, size_kwh = SITES[site]
    read = read_meter(find(folder, name), resolution=minutes)
    return Problem(
        Site(read.load[days], read.pv[days]),
        Battery([size_kwh], installed_kwh=size_kwh, lifetime_throughput=1e5),  # so that wear is free
        Tariff.from_file(find(folder, f"{tariff}.json")),
        BatteryPrice(1e6),
        days=365,
        discount_rate=0,
        holdout=0.4,
    )


def netted_year(folder, tariff, minutes):
    """The steel plant, with three times the Swiss site's panels and net metering."""
    steel, swiss = (year_with_a_battery(folder, site, tariff, minutes) for site in ("steel", "aew"))
    site = Site(steel.site.load, 3 * swiss.site.pv)
    return replace(steel, site=site, tariff=replace(steel.tariff, net_metering=True))


def sam_charges(problem, record, dispatch, forecast):
    """What SAM's battery takes from the site in each step, in kWh."""
    model, size_kwh = SamBattery.default("CustomGenerationBatteryCommercial"), problem.battery.installed_kwh
    model.assign({"ElectricityRates": URDBv8_to_ElectricityRates(copy.deepcopy(record))})
    battery_model_sizing(model, problem.battery.c_rate * size_kwh, size_kwh, 500)
    load_kw, pv_kw = (kwh.ravel() / problem.step_hours for kwh in (problem.site.load, problem.site.pv))
    settings = {
        "analysis_period": 1,
        "system_use_lifetime_output": 1,
        "load": load_kw.tolist(),
        "crit_load": [0.0] * len(load_kw),
        "gen": pv_kw.tolist(),
        "batt_room_temperature_celsius": [25.0] * len(load_kw),
        "batt_replacement_option": 0,
        "batt_minimum_SOC": 10,
        "batt_maximum_SOC": 90,
        "batt_initial_SOC": 10,
        "batt_dispatch_choice": dispatch,
        "batt_dispatch_load_forecast_choice": forecast,
        "batt_dispatch_wf_forecast_choice": forecast,
        "batt_dispatch_auto_can_charge": 1,
        "batt_dispatch_auto_can_gridcharge": 1,
        "batt_cycle_cost_choice": 1,
        "batt_cycle_cost": [0],
        "ur_metering_option": 2,
    }
    for name, value in settings.items():
        model.value(name, value)
    model.execute(0)
    return -np.reshape(model.Outputs.batt_power, problem.site.load.shape) * problem.step_hours


def bill(problem, net_load):
    return evaluate(policies.no_battery(problem), problem, Scenario(net_load, np.ones(365))).cost[0]


def sam_saving(problem, record, forecast):
    """The better of SAM's two automatic dispatches, billed as ours are."""
    net_load = problem.site.net_load
    charges = (sam_charges(problem, record, dispatch, forecast) for dispatch in (PEAK_SHAVING, RETAIL_RATES))
    return bill(problem, net_load) - min(bill(problem, net_load + kwh) for kwh in charges)


def compare_bills(folder):
    print("| Site | Tariff | Minutes | Demand charges | SAM's | Bill | SAM's | Largest gap in a month |")
    print("|---|---|" + "--:|" * 6)
    for site, minutes, tariff in itertools.product([*SITES, "both"], (15, 30), BILLED + TIERED + NETTED):
        if (site == "both") != (tariff in NETTED):
            continue
        problem = (
            netted_year(folder, tariff, minutes)
            if tariff in NETTED
            else year_with_a_battery(folder, site, tariff, minutes)
        )
        ours, sams = our_bills(problem), sam_bills(problem, record_of(folder, tariff))
        years = " | ".join(f"{x:,.2f}" for x in np.transpose([ours.sum(axis=0), sams.sum(axis=0)]).ravel())
        print(f"| {site} | `{tariff}` | {minutes} | {years} | {np.abs(ours - sams).max():.4f} |", flush=True)


def compare_dispatch(folder):
    ours = " | ".join(f"`{name}`" for name in OURS)
    print(f"| Site | Tariff | LP | SAM ahead | SAM behind | {ours} | Unseen weeks: {ours} |")
    print("|---|---|" + "--:|" * 9)
    for site, tariff in CASES:
        problem = year_with_a_battery(folder, site, tariff)
        record = record_of(folder, tariff)
        year = Scenario(problem.site.net_load, np.full(365, 1e6))
        made = [getattr(policies, name)(problem) for name in OURS]
        saved = [clairvoyant_saving(problem, year.net_load)]
        saved += [sam_saving(problem, record, forecast) for forecast in (AHEAD, BEHIND)]
        saved += [evaluate(policy, problem, year).saving[0] for policy in made]
        best = np.mean(
            [clairvoyant_saving(problem, Scenarios(problem)[k].net_load) for k in range(UNSEEN_YEARS)]
        )
        shares = [evaluate(policy, problem, n=UNSEEN_YEARS).saving.mean() / best for policy in made]
        cells = [*(f"{x:,.0f}" for x in saved), *(f"{100 * x:.0f} %" for x in shares)]
        print(f"| {site} | `{tariff}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {"bills": compare_bills, "dispatch": compare_dispatch}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[2:] or parts:
        parts[part](sys.argv[1])

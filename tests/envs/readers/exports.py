"""Random exports of a site whose flows are known: any columns, names, units and signs, among distractions.

`python -m envs.readers.exports 10000`, with `tests` on the path, reads so many and counts the outcomes.
"""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from longcycle.envs import InputError
from longcycle.envs._readers import read_record

NAMES = {
    "load": ["Load", "Consumption", "Verbrauch", "Home", "Total consumption", "Usage"],
    "pv": ["Solar", "PV output", "Generation", "Erzeugung", "Production"],
    "import": ["Import", "Grid purchases", "Netzbezug", "Delivered", "From grid"],
    "export": ["Export", "Feed-in", "Einspeisung", "Received", "Grid sales"],
    "net": ["Net", "Grid", "Grid power", "Net consumption"],
    "charge": ["Battery charge", "Charge", "Batterie Ladung"],
    "discharge": ["Battery discharge", "Discharge", "Batterie Entladung"],
    "battery": ["Battery", "Storage power", "Battery charge/discharge"],
    "self": ["Self-consumption", "Eigenverbrauch", "Solar used"],
    "circuit": ["Fridge", "Heat pump", "Heating consumption", "Lighting load"],
    "string": ["PV string 1", "Inverter 2"],
}
UNKNOWN = [
    "Alfa",
    "Bravo",
    "Kanal X",
    "Teho",
    "Wartość",
    "Мощность",
    "Zulu",
    "Mérés",
    "Kilo",
    "Lima",
    "Tango",
]
# Each set of columns is enough to give the net load, with those of a battery if the grid's meter sees one.
ENOUGH = [
    ["load", "pv"],
    ["import", "export"],
    ["net"],
    ["import", "export", "pv"],
    ["net", "pv"],
    ["load", "import", "export"],
    ["load", "net"],
]
OPTIONS = {"import": "grid_import", "export": "grid_export", "net": "grid_import", "load": "load", "pv": "pv"}
OPTIONS |= {"charge": "battery_charge", "discharge": "battery_discharge", "battery": "battery_charge"}


class Export(NamedTuple):
    """`answer` holds the options with which the owner would name the columns."""

    table: pd.DataFrame
    flows: dict
    hours: float
    answer: dict


def flows_of(rng, times, has_solar, has_battery):
    """Mean kW in each step, from a site that is simulated at three times that resolution."""
    step_hours, days = (times[1] - times[0]) / pd.Timedelta("3h"), len(set(times.date))
    hour = (np.arange(3 * len(times)) + 0.5) * step_hours % 24
    home = 0.4 + 0.5 * np.exp(-((hour - 7.5) ** 2) / 2) + 1.1 * np.exp(-((hour - 19) ** 2) / 5)
    works = 0.3 + 1.2 * ((hour > 7) & (hour < 18))
    load = (home if rng.random() < 0.6 else works) * rng.lognormal(
        0, rng.uniform(0.1, 0.4), len(times)
    ).repeat(3)
    daylight = rng.uniform(4.5, 8)
    sun = np.cos(np.clip((hour - rng.uniform(12, 13.5)) / daylight, -1, 1) * np.pi / 2) ** 1.5
    weather = rng.uniform(0.3, 1, days).repeat(len(hour) // days) * rng.uniform(0.6, 1, len(times)).repeat(3)
    pv = has_solar * rng.choice([1, 3, 5, 8]) * sun * weather
    battery, stored, capacity, most = np.zeros(len(hour)), 0.0, rng.uniform(2, 10), rng.uniform(1, 3)
    for step, surplus in enumerate(pv - load if has_battery else ()):
        battery[step] = max(
            min(surplus, most, (capacity - stored) / step_hours), -most, -0.9 * stored / step_hours
        )
        stored += battery[step] * step_hours / (1 if battery[step] > 0 else 0.9)
    net = load - pv + battery
    fine = {"load": load, "pv": pv, "net": net, "battery": battery, "self": np.minimum(load, pv)}
    fine |= {
        "import": net.clip(0),
        "export": (-net).clip(0),
        "charge": battery.clip(0),
        "discharge": (-battery).clip(0),
    }
    fine |= {
        "circuit": load * rng.uniform(0.05, 0.5, len(hour)),
        "string": pv * rng.uniform(0.3, 0.5, len(hour)),
    }
    size = rng.choice([1, 1, 30, 400])
    return {name: size * kw.reshape(-1, 3).mean(axis=1) for name, kw in fine.items()}


def export_of(seed):
    rng = np.random.default_rng(seed)
    minutes = rng.choice([15, 30, 60])
    times = pd.date_range("2025-05-05", periods=rng.choice([7, 14]) * 1440 // minutes, freq=f"{minutes}min")
    has_solar = rng.random() < 0.85
    has_battery = has_solar and rng.random() < 0.35
    flows = flows_of(rng, times, has_solar, has_battery)
    needed = list(ENOUGH[rng.integers(len(ENOUGH))] if has_solar else [rng.choice(["load", "import", "net"])])
    of_battery = (["battery"] if rng.random() < 0.5 else ["charge", "discharge"]) * has_battery
    needed += of_battery * (needed != ["load", "pv"])
    spare = ["load", "import", "net", "circuit", *["pv", "export", "self"] * has_solar, *of_battery]
    chosen = list(dict.fromkeys(needed + [name for name in spare if rng.random() < 0.25]))
    chosen += ["string"] * ("pv" in chosen and rng.random() < 0.2)
    unknown, share_unknown = list(rng.permutation(UNKNOWN)), rng.choice([0, 0, 0.3, 1])
    usual, mixed = rng.choice(["kW", "kWh", "W", "Wh"]), rng.random() < 0.15
    columns, answer = {}, {}
    for flow in rng.permutation(chosen):
        unit = rng.choice(["kW", "kWh", "W", "Wh"]) if mixed else usual
        names = NAMES[flow] + ["Consumption"] * (
            flow == "import" and "export" in chosen and "load" not in chosen
        )
        name = unknown.pop() if rng.random() < share_unknown else rng.choice(names)
        sign = -1 if rng.random() < (0.4 if flow in ("net", "battery") else 0.1) else 1
        per_kw = (1 if unit[0] == "k" else 1000) * (minutes / 60 if unit[-1] == "h" else 1)
        columns[f"{name} ({unit})"] = (sign * flows[flow] * per_kw).round(3 if unit[0] == "k" else 0)
        if flow in needed:
            answer[OPTIONS[flow]] = "-" * (sign < 0) + f"{name} ({unit})"
    sunlight = flows["pv"] / max(flows["pv"].max(), 1e-9)
    distractions = {
        "Meter ID": 4711,
        "Rad": np.arange(len(times)),
        "Tunti": times.hour + 1,
        "Temperature (°C)": (12 + 9 * sunlight + rng.normal(0, 1, len(times))).round(1),
        "Irradiance (W/m2)": (900 * sunlight).round(),
        "Reactive (kvarh)": (flows["load"] * rng.uniform(0.2, 0.4, len(times))).round(3),
        "Kostnad": (flows["import"] * 0.31).round(4),
        "Napięcie": rng.normal(230, 2, len(times)).round(1),
    }
    columns |= {name: values for name, values in distractions.items() if rng.random() < 0.15}
    answer = dict.fromkeys(OPTIONS.values(), "none") | answer
    table = pd.DataFrame({"Time": times} | {name: columns[name] for name in rng.permutation(list(columns))})
    return Export(table, flows, minutes / 60, answer)


def outcome(export, **options):
    """`right`, `asked`, `wrong with a warning` or `wrong`. Right is within 2 % of the load, step by step."""
    try:
        record = read_record(export.table, **options)
    except InputError:
        return "asked"
    site = record.site(round(60 * export.hours))
    load, pv = (export.flows[name] * export.hours for name in ("load", "pv"))
    errors = [site.net_load.ravel() - (load - pv)]
    if (
        site.pv.any()
        and not record.is_net
        and not np.minimum(site.load, site.pv).sum() < 0.1 * np.minimum(load, pv).sum()
    ):
        errors.append(site.load.ravel() - load)
    if all(np.abs(error).sum() < 0.02 * load.sum() for error in errors):
        return "right"
    warnings = [
        note
        for note in site.notes
        if note.startswith("Warning:") and "the record covers" not in note and "sign" not in note
    ]
    return "wrong with a warning" if warnings else "wrong"


def outcomes(seeds):
    """For each seed, what happens with no options; and if the owner is asked, after the answer."""
    for seed in seeds:
        export = export_of(seed)
        first = outcome(export)
        yield seed, first if first != "asked" else f"asked, then {outcome(export, **export.answer)}"


if __name__ == "__main__":
    found = dict(outcomes(range(*map(int, sys.argv[1:]))))
    for name, count in Counter(found.values()).most_common():
        seeds = [seed for seed in found if found[seed] == name and not name.endswith("right")]
        print(f"{name}: {count} ({count / len(found):.1%})", *seeds[:20])

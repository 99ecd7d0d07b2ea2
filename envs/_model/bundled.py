"""The four sites that ship with the package: SimBench profiles of 2016 (see data/NOTICE.md)."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from longcycle.envs._model.site import Site
from longcycle.envs._support import choice

MEAN_LOAD_KW = 260.0


class _Profiles(NamedTuple):
    load_profile: str
    pv_kw: float


BUNDLED_SITES = {
    "industrial": _Profiles("G3-A", 600.0),
    "office": _Profiles("G1-A", 1200.0),
    "retail": _Profiles("G4-A", 600.0),
    "solar": _Profiles("G3-A", 3000.0),
}


def bundled_site(name: str = "industrial") -> Site:
    """One of `industrial`, `office`, `retail` and `solar`: the 366 days of 2016, at a mean load of 260 kW."""
    return _build(choice("site", name, BUNDLED_SITES))


@cache
def _build(name: str) -> Site:
    profiles = BUNDLED_SITES[name]
    with (files("longcycle.envs") / "data" / "simbench_2016.npz").open("rb") as file, np.load(file) as stored:
        shape = stored[profiles.load_profile].astype(np.float64)
        step_hours = 24 / shape.shape[1]
        pv = stored["PV3"].astype(np.float64) * profiles.pv_kw * step_hours
    load = shape / shape.mean() * MEAN_LOAD_KW * step_hours
    dates = np.datetime64("2016-01-01") + np.arange(len(load))
    notes = (
        f"Load: SimBench profile {profiles.load_profile}, scaled to a mean of {MEAN_LOAD_KW:g} kW.",
        f"Solar: SimBench profile PV3, scaled by {profiles.pv_kw:,g} kW.",
        f"Period: {dates[0]} to {dates[-1]}, {len(dates)} days.",
        f"Totals: load {load.sum():,.0f} kWh, solar {pv.sum():,.0f} kWh.",
        f"Peak: load {load.max() / step_hours:,.0f} kW over a half hour.",
        "Contains information from SimBench (simbench.net), under the Open Database License 1.0.",
    )
    return Site(load, pv, dates, name=name, notes=notes)

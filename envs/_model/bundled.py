"""The sites that ship with the package, from SimBench profiles of 2016 (see data/NOTICE.md)."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from longcycle.envs._model.chain import CHANCES, LoadChain
from longcycle.envs._model.frozen import read_only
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
# Those of the v1 tasks. The chain of each is frozen in data/chains.npz.
CHAINED_SITES = {
    "industrial-v1": _Profiles("G3-A", 600.0),
    "farm-v1": _Profiles("L0-A", 3000.0),
    "office-v1": _Profiles("G1-A", 1200.0),
    "retail-v1": _Profiles("G4-B", 600.0),
    "bakery-v1": _Profiles("G5-A", 1200.0),
    "workshop-v1": _Profiles("G1-B", 600.0),
    "commercial-v1": _Profiles("G0-A", 600.0),
}


def bundled_site(name: str = "industrial") -> Site:
    """One of `industrial`, `office`, `retail` and `solar`: the 366 days of 2016, at a mean load of 260 kW.

    It also takes the name of a v1 task's site, such as `farm-v1`.
    """
    return _build(choice("site", name, BUNDLED_SITES | CHAINED_SITES))


def is_bundled(site: Site) -> bool:
    """Whether it has the name of a bundled site, and all that site's readings."""
    if site.name not in BUNDLED_SITES | CHAINED_SITES:
        return False
    bundled = _build(site.name)
    return all(np.array_equal(getattr(site, key), getattr(bundled, key)) for key in ("load", "pv", "dates"))


def frozen_chain(site: Site) -> LoadChain | None:
    """The chain that ships with the site of a v1 task. Any change to the site leaves it without one."""
    return _stored_chain(site.name) if site.name in CHAINED_SITES and is_bundled(site) else None


def _stored(file_name: str, *keys: str) -> list[np.ndarray]:
    with (files("longcycle.envs") / "data" / file_name).open("rb") as file, np.load(file) as stored:
        return [stored[key].astype(np.float64) for key in keys]


@cache
def _stored_chain(name: str) -> LoadChain:
    atoms, parts = _stored("chains.npz", f"{name}.atoms", f"{name}.moves")
    return read_only(LoadChain(atoms, parts / CHANCES))


@cache
def _build(name: str) -> Site:
    profiles = (BUNDLED_SITES | CHAINED_SITES)[name]
    shape, sunshine = _stored("simbench_2016.npz", profiles.load_profile, "PV3")
    step_hours = 24 / shape.shape[1]
    pv = sunshine * profiles.pv_kw * step_hours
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

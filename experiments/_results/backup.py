"""The outages that a battery would carry the site through, and what a reserve for them costs."""

from dataclasses import dataclass

import numpy as np

from longcycle.envs._model import Problem, capacity_share, derived
from longcycle.experiments._project import Project
from longcycle.experiments._results.baseline import example_of
from longcycle.experiments._results.bills import through_record
from longcycle.experiments._results.evaluation import evaluate
from longcycle.experiments._results.replay import HEALTH_LEFT
from longcycle.policies import SolverSettings, adaptive

OUTAGE_HOURS = (1, 4, 24)
BACKUP_LOAD_SHARE = 0.5


@dataclass(frozen=True)
class Cover:
    """With this `reserve`, the share of the outages of each length that the site rides through."""

    reserve: float
    ridden_through: list[float]


@dataclass(frozen=True)
class Backup:
    """Attributes:
    load_share: of the site's load, that is served in an outage.
    outage_hours: the lengths that were tried.
    covers: with no reserve, and then with the problem's, if it has one.
    reserve_cost: by how much that reserve raises the first year's bills.
    """

    size_kwh: float
    load_share: float
    outage_hours: list[int]
    covers: list[Cover]
    reserve_cost: float


def ridden_through(
    problem: Problem, stored_kwh: np.ndarray, capacity_kwh: np.ndarray, load_share: float
) -> list[float]:
    """For each of `OUTAGE_HOURS`, the share of the outages in which the load is served throughout.

    One begins at the end of each recorded step that has a battery. `stored_kwh` is what then lies above the
    reserve. The panels go on working, and their surplus charges the battery.
    """
    site, battery, physics = problem.site, problem.battery, derived(problem).physics
    starts = np.flatnonzero(capacity_kwh)
    size = float(capacity_kwh.max())
    usable = (
        battery.usable_fraction
        * size
        * capacity_share(physics, HEALTH_LEFT * size * battery.lifetime_throughput, size)
    )
    power = min(physics.power_share * size, physics.power_cap_kwh)
    # A file of net readings shows its surplus as a negative load.
    needed = (np.minimum(load_share * site.load, site.load) - site.pv).ravel()
    stored, served, shares = (
        stored_kwh.ravel()[starts] + battery.reserve * usable,
        np.ones(len(starts), bool),
        [],
    )
    for step in range(1, round(OUTAGE_HOURS[-1] / problem.step_hours) + 1):
        now = needed[(starts + step) % len(needed)]
        taken = np.where(
            now > 0, now / battery.discharge_efficiency, np.maximum(now, -power) * battery.charge_efficiency
        )
        stored = np.minimum(stored - taken, usable)
        served &= (now <= power + 1e-9) & (stored >= -1e-9)
        if step * problem.step_hours in OUTAGE_HOURS:
            shares.append(float(served.mean()))
    return shares


def _cover(project: Project, size_kwh: float, load_share: float, settings: SolverSettings) -> Cover | None:
    problem = project.with_battery(installed_kwh=size_kwh, installed_health=1.0).kept
    policy = adaptive(problem, settings)
    played = through_record(policy, problem, evaluate(policy, problem, n=1))
    if not played.capacity_kwh.any():
        return None
    return Cover(
        problem.battery.reserve, ridden_through(problem, played.stored_kwh, played.capacity_kwh, load_share)
    )


def backup_of(
    project: Project, size_kwh: float, load_share: float, settings: SolverSettings, seed: int
) -> Backup | None:
    """Of a battery of this size that `adaptive` runs. None if the horizon covers no recorded month."""
    reserves = dict.fromkeys((0.0, project.problem.battery.reserve))
    variants = [project.with_battery(reserve=reserve) for reserve in reserves]
    covers = [cover for own in variants if (cover := _cover(own, size_kwh, load_share, settings))]
    if not covers:
        return None
    saved = [example_of(own, size_kwh, settings, seed).first_year_saving for own in variants if variants[1:]]
    return Backup(size_kwh, load_share, list(OUTAGE_HOURS), covers, saved[0] - saved[1] if saved else 0.0)

"""Each battery preset's capacity against the BLAST-Lite model that it stands for, over 15 years at 25 °C.

BLAST-Lite is no dependency: `pip install blast-lite`. Both are given the same half-hourly stored energy,
which comes from our own step function. The exit status is 1 if they are ever over 3 points apart.
"""

import sys

import numpy as np

vars(np).setdefault("trapz", np.trapezoid)  # BLAST-Lite 1.1 calls it, and numpy 2.4 has dropped it

from blast import models  # noqa: E402

from longcycle.envs import Battery, Problem  # noqa: E402
from longcycle.envs._model import YEAR, State, advance, capacity_share, derived  # noqa: E402
from longcycle.experiments._results import preset  # noqa: E402

CELLS = {"lfp": models.Lfp_Gr_250AhPrismatic, "nmc": models.NMC_Gr_75Ah_A}
DUTIES = {  # the power limit, the depth, and the hours at which charging starts; discharging starts 6 later
    "idle, half full": (0.25, 0.8, ()),
    "one cycle a day, 4-hour": (0.25, 0.8, (0,)),
    "one cycle a day, 1-hour": (1.0, 0.8, (0,)),
    "one cycle a day, half as deep": (0.25, 0.4, (0,)),
    "two cycles a day, 4-hour": (0.25, 0.8, (0, 12)),
}
ASKED = list(DUTIES)[:3]  # the duties that the presets must follow
YEARS = 15
MOST_POINTS = 3.0
FLOOR = 0.15  # the state of charge of a battery that we call empty


def capacities(name: str, c_rate: float, depth: float, starts: tuple[int, ...]) -> np.ndarray:
    """Ours and theirs at the end of each day, for as long as ours has health left."""
    ageing = {key: value for key, value in preset("battery", name).items() if key != "defaults"}
    battery = Battery([1.0], c_rate=c_rate, usable_fraction=depth, **ageing)
    physics, cell = derived(Problem(battery=battery, days=1)).physics, CELLS[name]()
    requests = np.zeros(physics.steps)
    for hour in starts:
        requests[2 * hour :][:12], requests[2 * hour + 12 :][:12] = 1.0, -1.0
    stored, health, found = 0.0 if starts else 0.35, battery.lifetime_throughput, []
    for day in range(YEARS * YEAR):
        levels = [stored]
        for step, request in enumerate(requests):
            done = advance(
                physics, State(day, step, 0.0, 0.0, 0.0, stored, health, 1.0, 0.0), request, 0.0, None
            )
            stored, health = done.stored_kwh, done.health_kwh
            levels.append(stored)
        if health <= 0:
            break
        ours = capacity_share(physics, health, 1.0)
        seconds = 1800.0 * (day * physics.steps + np.arange(len(levels)))
        cell.update_battery_state(seconds, FLOOR + np.array(levels) / ours, np.full(len(levels), 25.0))
        found.append((ours, cell.outputs["q"][-1]))
    return 100 * np.array(found)


if __name__ == "__main__":
    print("| Preset | Duty | Years | Ours, % | BLAST-Lite, % | Most apart, points |\n|---|---|" + "---:|" * 4)
    missed = False
    for name in CELLS:
        for duty, terms in DUTIES.items():
            ours, theirs = capacities(name, *terms).T
            apart = np.abs(ours - theirs).max()
            missed |= duty in ASKED and apart > MOST_POINTS
            figures = " | ".join(f"{x:.1f}" for x in (len(ours) / YEAR, ours[-1], theirs[-1], apart))
            print(f"| `{name}` | {duty} | {figures} |", flush=True)
    sys.exit(int(missed))

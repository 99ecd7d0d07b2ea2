"""How much higher a file's own peaks are than those of the site's steps."""

import math

import numpy as np

from longcycle.envs._model import DAY_MINUTES, STEP_NAMES
from longcycle.envs._readers.request import Request
from longcycle.envs._readers.time.days import Days


def note_own_peaks(series: list[tuple[str, Days]], minutes: int, request: Request) -> None:
    """`series` holds each channel's role and days. Nothing is said of a file that is no finer than a step."""
    roles = {role for role, _ in series}
    drawn, sent = ("import", "export") if "import" in roles else ("load", "pv" if "pv" in roles else "export")
    flows = [(1 if role == drawn else -1, days) for role, days in series if role in (drawn, sent)]
    own_minutes = DAY_MINUTES // math.lcm(*(days.cells.shape[1] for _, days in flows))
    if min(days.minutes for _, days in flows) >= minutes:
        return
    firsts = np.unique(series[0][1].dates.astype("datetime64[M]"), return_index=True)[1]

    def peaks(length: int) -> float:
        net = np.sum([sign * days.means(length) for sign, days in flows], axis=0)
        return np.maximum.reduceat(net.max(axis=1), firsts).clip(min=0).sum()

    own, coarse = peaks(own_minutes), peaks(minutes)
    if own > 1.0005 * coarse > 0:
        higher = f"{100 * (own / coarse - 1):.1f} % higher"
        request.note(
            f"Demand: the file's own monthly peaks, over {own_minutes} min, are {higher} than those of its "
            f"{STEP_NAMES[minutes]}s, which are what is billed here."
        )

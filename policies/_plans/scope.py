"""What a solution has to remember of its problem, besides its own tables."""

import datetime
import functools
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import WEEK, YEAR, Problem, day_of_year, days_apart, derived, month_of
from longcycle.policies._core import options_of
from longcycle.policies._plans.archive import HALF_HOURLY
from longcycle.policies._plans.outlook import Outlook, outlook_of
from longcycle.policies._plans.plan import MEMORY_SIZE


class Scope(NamedTuple):
    """The defaults are what older files leave unsaid."""

    first_place: int = 0  # of day 0 in the year
    ignores: tuple[str, ...] = ()
    charges: int | None = None  # how many peaks its dispatch reads, if it does
    days: int | None = None  # that its tables cover; None for as many as its plan has, or else any
    steps: int = int(HALF_HOURLY["steps"])  # in a day
    memory_size: int = MEMORY_SIZE
    outlook: Outlook | None = None


def scope_of(
    problem: Problem,
    plans_for: tuple[str, ...] = (),
    reads_peaks: bool = False,
    memory_size: int = MEMORY_SIZE,
) -> Scope:
    """`plans_for` names the options that the solver does not ignore."""
    return Scope(
        first_place=derived(problem).first_place,
        ignores=options_of(problem, but=plans_for),
        charges=len(problem.tariff.demand_charges) if reads_peaks else None,
        days=problem.days,
        steps=problem.steps,
        memory_size=memory_size,
        outlook=outlook_of(problem),
    )


@functools.lru_cache(maxsize=64)
def like_day(date: datetime.date, elapsed: int, days: int, first_place: int) -> int:
    """The model day with this date's weekday and season that is nearest to the elapsed time."""
    near = np.arange(max(elapsed - YEAR, 0), min(elapsed + YEAR, days))
    apart = days_apart(first_place + near, day_of_year(np.array(date, "datetime64[D]")))
    unlike = (
        np.abs(near - elapsed),
        apart // WEEK,
        month_of(first_place + near) != date.month - 1,
        near % WEEK != date.weekday(),
    )
    return int(near[np.lexsort(unlike)[0]])

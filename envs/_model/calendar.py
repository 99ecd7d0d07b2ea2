"""The model's calendar: 24, 48 or 96 steps a day, 365 days a year, and day 0 is a Monday.

A day's *place* in the year runs from 0, on 1 January, to 364. Day 0 has place 0 unless a start is set.
"""

from numbers import Real

import numpy as np

from longcycle.envs._support import InputError

STEP_NAMES = {15: "quarter hour", 30: "half hour", 60: "hour"}  # by length in minutes
DAY_MINUTES = 24 * 60
QUARTER_HOURS = 96  # in a day: the most steps that it can have
YEAR = 365
WEEK = 7
MONTH_STARTS = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334])
MONTH_DAYS = np.diff(MONTH_STARTS, append=YEAR)


def steps_of(key: str, minutes: object) -> int:
    """The steps in a day at this length of step, or an error that names `key`."""
    if not isinstance(minutes, Real) or minutes not in STEP_NAMES:
        raise InputError(f"{key} is {minutes!r}: give 15, 30 or 60 minutes")
    return DAY_MINUTES // int(float(minutes))


def clock_of(step: int, steps: int) -> str:
    """When a step begins, such as 17:30, in a day of so many."""
    hour, minute = divmod(int(step) * DAY_MINUTES // steps, 60)
    return f"{hour:02}:{minute:02}"


def mean_by_step(values: np.ndarray, steps: int) -> np.ndarray:
    """Prices or powers, whose last axis is a day, at another number of steps: averaged or repeated."""
    while values.shape[-1] > steps:  # by pairs, so that equal values keep their last digit
        values = (values[..., ::2] + values[..., 1::2]) / 2
    return np.repeat(values, steps // values.shape[-1], axis=-1)


def fits_steps(values: np.ndarray, steps: int) -> bool:
    """Whether values whose last axis is a day never change inside one of so many steps."""
    inside = values.reshape(-1, max(values.shape[-1] // steps, 1))
    return bool((inside == inside[:, :1]).all())


def month_of(place: np.ndarray) -> np.ndarray:
    """Month (0 to 11) of each place in the year."""
    return np.searchsorted(MONTH_STARTS, place % YEAR, side="right") - 1


def day_of_year(dates: np.ndarray) -> np.ndarray:
    """Place of each real date in a 365-day year. 29 February shares 1 March's place."""
    months = dates.astype("datetime64[M]")
    return MONTH_STARTS[months.astype(np.int64) % 12] + (dates - months).astype(np.int64)


def weekday_of(dates: np.ndarray) -> np.ndarray:
    """Weekday of each real date; Monday is 0."""
    return (dates.astype("datetime64[D]").astype(np.int64) + 3) % WEEK


def days_apart(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    """Distance between places in the year, the short way round."""
    gap = np.abs(first - second) % YEAR
    return np.minimum(gap, YEAR - gap)

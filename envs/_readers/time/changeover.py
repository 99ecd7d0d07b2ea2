"""The nights on which clocks change, for files that name no time zone."""

import numpy as np
import pandas as pd

from longcycle.envs._model import DAY_MINUTES, weekday_of
from longcycle.envs._readers.text.cells import DAY_SECONDS, SLOTS_IN_A_DAY

# The month and the earliest day of the Sundays in use in Europe, North America, Australia and New Zealand.
_SUNDAYS = ((3, 8), (3, 25), (4, 1), (9, 24), (10, 1), (10, 25), (11, 1))


def is_changeover_day(days: np.ndarray) -> np.ndarray:
    """Whether clocks change somewhere on each of these days since 1970."""
    dates = days.astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (dates - months).astype(np.int64) + 1
    weeks = [(month == m) & (first <= day) & (day < first + 7) for m, first in _SUNDAYS]
    return (weekday_of(dates) == 6) & np.any(weeks, axis=0)


def is_changeover_night(minutes: np.ndarray) -> np.ndarray:
    """Whether each wall-clock time, in minutes since 1970, is in the small hours of such a day."""
    return is_changeover_day(minutes // DAY_MINUTES) & (minutes % DAY_MINUTES <= 4 * 60)


def period_starts(days: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """When periods start, in seconds on the clock, given their rank in a day of 23, 24 or 25 hours."""
    lengths = pd.Series(ranks).groupby(days).transform("max").to_numpy() + 1
    usual = SLOTS_IN_A_DAY[np.abs(np.array(SLOTS_IN_A_DAY) - np.nanmedian(lengths)).argmin()]
    seconds = ranks * (DAY_SECONDS // usual)
    extra_hours = np.where(is_changeover_day(np.nan_to_num(days)), (lengths - usual) * 24 / usual, 0)
    change = 3600 if usual == 48 else 7200  # numbered half hours are British, and Britain changes at 1:00
    seconds = seconds + 3600 * ((extra_hours == -1) & (seconds >= change))
    seconds = seconds - 3600 * ((extra_hours == 1) & (seconds >= change + 3600))
    return np.where(seconds < DAY_SECONDS, seconds, np.nan)

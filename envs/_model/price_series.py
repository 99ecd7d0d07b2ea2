"""Recorded prices, and which recorded day stands for a day of the model."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model.calendar import WEEK, YEAR, day_of_year, days_apart, weekday_of

_FEWEST_DAYS = 183  # of a year that takes a turn of its own
_BORROWING_DAYS = 10  # a year with no day this near takes one from another year


class PriceSeries(NamedTuple):
    """Recorded prices, with a row for each day and 24, 48 or 96 columns."""

    price: np.ndarray
    export_price: np.ndarray | None
    dates: np.ndarray | None
    only_year: int | None = None  # an index of `recorded_years`, if all simulated years take that one


def _twelve_months(dates: np.ndarray) -> np.ndarray:
    """For each date, the month in which its year begins, if each begins with the first date left over."""
    months = dates.astype("datetime64[M]")
    starts = months.copy()
    for row in range(1, len(months)):
        if months[row] < starts[row - 1] + 12:
            starts[row] = starts[row - 1]
    return starts


def recorded_years(series: PriceSeries) -> dict[str, np.ndarray]:
    """By a name such as 2024 or 2023/24, which rows each year has. Empty unless there are several.

    They are calendar years, unless fewer spans of twelve months hold all the dates.
    """
    if series.dates is None:
        return {}
    in_calendar = series.dates.astype("datetime64[Y]").astype("datetime64[M]")
    starts = min(in_calendar, _twelve_months(series.dates), key=lambda own: len(np.unique(own)))
    years = {}
    for start, days in zip(*np.unique(starts, return_counts=True), strict=True):
        first = start.item()
        if days >= _FEWEST_DAYS:
            years[f"{first.year}" + f"/{(first.year + 1) % 100:02}" * (first.month > 1)] = starts == start
    return years if len(years) > 1 else {}


def _nearest_rows(dates: np.ndarray, own: np.ndarray) -> np.ndarray:
    """By weekday and place, the latest of the recorded days on that weekday that are nearest in the year.

    Those of a year's `own` come first.
    """
    distance = days_apart(np.arange(YEAR)[:, None], day_of_year(dates[::-1])) + _BORROWING_DAYS * ~own[::-1]
    weekdays = weekday_of(dates[::-1])
    nearest = np.array([(distance + YEAR * (weekdays != weekday)).argmin(axis=1) for weekday in range(WEEK)])
    return len(dates) - 1 - nearest


def rows_of(
    series: PriceSeries, places: np.ndarray, weekdays: np.ndarray, dates: np.ndarray | None
) -> np.ndarray:
    """The row for each day that has these places in the year and these weekdays.

    The simulated years take the recorded ones in turn. Days that have real `dates` take the year of the
    nearest recorded date.
    """
    if series.dates is None or len(series.dates) == 1:
        return weekdays % len(series.price)
    years = np.array(list(recorded_years(series).values()) or [np.ones(len(series.dates), bool)])
    if series.only_year is not None:
        turn = np.full(len(places), series.only_year)
    elif dates is None:
        turn = np.arange(len(places)) // YEAR % len(years)
    else:
        turn = np.argmin([np.abs(dates[:, None] - series.dates[own]).min(axis=1) for own in years], axis=0)
    return np.array([_nearest_rows(series.dates, own) for own in years])[turn, weekdays, places]

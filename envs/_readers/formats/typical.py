"""A typical year, laid on the dates of another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from longcycle.envs._model import YEAR
from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.request import Offer, Request
from longcycle.envs._readers.text.cells import DAY_SECONDS

_LEAP_DAY = 229


def _month_and_day(days: np.ndarray) -> np.ndarray:
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    return (dates.month * 100 + dates.day).to_numpy()


def dated(channels: list[Channel], request: Request, *, needed: bool = True) -> list[Channel]:
    """The channels on real dates, which `start` gives where the file has no year."""
    stamps = channels[0].stamps
    if not stamps.has_no_year and (stamps.dated or not needed):
        return channels
    if request.start is None or not stamps.dated:
        cause = "has dates without a year" if stamps.dated else "has times of day but no dates"
        raise request.ask(cause, [Offer({"start": "2018-01-01"}, "with the date of its first row")])
    return laid_on(channels, np.datetime64(str(request.start)[:10]) + np.arange(YEAR), request)


def laid_on(channels: list[Channel], dates: np.ndarray, request: Request) -> list[Channel]:
    """Each date takes the rows of its month and day: from the fullest year, its own or else the latest."""
    laid = {
        stamps: _rows_for(stamps.wall - (stamps.label == "end"), dates)
        for stamps in {c.stamps for c in channels}
    }
    moved = {}
    for stamps, (rows, shift) in laid.items():
        if not len(rows):
            raise request.error("has none of the days of the year that are needed", "give a whole year")
        if shift.any():
            request.note("Dates: a typical year, laid on the site's dates by month and day.")
        moved[stamps] = replace(stamps.take(rows), wall=stamps.wall[rows] + shift * DAY_SECONDS)
    return [channel.take(laid[channel.stamps][0], moved[channel.stamps]) for channel in channels]


def _rows_for(wall: np.ndarray, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that fill these dates, and by how many days each moves."""
    order = np.argsort(wall, kind="stable")
    days, first, sizes = np.unique(
        (wall[order] // DAY_SECONDS).astype(np.int64), return_index=True, return_counts=True
    )
    places = _month_and_day(days)
    rows, shifts = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for day, place in zip(dates.astype(np.int64), _month_and_day(dates), strict=True):
        years = np.flatnonzero(places == (place - 1 if place == _LEAP_DAY and place not in places else place))
        if len(years):
            best = max(years, key=lambda year: (sizes[year], days[year] == day, year))
            rows.append(order[first[best] : first[best] + sizes[best]])
            shifts.append(np.full(sizes[best], day - days[best]))
    return np.concatenate(rows), np.concatenate(shifts)

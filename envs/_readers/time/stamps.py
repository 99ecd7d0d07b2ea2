"""Read a column as wall-clock time, with any offset from UTC."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._readers.request import Offer, Request, quote
from longcycle.envs._readers.tables.table import FIRST_ROWS, Column
from longcycle.envs._readers.text.cells import DAY_SECONDS, NO_YEAR, REWRITES, STAMP, clock_of, days_of
from longcycle.envs._readers.time.changeover import period_starts

NUMBERED = r"^(?i:he?|hour|hr|sp|p|q)? ?(\d{1,3})[*abxABX]?$"  # a period's number, such as HE02 or 3B
_SPREADSHEET_EPOCH = 25_569  # the serial number of 1 January 1970


@dataclass(frozen=True, eq=False)
class Stamps:
    """One time for each row.

    Attributes:
        wall: seconds since 1970 on the file's clock; NaN where the row has no time.
        offset: seconds ahead of UTC, if the file says.
        label: `start` or `end`, if the file says which end of its interval a time marks, and `reason` how.
        dated: false for times of day alone.
        lengths: the seconds from each time to its interval's end, if the file gives ends.
        zone: the time zone that the file states.
        typical: the file is a simulation, which stands for any year.
        others: the other columns that hold times, as values of the `time` option.
    """

    wall: np.ndarray
    offset: np.ndarray | None = None
    label: str | None = None
    reason: str = ""
    dated: bool = True
    lengths: np.ndarray | None = None
    zone: str | None = None
    typical: bool = False
    others: tuple[str, ...] = ()

    def take(self, rows: np.ndarray) -> "Stamps":
        return replace(self, **{name: values[rows] for name, values in self._arrays().items()})

    @staticmethod
    def joined(parts: list["Stamps"]) -> "Stamps":
        """Parts of one table's times, one after another."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(p, name) for p in parts]) for name in parts[0]._arrays()
        }
        return replace(parts[0], **arrays)

    def _arrays(self) -> dict[str, Any]:
        return {
            name: values
            for name in ("wall", "offset", "lengths")
            if (values := getattr(self, name)) is not None
        }

    @cached_property
    def usual_step(self) -> float:
        """The commonest time between two rows, in seconds but to the minute."""
        gaps, counts = np.unique(np.round(np.diff(np.unique(self.wall)) / 60), return_counts=True)
        return gaps[counts.argmax()] * 60 if len(gaps) else np.inf

    @property
    def has_no_year(self) -> bool:
        return np.datetime64(int(self.wall.min()), "s").astype("datetime64[Y]") == np.datetime64(str(NO_YEAR))


def floats(cells: pa.Array) -> np.ndarray:
    if not pa.types.is_floating(cells.type):
        text = pc.replace_substring(cells.cast(pa.string()), ",", ".")
        text = pc.replace_substring_regex(text, NUMBERED, r"\1")
        numeric = pc.match_substring_regex(text, r"^\d+(\.\d*)?([eE][-+]?\d+)?$")
        cells = pc.if_else(numeric, text, None).cast(pa.float64())
    return cells.to_numpy(zero_copy_only=False)


def from_numbers(values: np.ndarray) -> Stamps | None:
    """Spreadsheet serial numbers, digits such as 202401311330, or Unix time."""
    values = np.where(np.abs(values) < 1e19, values, np.nan)
    if not np.isfinite(values).any():
        return None
    typical = np.nanmedian(values)
    values = np.where(np.abs(values - typical) < typical / 2, values, np.nan)
    if 30_000 < typical < 75_000:
        return Stamps(np.round((values - _SPREADSHEET_EPOCH) * DAY_SECONDS))
    for digits in (0, 2, 4, 6):
        if 1980e4 < typical / 10**digits < 2100e4:
            day, clock = np.divmod(values * 10 ** (6 - digits), 1e6)
            parsed = calendar_days(day // 1e4, day // 100 % 100, day % 100)
            if np.isfinite(parsed).mean() > 0.9:
                return Stamps(
                    parsed * DAY_SECONDS + clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
                )
    for per_second in (1, 1e3, 1e6, 1e9):
        if 6e8 < typical / per_second < 4e9:
            return Stamps(values / per_second, np.zeros(len(values)))
    return None


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    parts = pd.DataFrame({"year": year, "month": month, "day": day})
    dates = pd.to_datetime(parts.where(parts < 1e4), errors="coerce")
    return (dates - pd.Timestamp(0)).dt.days.to_numpy(np.float64, na_value=np.nan)


def split_times(cells: pa.Array) -> dict[str, pa.Array]:
    if (
        len(cells) > FIRST_ROWS
    ):  # in pieces, and without the fractions of seconds that make each time distinct
        pieces = [
            split_times(
                pc.replace_substring_regex(cells[first : first + FIRST_ROWS], r"(:\d\d:\d\d)[.,]\d+", r"\1")
            )
            for first in range(0, len(cells), FIRST_ROWS)
        ]
        return {name: pa.concat_arrays([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}
    text = pc.utf8_lower(cells)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    for pattern, replacement in ((r"\s\s+", " "), *REWRITES):
        if pc.any(pc.match_substring_regex(text, pattern)).as_py():
            text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, STAMP)
    return {name: pc.struct_field(parts, name).fill_null("") for name in ("date", "clock", "until")}


def with_clock_numbers(days: np.ndarray, numbers: np.ndarray) -> Stamps:
    """Times of day given as fractions of a day, hours, digits such as 1330, minutes, or numbered periods."""
    numbers = np.where(np.isfinite(days), numbers, np.nan)
    seen = np.unique(numbers[np.isfinite(numbers)])
    if len(seen) < 2:
        return Stamps(np.full(len(days), np.nan))
    if seen[-1] <= 1:
        seconds = numbers * DAY_SECONDS
    elif (seen % 1).any():
        seconds = numbers * 3600
    elif seen[-1] >= 2300:
        seconds = numbers // 100 * 3600 + numbers % 100 * 60
    elif seen[-1] >= 1380:
        seconds = numbers * 60
    else:
        starts = period_starts(days, numbers - min(seen[0], 1))
        return Stamps(days * DAY_SECONDS + starts, label="start", reason="numbered periods")
    return Stamps(days * DAY_SECONDS + np.round(seconds))


def with_parts_of_hours(days: np.ndarray, hours: np.ndarray, parts: np.ndarray) -> Stamps:
    """Hours, which may be numbered from 1 by their end; and in each, minutes or numbered parts."""
    hours, parts = (np.where(np.isfinite(days), numbers, np.nan) for numbers in (hours, parts))
    seen = np.unique(parts[np.isfinite(parts)])
    are_numbers = 1 < len(seen) <= 12 and seen[0] <= 1 and (np.diff(seen) == 1).all()
    if not (are_numbers or (24 in hours and 0 not in hours) or 60 in seen):
        return Stamps(days * DAY_SECONDS + hours * 3600 + parts * 60)
    starts = with_clock_numbers(days, hours)
    return replace(
        starts,
        wall=starts.wall
        + np.where(np.isfinite(parts), np.searchsorted(seen, parts), np.nan) * 3600 / len(seen),
    )


def read_times(column: Column, request: Request, *, clock_only: bool = False) -> Stamps:
    if pa.types.is_timestamp(column.cells.type):
        times = pd.DatetimeIndex(column.cells.to_pandas())
        wall = _seconds(times.tz_localize(None))
        offset = None if times.tz is None else wall - _seconds(times.tz_convert(None))
        return Stamps(wall % DAY_SECONDS if clock_only else wall, offset)
    if column.kind == "number":
        return from_numbers(floats(column.cells)) or Stamps(np.full(len(column.cells), np.nan))
    parts = split_times(column.cells.cast(pa.string()))
    dates = parts["date"]
    clock_texts = parts["clock"].dictionary_encode()
    texts = clock_texts.dictionary.to_pylist()
    clocks = [clock_of(text or ("" if clock_only else "0:00")) for text in texts]
    which = clock_texts.indices.to_numpy()
    wall = np.array([clock.seconds if clock else np.nan for clock in clocks])[which]
    offsets = np.array([clock and clock.offset_seconds for clock in clocks], np.float64)
    distinct = len(set(offsets[np.isfinite(offsets)]))
    is_range = distinct > 8 or (pc.utf8_length(parts["until"]).to_numpy() > 0).mean() > 0.5  # 13:00-13:30
    offset = pd.Series(offsets[which]).ffill().bfill().to_numpy() if 0 < distinct <= 8 else None
    stamps = Stamps(wall, offset)
    if is_range:
        lengths = (np.abs(offsets[which]) - wall - 1) % DAY_SECONDS + 1 if distinct > 8 else None
        stamps = replace(stamps, label="start", reason="each is a range", lengths=lengths)
    elif (wall == DAY_SECONDS).any():
        stamps = replace(stamps, label="end", reason="days close at 24:00")
    if clock_only:
        return stamps
    bare = np.array([not text for text in texts])[which]
    days = _days(dates, column.name, request)
    undated = pc.equal(dates, "").to_numpy(zero_copy_only=False) & ~bare
    if undated.mean() > 0.5:  # a date heads the times of its day
        days = np.where(undated, pd.Series(days).ffill(), np.where(bare, np.nan, days))
    wall = wall + days * DAY_SECONDS
    if bare.any():  # a bare date is midnight, unless midnight has its own row: then it heads a day's total
        wall[bare & np.isin(wall, wall[~bare])] = np.nan
    return replace(stamps, wall=wall)


def _seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return (times.to_numpy().astype("datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "s")


def _days(cells: pa.Array, name: str, request: Request) -> np.ndarray:
    """Days since 1970, in the one order of day, month and year that fits the whole column."""
    coded = cells.dictionary_encode()
    texts = coded.dictionary.to_pylist()
    if len(texts) > 100_000:
        raise request.error(f"has no dates in {quote(name)}", "write times like 2024-01-31 13:30")
    readings = [days_of(text) for text in texts]
    spelled = [(text, days) for text, days in zip(texts, readings, strict=True) if days and "any" not in days]
    order = _date_order(dict(spelled), request) if spelled else "any"
    days = np.array([reading.get("any", reading.get(order, np.nan)) for reading in readings])
    steps = np.diff(days[np.isfinite(days)])
    if spelled and any("any" in reading for reading in readings) and (steps > 0).any() and (steps < 0).any():
        cause = f"mixes two spellings of dates in {quote(name)}, as when a spreadsheet swaps days and months"
        raise request.error(cause, "use the file as it was first exported")
    return days[coded.indices.to_numpy()]


def _date_order(readings: dict[str, dict[str, int]], request: Request) -> str:
    days = {order: [r[order] for r in readings.values() if order in r] for order in ("dmy", "mdy", "ymd")}
    fitting = [order for order in days if len(days[order]) == max(map(len, days.values()))]
    if request.date_order and request.date_order not in fitting and not request.second:
        text = next(text for text, reading in readings.items() if request.date_order not in reading)
        remedy = f"the date {quote(text)} does not fit; set it to {' or '.join(fitting)}"
        raise request.invalid("date_order", request.date_order, remedy)
    if request.date_order in fitting:
        fitting = [request.date_order]
    if (
        "ymd" in fitting and len(fitting) > 1
    ):  # with two-digit years, the wrong order scatters days over decades
        spans = {order: np.ptp(days[order]) for order in fitting}
        others = [order for order in fitting if order != "ymd"]
        fitting = ["ymd"] if spans["ymd"] < min(spans[order] for order in others) else others
    example = list(readings)[len(readings) // 2]
    if (
        len(fitting) > 1 and days["dmy"] != days["mdy"] and "." not in example
    ):  # dots mean day first everywhere
        cause = f"has dates like {quote(example)}, which may have the day or the month first"
        likeliest = sorted(fitting, key=lambda order: np.ptp(days[order]))  # the wrong one scatters the days
        spans = {
            order: np.array([min(days[order]), max(days[order])], "datetime64[D]") for order in likeliest
        }
        raise request.ask(
            cause, [Offer({"date_order": order}, f"for {a} to {b}") for order, (a, b) in spans.items()]
        )
    first = {"dmy": "day", "mdy": "month", "ymd": "year"}[fitting[0]]
    request.note(f"Dates: {first} first, as in {quote(example)}.")
    return fitting[0]

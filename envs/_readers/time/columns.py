"""Find the columns that hold a table's times, and the rows that have one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._model import DAY_MINUTES, YEAR
from longcycle.envs._readers.request import Offer, Request, count, quote, some
from longcycle.envs._readers.tables.table import FIRST_ROWS, Column, Table
from longcycle.envs._readers.text.cells import (
    DAY_SECONDS,
    NO_YEAR,
    SLOTS_IN_A_DAY,
    TOTAL,
    WEEKDAYS,
    clock_of,
    days_of,
)
from longcycle.envs._readers.text.names import as_option, find, parts_of, plain, words
from longcycle.envs._readers.time.stamps import (
    NUMBERED,
    Stamps,
    calendar_days,
    floats,
    from_numbers,
    read_times,
    split_times,
    with_clock_numbers,
    with_parts_of_hours,
)
from longcycle.envs._readers.time.zones import stated_zone
from longcycle.envs._support import InputError

_TIME_WORDS = r"time|date|datum|zeit|horodat|fecha|hora|\bdata\b|epoch|unix|^(ts|t|dt|day|start|end|utc)$"
_CLOCK_WORDS = r"time|zeit|heure|hora|hour|stunde|period|interval|slot|\b(he|hh|hr|sp|ora)\b|^(start|end)$"
_PART_WORDS = r"interval|quarter|viertel|minut|\b(min|qh)\b|period"
_START = r"\b(start\w*|begin\w*|from|von|ab|debut|inicio)\b"
_END = r"\b(end|end(date|time)|ending|ende|to|until|bis|fin|he)\b"
_BOOKKEEPING = r"revis|updat|creat|modif|publi|insert|export|download"
_A_MONDAY = 17_532  # 1 January 2018, which stands in for the first day of an undated pattern
_TOTAL = TOTAL + r"|^\d+[-/.]\d+[-/.]\d+ ?$"
_PARTS = ("year", "month", "day", "hour", "minute")


def read_stamps(table: Table, request: Request, *, by_day: bool = False) -> tuple[Table, Stamps]:
    """The rows that have a time, less the time columns, and their times. `by_day` seeks a date alone."""
    shapes = {column: _shape(column) for column in table.columns}
    columns = _named(table, request) or _guessed(table, shapes, by_day)
    if not columns:
        return table, _counted(table, request, by_day)
    stamps = _combined(columns, table, request)
    last = words(columns[-1].name)
    if stamps.label is None and bool(re.search(_START, last)) != bool(re.search(_END, last)):
        stamps = replace(
            stamps, label="end" if re.search(_END, last) else "start", reason="the column's name"
        )
    if isinstance(zone := stated_zone(columns, table), str):
        stamps = replace(stamps, zone=zone)
    elif zone is not None and stamps.offset is None:
        stamps = replace(stamps, offset=np.full(len(stamps.wall), zone))
    others = [column for column in table.columns if shapes[column] and column not in columns]
    if not by_day and stamps.label != "end" and stamps.lengths is None:
        stamps = replace(stamps, lengths=_lengths(columns[-1], others, stamps, request))
    stamps = replace(stamps, others=tuple(as_option(c.name) for c in others if shapes[c] == "full"))
    request.note(f"Time: {' and '.join(quote(column.name) for column in columns)}.")
    rows = _timed_rows(table, columns, stamps, request)
    if not stamps.dated and request.start is not None:
        stamps = replace(stamps, wall=stamps.wall + _start_day(request) - _A_MONDAY * DAY_SECONDS, dated=True)
    elif request.start is not None and not request.second and not stamps.take(rows).has_no_year:
        request.note(f"Dates: the file has its own, so {request.group}.start does not apply to it.")
    ends = [column for column in others if re.search(_END, words(column.name))]
    rest = [column for column in table.columns if column not in columns + ends and column.kind != "time"]
    table = replace(table, columns=rest)
    return (table, stamps) if len(rows) == len(table.lines) else (table.take(rows), stamps.take(rows))


def _start_day(request: Request) -> float:
    return pd.Timestamp(str(request.start)).normalize().timestamp()


def _counted(table: Table, request: Request, by_day: bool) -> Stamps:
    """Times for a bare series: from `start`, at the given `step` or at the one that makes it a year."""
    rows = len(table.lines)
    days = next((days for days in (YEAR, YEAR + 1) if rows / days in SLOTS_IN_A_DAY), None)
    step = DAY_MINUTES if by_day else request.step or (DAY_MINUTES * days // rows if days else None)
    is_bare = not any(c.kind == "text" and re.search(r"\d\D+\d", c.sample[0]) for c in table.columns)
    is_bare &= not any(c.kind == "blank" for c in table.columns)
    if request.start is not None and step:
        first = pd.Timestamp(str(request.start)).timestamp()
    elif request.second and days and is_bare and not by_day:
        first = pd.Timestamp(year=NO_YEAR, month=1, day=1).timestamp()
    elif request.start is not None:
        steps = [DAY_MINUTES // slots for slots in SLOTS_IN_A_DAY[:3] if rows % slots == 0]
        offers = [Offer({"step": step}, f"for {count(rows * step // DAY_MINUTES, 'day')}") for step in steps]
        otherwise = f"set {request.group}.step to the minutes from one to the next"
        raise request.ask(f"has {rows:,} values without times", offers, otherwise="" if steps else otherwise)
    else:
        cause = f"has no column of dates and times among {some(column.name for column in table.columns)}"
        offers = [Offer({"start": "2018-01-01"}, "with the date of its first row")] * (
            (is_bare and rows % 24 == 0) or by_day
        )
        options = f"{request.group}.start and {request.group}.step"
        remedy = f"write times like 2024-01-31 13:30, or give a bare series {options}"
        raise request.ask(cause, offers, otherwise=remedy)
    wall = first + np.arange(rows) * step * 60.0  # type: ignore[operator]
    if request.start is None and days == YEAR:
        wall[rows // YEAR * 59 :] += DAY_SECONDS  # from 1 March, since the stand-in year has a leap day
    if len(table.columns) == 1 and (skipped := np.flatnonzero(np.diff(table.lines) > 1)).size:
        cause = f"has no times and an empty line {table.lines[skipped[0]] + 1}, which may be a missing value"
        raise request.error(cause, "write n/a there, or remove the line")
    request.note(f"Time: none in the file; counted from {request.start or '1 January'}.")
    return Stamps(wall, label="start", reason="numbered periods")


def _lengths(column: Column, others: list[Column], stamps: Stamps, request: Request) -> np.ndarray | None:
    """The seconds to each row's end: from ranges, or from a column named as ends or mostly one step later."""
    if stamps.reason == "each is a range":
        until = split_times(column.cells.cast(pa.string()))["until"]
        others = [Column("end", pc.replace_substring_regex(until, r"^ \S+ ", ""))]
    for other in sorted(others, key=lambda other: not re.search(_END, words(other.name)))[:3]:
        if (shape := _shape(other)) not in ("full", "clock"):
            continue
        try:
            end = read_times(other, replace(request, notes=[]), clock_only=shape == "clock")
        except InputError:
            continue
        lengths = end.wall - stamps.wall
        lengths = (lengths - 1) % DAY_SECONDS + 1 if shape == "clock" else lengths
        if end.offset is not None and stamps.offset is not None:
            lengths += stamps.offset - end.offset
        one_step = (np.abs(lengths - stamps.usual_step) <= 60).mean() > 0.9
        if one_step or (re.search(_END, words(other.name)) and (lengths > 0).any()):
            return lengths
    return None


def _named(table: Table, request: Request) -> list[Column]:
    if request.time is None:
        return []
    names = [column.name for column in table.columns]
    by_number = {str(column.place + 1): i for i, column in enumerate(table.columns)}
    for parts in ([str(request.time)], parts_of(request.time)):
        places = [by_number.get(part) if (i := find(part, names)) is None else i for part in parts]
        if None not in places and len(places) <= len(_PARTS):
            return [table.columns[place] for place in places if place is not None]
    if request.second:
        return []
    raise request.invalid("time", request.time, f"set it to one of {some(names)}, or to several as Date+Time")


def _guessed(table: Table, shapes: dict[Column, str | None], by_day: bool) -> list[Column]:
    """The columns that tell the most rows apart. Among equals, starts before ends, and local before UTC."""
    full, dates, clocks = (
        [c for c in table.columns if shapes[c] == shape] for shape in ("full", "date", "clock")
    )
    numbers = [column for column in table.columns if not shapes[column] and _is_number(column)]
    clocks = clocks or [c for c in numbers if _is_clock_number(c)]
    if dates and not (clocks or full or by_day):
        clocks = [column for column in numbers if _counts_periods(column)][:1]

    def best(columns: list[Column]) -> list[Column]:
        def preference(column: Column) -> tuple[bool, ...]:
            name = words(column.name)
            varied = column.distinct > 0.8 * max(other.distinct for other in columns)
            plain_name = not re.search(_BOOKKEEPING, name), not re.search(_END, name), "utc" not in name
            return varied, *plain_name, bool(re.search(_START, name))

        return [max(columns, key=preference)] if columns else []

    if by_day and (dates or full):
        return best(dates or full)
    whole, apart = best(full), best(dates) + best(clocks)
    if not whole and len(apart) == 2 and apart[1] in numbers and apart[1].distinct <= 26:
        within = [c for c in numbers if c is not apart[1] and re.search(_PART_WORDS, words(c.name))]
        apart += [column for column in within if _divides_hours(column, apart)][:1]
    if whole and len(apart) == 2:
        pairs = pa.table([column.cells[:FIRST_ROWS] for column in apart], ["date", "clock"]).group_by(
            ["date", "clock"]
        )
        if whole[0].distinct < 0.8 * len(pairs.aggregate([])) or re.search(
            _BOOKKEEPING, words(whole[0].name)
        ):
            return apart
    by_word = {words(column.name): column for column in table.columns}
    if not whole and {"month", "day", "hour"} <= by_word.keys() and ("year" in by_word or not dates):
        return [by_word[word] for word in _PARTS if word in by_word]
    if not (whole or dates) and (parts := _calendar_parts(numbers)):
        return parts
    return whole or apart


def _is_number(column: Column) -> bool:
    return column.kind == "number" or (
        column.kind == "text" and all(re.match(NUMBERED, c) for c in column.sample)
    )


def _seen(column: Column) -> np.ndarray:
    """Its different numbers. Where most repeat, one that does not is a total or a stray."""
    values = floats(column.cells[:FIRST_ROWS])
    seen, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return seen[counts > 1] if (counts > 2).sum() > len(seen) / 2 else seen


def _counts_periods(column: Column) -> bool:
    """Whether it holds every number from 0 or 1 to the periods of a day, and repeats them in turn."""
    seen = _seen(column)
    if not any(0 <= len(seen) - slots <= slots // 24 for slots in SLOTS_IN_A_DAY) or seen[0] > 1:
        return False
    steps = np.abs(np.diff(floats(column.cells[:5000])))
    return bool((np.diff(seen) == 1).all() and (steps[steps > 0] == 1).mean() > 0.9)


def _divides_hours(column: Column, hours: list[Column]) -> bool:
    """Whether it tells apart the rows of each hour."""
    parts = len(_seen(column))
    both = pa.table([own.cells[:FIRST_ROWS] for own in (*hours, column)], ["date", "hour", "part"])
    groups = [len(both.group_by(both.column_names[:count]).aggregate([])) for count in (2, 3)]
    return 1 < parts <= 60 and 60 % parts == 0 and groups[1] > 0.9 * parts * groups[0]


def _calendar_parts(numbers: list[Column]) -> list[Column]:
    """Columns of year, month, day and period that follow each other, under any names."""
    for first in range(min(len(numbers) - 3, 10)):
        parts = numbers[first : first + 5]
        limits = zip(map(_seen, parts), (1980, 1, 1), (2100, 12, 31), strict=False)
        is_date = all(
            len(x) and low <= x[0] and x[-1] <= high and not (x % 1).any() for x, low, high in limits
        )
        if is_date and _counts_periods(parts[3]):
            within = [column for column in parts[4:] if re.search(_PART_WORDS, words(column.name))]
            return parts[:4] + [column for column in within if _divides_hours(column, parts[2:4])]
    return []


def _is_clock_number(column: Column) -> bool:
    name = words(column.name)
    named = re.search(_CLOCK_WORDS, name) and not re.search(r"\bid\b|length|duration|wh?\b|watt|price", name)
    seen = _seen(column) if named else np.zeros(0)
    return (
        len(seen) > 2
        and seen[-1] <= 2400
        and len(np.unique(np.diff(seen).round(3))) <= max(3, len(seen) / 10)
    )


def _shape(column: Column) -> str | None:
    """`full` for dates with times of day, `date`, `clock`, or None."""
    if column.kind == "number":
        seconds = from_numbers(floats(pa.array(column.sample)))
        named = re.search(_TIME_WORDS, words(column.name)) or column.name in ("column 1", "index")
        if seconds is None or not named:
            return None
        return "full" if len(set(seconds.wall[np.isfinite(seconds.wall)] % DAY_SECONDS)) > 1 else "date"
    if column.kind != "time":
        return None
    first_rows = [str(cell) for cell in column.cells[:30].drop_null().to_pylist()]
    parts = split_times(pa.array(column.sample + first_rows))
    days = {day for day in parts["date"].to_pylist() if day and days_of(day)}
    clocks = {clock.seconds for text in parts["clock"].to_pylist() if text and (clock := clock_of(text))}
    if len(clocks) > 2 and len(days) <= 2 and all(re.match("1899|1900|1970", day) for day in days):
        return "clock"  # spreadsheets put times of day on their first date
    return "full" if len(clocks) > 2 else "date" if days else None


def _combined(columns: list[Column], table: Table, request: Request) -> Stamps:
    if len(columns) > 2 and not _shape(columns[0]):  # month, day, hour and perhaps minute, after any year
        parts = [floats(column.cells) for column in columns]
        parts = parts if (parts[0] > 12).any() else [np.full(len(table.lines), NO_YEAR), *parts]
        days = calendar_days(*parts[:3])
        if len(parts) == 3:
            return Stamps(days * DAY_SECONDS)
        return (
            with_clock_numbers(days, parts[3]) if len(parts) == 4 else with_parts_of_hours(days, *parts[3:5])
        )
    first = columns[0]
    if len(columns) == 1 and (_shape(first) == "clock" or (first.kind == "number" and _is_undated(first))):
        return _undated(first, table, request)
    stamps = read_times(first, request)
    if len(columns) == 1:
        return stamps
    days = stamps.wall // DAY_SECONDS
    if first.cells.null_count > 0.9 * len(days):  # merged cells: a date stands on its day's first row only
        days = (
            pd.Series(days)
            .ffill()
            .where(first.cells.is_null().to_numpy(zero_copy_only=False), days)
            .to_numpy()
        )
    if len(columns) > 2:
        return with_parts_of_hours(days, floats(columns[1].cells), floats(columns[2].cells))
    if _is_number(columns[1]):
        return with_clock_numbers(days, floats(columns[1].cells))
    clock = read_times(columns[1], request, clock_only=True)
    return replace(clock, wall=days * DAY_SECONDS + clock.wall)


def _is_undated(column: Column) -> bool:
    return not (floats(column.cells) > 2400).any()


def _undated(column: Column, table: Table, request: Request) -> Stamps:
    """Times of day alone: a column of weekdays gives the day, else a day starts when the clock turns back."""
    if column.kind == "number":
        stamps = with_clock_numbers(np.zeros(len(table.lines)), floats(column.cells))
    else:
        stamps = read_times(column, request, clock_only=True)
    clock = pd.Series(stamps.wall).ffill().to_numpy()
    days: np.ndarray = np.cumsum(np.diff(clock, prepend=0) < 0)
    for other in table.columns:
        if other.kind == "text" and np.mean([plain(cell)[:3] in WEEKDAYS for cell in other.sample]) > 0.9:
            names = pd.Series(other.cells.to_pylist()).ffill().str[:3].str.lower()
            days = names.map({name: i for i, name in enumerate(WEEKDAYS)}).to_numpy(np.float64)
    return replace(stamps, wall=stamps.wall + (_A_MONDAY + days) * DAY_SECONDS, dated=False)


def _timed_rows(table: Table, columns: list[Column], stamps: Stamps, request: Request) -> np.ndarray:
    """The rows that have a time. Totals and footers are skipped; many damaged times are an error."""
    timed = np.isfinite(stamps.wall)
    rows = np.flatnonzero(timed)
    values = [column for column in table.columns if column not in columns] if len(rows) else table.columns
    filled = np.any([column.cells.is_valid().to_numpy(zero_copy_only=False) for column in values], axis=0)
    skipped = np.flatnonzero(~timed & filled)
    if not len(skipped) and len(rows):
        return rows
    texts = [column.cells.take(skipped).cast(pa.string()).fill_null("") for column in columns]
    text = pc.binary_join_element_wise(*texts, " ")
    is_total = pc.match_substring_regex(text, _TOTAL, ignore_case=True).to_numpy(zero_copy_only=False)
    damaged = np.flatnonzero(~is_total & (skipped < rows[-1])) if len(rows) else np.arange(len(skipped))
    first = int(damaged[0]) if len(damaged) else 0
    example = (
        f"{quote(text[first].as_py().strip())} on line {table.lines[skipped[first]]}"
        if len(skipped)
        else "all"
    )
    if (
        not len(rows)
        or len(damaged) > max(3, 0.02 * len(rows))
        or (~is_total).sum() > max(30, 0.02 * len(rows))
    ):
        cause = f"has no readable time in {count(len(skipped), 'row')}, such as {example}"
        offers = [Offer({"time": other}) for other in stamps.others]
        raise request.ask(cause, offers, otherwise="write times like 2024-01-31 13:30")
    request.note(f"Repair: skipped {count(len(skipped), 'row')} without a time, such as {example}.")
    return rows

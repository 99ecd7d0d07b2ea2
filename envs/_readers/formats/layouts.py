"""Every layout as a list of channels: a column each, one row a day, rows marked by register, or a format."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from longcycle.envs._readers.bytes.limits import check_size
from longcycle.envs._readers.bytes.source import opened
from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.formats.green_button import read_green_button
from longcycle.envs._readers.formats.nem12 import is_nem12, read_nem12
from longcycle.envs._readers.formats.registers import Part, split_rows
from longcycle.envs._readers.request import Request, quote, some
from longcycle.envs._readers.tables.numbers import is_counter, is_label, rough_numbers
from longcycle.envs._readers.tables.reshape import side_by_side, upright, without_headings
from longcycle.envs._readers.tables.slots import day_slots
from longcycle.envs._readers.tables.table import Column, Table, from_frame, from_rows
from longcycle.envs._readers.text.cells import DAY_SECONDS, Rows, kind_of
from longcycle.envs._readers.text.names import UNITS, find, parts_of, role_of, unit_in, words
from longcycle.envs._readers.time.changeover import period_starts
from longcycle.envs._readers.time.columns import read_stamps
from longcycle.envs._readers.time.stamps import Stamps
from longcycle.envs._readers.time.zones import STANDARD


class _Format(NamedTuple):
    """What a published format fixes and its header leaves out. A simulator names its column of `solar`."""

    name: str
    columns: set[str]
    unit: str
    label: str | None = None
    solar: str | None = None
    zone: str | None = None


_FORMATS = (
    _Format("EMSx", {"site id", "actual consumption", "actual pv"}, "kWh"),
    _Format("Ausgrid", {"customer", "generator capacity", "consumption category"}, "kWh"),
    _Format("Enedis", {"horodate", "valeur"}, "W", "end"),
    _Format("PVGIS", {"time", "h sun"}, "W", "start", "p", "UTC"),
    _Format("PVWatts", {"month", "hour", "ac system output w"}, "W", "start", "ac system output w", STANDARD),
)


_HISTORY, _HISTORY_FORMAT = {"entity id", "state", "last changed"}, "the Home Assistant format"


def read_channels(request: Request) -> list[Channel]:
    """Everything in the source that varies with time, whatever the layout. Trials share the work."""
    key = (
        request.second,
        request.time,
        request.date_order,
        request.meter,
        request.sheet,
        request.start,
        request.step,
    )
    if (known := request.parsed.get(repr(key))) is None:
        alone = replace(request, notes=[])
        known = request.parsed[repr(key)] = _channels(alone), alone.notes
    channels, notes = known
    request.notes += [note for note in notes if note not in request.notes]
    return channels


def _channels(request: Request) -> list[Channel]:
    is_download = False
    with opened(request) as content:
        if isinstance(content, pd.DataFrame):
            table = from_frame(content, request)
        elif not isinstance(content, Rows):
            return read_green_button(content, request)
        elif is_nem12(content):
            return read_nem12(content, request)
        else:
            table = without_headings(from_rows(upright(content, request), request), request)
            is_download = bool(content.head) and content.head[0][1][:3] == ["entity_id", "type", "unit"]
    tables = side_by_side(table)
    found = [
        _table_channels(part, request if len(tables) == 1 else _for_one_of(part, request)) for part in tables
    ]
    fine = [own for own in found if own and own[0].stamps.usual_step <= 3600] or found
    if coarse := [channel.name for own in found if own not in fine for channel in own]:
        request.note(f"Not used: the table of totals with {some(coarse)}.")
    channels = [channel for own in fine for channel in own]
    if not channels:
        raise request.error("has times but no values", "check its separator, or export it again")
    if is_download and channels[0].stamps.usual_step > 3600:
        cause = "is Home Assistant's energy download, which is hourly only for three days at most"
        raise request.error(cause, "download the same sensors from its History panel, for the whole period")
    return channels


def _for_one_of(table: Table, request: Request) -> Request:
    """Among several tables, the `time` option is for the one that has that column."""
    has_it = find(parts_of(request.time)[0], [column.name for column in table.columns]) is not None
    return request if has_it else replace(request, time=None)


def _table_channels(table: Table, request: Request) -> list[Channel]:
    present = {words(column.name) for column in table.columns}
    known = next((form for form in _FORMATS if form.columns <= present), None)
    families = {
        stem: {table.columns[place].name: rank for place, rank in ranks.items()}
        for stem, ranks in day_slots([column.name for column in table.columns]).items()
    }
    slots = {name for ranks in families.values() for name in ranks}
    if slots and _has_times_of_day(table, slots):
        families, slots = {}, set()
    table, stamps = read_stamps(table, request, by_day=bool(slots))
    hints = {"the lines above the header": _preamble_text(table)}
    if known:
        if known.solar and known.solar not in present:
            cause = f"is a {known.name} file of sunlight and weather, with no column of solar output"
            raise request.error(cause, "download it again with the PV power calculated")
        table, stamps = _as_published(known, table, stamps)
        hints[f"the {known.name} format"] = known.unit
    channels = []
    for part in split_rows(table, stamps, slots, request):
        units = [c for c in part.table.columns if c.holds_units]
        shared = {"the unit column": " ".join(_distinct(unit) for unit in units), **hints}
        found = [
            _unfolded(part, stem if len(families) > 1 else "", ranks, slots, shared, request)
            for stem, ranks in families.items()
        ] or _columns(part, shared, are_prices=request.group == "tariff")
        channels += [replace(channel, is_beside=part.is_beside) for channel in found]
    if present == _HISTORY and request.label != "start":
        return [_statistics_from_their_start(channel) for channel in channels]
    return channels


def _statistics_from_their_start(channel: Channel) -> Channel:
    """Home Assistant's history opens with hourly means, stamped at their end. States at any time follow."""
    stamps, values = channel.stamps, rough_numbers(channel.column, channel.table)
    rows = np.flatnonzero(np.isfinite(values))
    wall = stamps.wall[rows] - (0 if stamps.offset is None else stamps.offset[rows])
    is_mean = wall < wall[wall % 3600 > 0].min(initial=np.inf)
    if is_mean.sum() < 3 or is_counter(values[rows][np.argsort(wall, kind="stable")]):
        return channel
    moved = replace(
        stamps.take(rows), wall=stamps.wall[rows] - 3600 * is_mean, label="start", reason=_HISTORY_FORMAT
    )
    return channel.take(rows, moved)


def _as_published(form: _Format, table: Table, stamps: Stamps) -> tuple[Table, Stamps]:
    first, last = stamps.wall.min() % DAY_SECONDS, stamps.wall.max() % DAY_SECONDS
    from_midnight = first == 0 and last >= DAY_SECONDS - 3600
    if form.label and not stamps.label and not (form.label == "end" and from_midnight):
        stamps = replace(stamps, label=form.label, reason=f"the {form.name} format")
    if not form.solar:
        return table, stamps
    offset = np.zeros(len(stamps.wall)) if form.zone == "UTC" else None
    hours = (
        stamps.wall // 3600 * 3600 if stamps.usual_step == 3600 else stamps.wall
    )  # a sample stands for its hour
    stamps = replace(
        stamps, wall=hours, offset=offset, zone=form.zone if offset is None else None, typical=True
    )
    columns = [
        replace(c, caption="solar" if words(c.name) == form.solar else "forecast") for c in table.columns
    ]
    return replace(table, columns=columns), stamps


def _columns(part: Part, hints: dict[str, str], are_prices: bool) -> list[Channel]:
    """A channel for each column. A register's only column of measurements goes by the register's name."""
    columns = part.table.columns
    if part.name:
        numeric = [c for c in columns if c.kind == "number" and (are_prices or role_of(c.name) != "other")]
        order = np.argsort(part.stamps.wall, kind="stable")[:5000]
        values = {
            c: rough_numbers(replace(c, cells=c.cells.take(order)), part.table.take(order))
            for c in numeric
            if len(numeric) > 1
        }
        labels = [c for c, own in values.items() if is_label(own[np.isfinite(own)]) and not unit_in(c.name)]
        idle = [c for c in labels if not np.nan_to_num(values[c]).any()]
        columns = [c for c in numeric if c not in labels] or idle[:1] or numeric[-1:] or columns
    channels: list[Channel] = []
    for column in columns:
        own = {
            "its register": part.name,
            "its name": column.name,
            "the row of units": column.caption,
            **hints,
        }
        if part.name:
            name = part.name if len(columns) == 1 else f"{part.name} {column.name}"
            column = replace(column, name=name, place=-1)
        channels.append(_at_its_own_step(Channel(column, part.stamps, part.table, own), channels))
    return channels


def _at_its_own_step(channel: Channel, earlier: list[Channel]) -> Channel:
    """A column that is filled at a longer step than its table's, such as hourly among 5-minute rows."""
    cells = channel.column.cells
    if not 0.45 * len(cells) < cells.null_count < len(cells) - 12:
        return channel
    rows = np.flatnonzero(cells.is_valid().to_numpy(zero_copy_only=False))
    stamps = channel.stamps.take(rows)
    gaps = np.diff(np.unique(stamps.wall))
    if (
        not channel.stamps.usual_step < stamps.usual_step <= 3600
        or (gaps % stamps.usual_step > 0).mean() > 0.02
    ):
        return channel
    return channel.take(
        rows, next((c.stamps for c in earlier if np.array_equal(c.stamps.wall, stamps.wall)), stamps)
    )


def _distinct(column: Column) -> str:
    return " ".join(str(value) for value in column.cells.drop_null().unique()[:20].to_pylist())


def _has_times_of_day(table: Table, slots: set[str]) -> bool:
    """Whether the rows are intervals after all, and the numbered columns are meters or forecasts."""
    times = [c for c in table.columns if c.name not in slots and c.kind == "time"]
    clocks = [set(re.findall(r"\d?\d:\d\d", " ".join(map(str, c.cells[:500].to_pylist())))) for c in times]
    return bool(times) and any(len(found) > 6 for found in clocks)


def _preamble_text(table: Table) -> str:
    """The preamble without the cells that belong to a figure, such as a contract's 250 kW."""
    kept = []
    for row in table.preamble:
        kinds = [kind_of(cell) for cell in row]
        for place, cell in enumerate(row):
            bare = words(cell) in UNITS and "number" not in kinds[max(place - 1, 0) : place + 2]
            prose = "number" not in kinds and not re.search(r"\d ?[km]?wh?\b", cell, re.IGNORECASE)
            if bare or prose:
                kept.append(cell)
    return " ; ".join(kept)


def _unfolded(
    part: Part, stem: str, ranks: dict[str, int], slots: set[str], hints: dict[str, str], request: Request
) -> Channel:
    """One row a day, as one value a row."""
    table, stamps = part.table, part.stamps
    columns = sorted(
        (column for column in table.columns if column.name in ranks), key=lambda c: ranks[c.name]
    )
    request.note(f"Layout: one row a day, in columns {quote(columns[0].name)} to {quote(columns[-1].name)}.")
    rows, width = len(table.lines), len(columns)
    check_size(request, rows * width, 1)
    typed = all(pa.types.is_floating(column.cells.type) for column in columns)
    cells = pa.concat_arrays(
        [column.cells if typed else column.cells.cast(pa.string()) for column in columns]
    )
    cells = cells.take(np.arange(rows * width).reshape(width, rows).T.ravel())
    days = np.repeat(stamps.wall // DAY_SECONDS, width)
    rank = np.tile([float(ranks[column.name]) for column in columns], rows)
    if re.search(r":|\d[.,]\d*[1-9]", columns[0].name + columns[1].name):
        starts = rank * (DAY_SECONDS // width)
    else:
        starts = period_starts(days, np.where(cells.is_valid().to_numpy(zero_copy_only=False), rank, np.nan))
    keep = np.flatnonzero(np.isfinite(starts))
    offset = None if stamps.offset is None or stamps.offset.any() else np.zeros(len(days))
    times = Stamps(
        days * DAY_SECONDS + starts, offset, "start", "one row a day", stamps.dated, zone=stamps.zone
    )
    others = [column for column in table.columns if column.name not in slots]
    constant = [c.sample[0] for c in others if c.kind == "text" and len(set(c.sample)) == 1]
    name = f"{part.name} {stem}".strip()
    name = name or next((text for text in constant if role_of(text) not in (None, "other")), "values")
    totals = " ".join(column.name for column in others if re.search(r"total|sum", words(column.name)))
    own = {"its name": f"{name} {columns[0].name}", "the row of units": columns[0].caption, **hints}
    own["the other columns"] = " ".join([totals, *constant])
    column = Column(name, cells.take(keep), place=-1)
    return Channel(
        column,
        times.take(keep),
        replace(table, columns=[column], lines=np.repeat(table.lines, width)[keep]),
        own,
    )

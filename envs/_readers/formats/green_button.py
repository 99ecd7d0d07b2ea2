"""Green Button XML (ESPI), the download of North American utilities.

A feed is a list of entries that refer to each other by links. A usage point is a meter. Each of its meter
readings links a reading type (unit and direction) to blocks of intervals, whose times are in UTC.
"""

import calendar
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from longcycle.envs._readers.bytes import limits
from longcycle.envs._readers.bytes.markup import parse_xml
from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.formats.registers import without_totals
from longcycle.envs._readers.request import Offer, Request, some
from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.time.stamps import Stamps

_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "LocalTimeParameters", "IntervalBlock")
_FIELDS = {
    *("uom", "flowDirection", "powerOfTenMultiplier", "commodity", "accumulationBehaviour", "intervalLength"),
    *("kind", "tzOffset", "dstOffset", "dstStartRule", "dstEndRule"),
}
_UNITS = {"72": "Wh", "38": "W", "": ""}
_ELECTRICITY = ("", "0", "1", "2")  # commodities: unstated, or metered at the secondary or the primary
_DIRECTIONS = {"": "delivered", "0": "delivered", "1": "delivered", "19": "received", "4": "net"}
_REGISTERS = ("1", "2", "3", "9")  # accumulation behaviours that are a dial's reading, not an interval's use
_NORTH_AMERICA = {"dstStartRule": "360E2000", "dstEndRule": "B40E2000"}
_NO_RULE = 0xFFFFFFFF
_MOST_ENTRIES = 200_000
_LONGEST_TEXT = 40


class _Stream(NamedTuple):
    direction: str
    unit: str
    is_register: bool


@dataclass(eq=False)
class _Entry:
    """A block holds its start and duration, then each reading's start, duration and value, or NaN."""

    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    blocks: list["array[float]"] = field(default_factory=list)

    def link(self, relation: str) -> str:
        return self.links.get(relation, [""])[0]


@dataclass
class _Feed:
    """Collects the entries as the parser meets their elements."""

    request: Request
    entries: list[_Entry] = field(default_factory=lambda: [_Entry()])
    reading: dict[str, str] = field(default_factory=dict)
    text: str = ""
    rows: int = 0
    held: int = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.text = ""
        entry = self.entries[-1]
        if name in ("IntervalReading", "interval"):
            self.reading = {}
        elif name == "link":
            entry.links.setdefault(attributes.get("rel", ""), []).append(
                attributes.get("href", "").rstrip("/")
            )
        elif name == "entry" or (name in _KINDS and entry.kind not in ("", name)):
            self.entries.append(_Entry())
        if name in _KINDS:
            self.entries[-1].kind = name
        if name == "IntervalBlock" or (name == "IntervalReading" and not entry.blocks):
            self.entries[-1].blocks.append(array("d", [np.nan] * 2))
        if name in ("link", "entry", *_KINDS):
            self.held += 1
            limits.check_count(self.request, self.held, _MOST_ENTRIES, "entries and links")

    def add_text(self, text: str) -> None:
        self.text = (self.text + text).strip()[:_LONGEST_TEXT]

    def end(self, name: str) -> None:
        if name in ("start", "duration", "value"):
            self.reading[name] = self.text
        elif name in _FIELDS:
            self.entries[-1].fields.setdefault(name, self.text)
        elif name == "interval" and self.entries[-1].blocks:
            self.entries[-1].blocks[-1][:2] = array("d", self._numbers("start", "duration"))
        elif name == "IntervalReading":
            self.rows += 1
            limits.check_count(self.request, self.rows, limits.MAX_ROWS, "rows")
            self.entries[-1].blocks[-1].extend(self._numbers("start", "duration", "value"))

    def _numbers(self, *names: str) -> list[float]:
        return [float(self.reading.get(name) or "nan") for name in names]


def read_green_button(stream: IO[bytes], request: Request) -> list[Channel]:
    """One meter's channels of electricity."""
    feed = _Feed(request)
    with request.reading("Green Button"):
        parse_xml(stream, request, feed.start, feed.end, feed.add_text)
        if not feed.rows:
            raise request.error("is XML or HTML without Green Button readings, not a table", limits.SAVE_AS)
        meters = _by_meter(feed.entries)
        if not meters:
            raise request.error(
                "has no readings of electricity drawn or sent, only of gas or the like",
                "download the electricity meter's",
            )
        names = list(meters)
        name = names[0] if request.meter is None and len(names) == 1 else str(request.meter).lstrip("0")
        if name not in meters:
            raise request.ask(
                f"holds the meters {some(names)}", [Offer({"meter": name}) for name in names[:3]]
            )
        request.note("Layout: Green Button XML.")
        clock = next((entry.fields for entry in feed.entries if "tzOffset" in entry.fields), {})
        best: dict[str, _Stream] = {}  # of each direction: energy by interval, else a register, else power
        for own in sorted(meters[name], key=lambda own: (own.unit != "Wh", own.is_register)):
            best.setdefault(own.direction, own)
        channels = [_channel(own, np.concatenate(meters[name][own]), clock, request) for own in best.values()]
    fine = [channel for channel in channels if channel.stamps.usual_step <= 3600] or channels
    if coarse := [channel.name for channel in channels if channel not in fine]:
        request.note(f"Warning: {some(coarse)} is read less often than hourly, and was not used.")
    return fine


def _by_meter(entries: list[_Entry]) -> dict[str, dict[_Stream, list[np.ndarray]]]:
    """Each meter's readings by direction and unit. Where links are missing, order decides."""
    types = {entry.link("self"): entry for entry in entries if entry.kind == "ReadingType"}
    owners = {
        link: e
        for e in entries
        if e.kind == "MeterReading"
        for link in [*e.links.get("related", []), e.link("self")]
        if link
    }
    latest = next((entry for entry in entries if entry.kind == "ReadingType"), _Entry())
    meters: dict[str, dict[_Stream, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    not_electric = [
        e.link("self") for e in entries if e.kind == "UsagePoint" and e.fields.get("kind", "0") != "0"
    ]
    for entry in entries:
        latest = entry if entry.kind == "ReadingType" else latest
        if not entry.blocks:
            continue
        address = entry.link("up") or entry.link("self")
        owner = owners.get(address) or owners.get(address.partition("/IntervalBlock")[0]) or _Entry()
        about = next((types[link] for link in owner.links.get("related", []) if link in types), latest).fields
        unit, direction = _UNITS.get(about.get("uom", "")), _DIRECTIONS.get(about.get("flowDirection", ""))
        if unit is None or not direction or about.get("commodity", "") not in _ELECTRICITY:
            continue
        if not any(link and address.startswith(f"{link}/") for link in not_electric):
            meter = address.partition("UsagePoint/")[2].partition("/")[0].lstrip("0")
            stream = _Stream(direction, unit, about.get("accumulationBehaviour") in _REGISTERS)
            meters[meter][stream] += [_readings(block, about) for block in entry.blocks if len(block) > 2]
    return {meter: streams for meter, streams in meters.items() if any(streams.values())}


def _readings(block: "array[float]", about: dict[str, str]) -> np.ndarray:
    """Start, duration and value. A reading without a period follows the last, from the block's start."""
    starts, seconds, values = np.reshape(block[2:], (-1, 3)).T
    seconds = np.where(
        np.isnan(seconds), float(about.get("intervalLength") or 0) or block[1] / len(values), seconds
    )
    if np.isnan(starts).any():
        before = np.cumsum(seconds) - seconds
        starts = before + pd.Series(starts - before).ffill().fillna(block[0]).to_numpy()
    return np.column_stack([starts, seconds, values * 10.0 ** int(about.get("powerOfTenMultiplier") or 0)])


def _channel(stream: _Stream, readings: np.ndarray, clock: dict[str, str], request: Request) -> Channel:
    if np.isnan(readings[:, 0]).any():
        raise request.error("has readings whose time neither they nor their block state", "download it again")
    numbers = np.argsort(readings[:, 0], kind="stable")
    utc, seconds, values = readings[numbers].T
    if (
        stream.is_register and stream.direction == "net"
    ):  # it runs both ways, so no later stage sees a counter
        values = np.diff(values, append=np.nan)
    offset = _offsets(utc, clock)
    lengths = seconds if np.isfinite(seconds).all() else None
    stamps = Stamps(utc + offset, offset, "start", "the Green Button format", lengths=lengths)
    rows = without_totals(stamps, request)
    name = f"{stream.direction} ({stream.unit})" if stream.unit else stream.direction
    column = Column(name, pa.array(values[rows], from_pandas=True), place=-1)
    return Channel(
        column, stamps.take(rows), Table([column], numbers[rows] + 1), {"its reading type": stream.unit}
    )


def _offsets(utc: np.ndarray, clock: dict[str, str]) -> np.ndarray:
    """Seconds ahead of UTC at each time. Daylight saving without rules follows North America's."""
    standard, saving = float(clock.get("tzOffset") or 0), float(clock.get("dstOffset") or 0)
    offset = np.full(len(utc), standard)
    rules = [int(clock.get(name) or usual, 16) for name, usual in _NORTH_AMERICA.items()]
    if not saving or _NO_RULE in rules or not all(rules):
        return offset
    years = utc.astype("datetime64[s]").astype("datetime64[Y]").astype(int) + 1970
    for year in np.unique(years):
        begins, ends = _moment(rules[0], year) - standard, _moment(rules[1], year) - standard - saving
        summer = ((utc >= begins) ^ (utc >= ends)) ^ (ends < begins)
        offset[(years == year) & summer] += saving
    return offset


def _moment(rule: int, year: int) -> int:
    """When a rule falls in a year, in seconds since 1970 on the local clock.

    From its top, a rule packs the month, an operator, a day, a weekday (1 is Monday), hours and seconds.
    The operator is 0 for that day, 1 for the weekday from that day on, 2 to 6 for the weekday's first to
    fifth occurrence, and 7 for its last.
    """
    month, operator, day, weekday = rule >> 28, rule >> 25 & 7, rule >> 20 & 31, rule >> 17 & 7
    if operator:
        days = [
            week[weekday - 1]
            for week in calendar.Calendar().monthdayscalendar(year, month)
            if week[weekday - 1]
        ]
        day = next(d for d in days if d >= day) if operator == 1 else days[min(operator - 2, len(days) - 1)]
    return calendar.timegm((year, month, day, rule >> 12 & 31, 0, rule & 4095))

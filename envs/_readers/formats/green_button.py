"""Green Button XML (ESPI), the download of North American utilities.

A feed is a list of entries that refer to each other by links. A usage point is a meter. Each of its meter
readings links a reading type (unit and direction) to blocks of intervals, whose times are in UTC.
"""

import calendar
from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pyarrow as pa

from longcycle.envs._readers.bytes import limits
from longcycle.envs._readers.bytes.markup import parse_xml
from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.formats.registers import without_totals
from longcycle.envs._readers.request import Offer, Request, some
from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.time.stamps import Stamps

_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "LocalTimeParameters", "IntervalBlock")
_FIELDS = (
    "uom",
    "flowDirection",
    "powerOfTenMultiplier",
    "tzOffset",
    "dstOffset",
    "dstStartRule",
    "dstEndRule",
)
_UNITS = {"72": "Wh", "38": "W"}
_DIRECTIONS = {"1": "delivered", "19": "received", "4": "net"}
_NORTH_AMERICA = {"dstStartRule": "360E2000", "dstEndRule": "B40E2000"}
_NO_RULE = 0xFFFFFFFF
_MOST_ENTRIES = 200_000
_LONGEST_TEXT = 40


@dataclass(eq=False)
class _Entry:
    """`readings` holds the start, the duration and the value of each interval, one after another."""

    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[float] = field(default_factory=list)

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
        if name == "IntervalReading":
            self.reading = {}
        elif name == "link":
            entry.links.setdefault(attributes.get("rel", ""), []).append(
                attributes.get("href", "").rstrip("/")
            )
        elif name == "entry" or (name in _KINDS and entry.kind not in ("", name)):
            self.entries.append(_Entry())
        if name in _KINDS:
            self.entries[-1].kind = name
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
        elif name == "IntervalReading":
            self.rows += 1
            limits.check_count(self.request, self.rows, limits.MAX_ROWS, "rows")
            given = self.reading
            self.entries[-1].readings += [
                int(given["start"]),
                int(given["duration"]),
                float(given.get("value") or "nan"),
            ]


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
                "has no readings in Wh or W, only of gas or the like", "download the electricity meter's"
            )
        names = list(meters)
        name = names[0] if request.meter is None and len(names) == 1 else str(request.meter).lstrip("0")
        if name not in meters:
            raise request.ask(
                f"holds the meters {some(names)}", [Offer({"meter": name}) for name in names[:3]]
            )
        request.note("Layout: Green Button XML.")
        clock = next((entry.fields for entry in feed.entries if "tzOffset" in entry.fields), {})
        return [
            _channel(*key, np.concatenate(blocks), clock, request) for key, blocks in meters[name].items()
        ]


def _by_meter(entries: list[_Entry]) -> dict[str, dict[tuple[str, str], list[np.ndarray]]]:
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
    meters: dict[str, dict[tuple[str, str], list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        latest = entry if entry.kind == "ReadingType" else latest
        if not entry.readings:
            continue
        address = entry.link("up") or entry.link("self")
        owner = owners.get(address) or owners.get(address.partition("/IntervalBlock")[0]) or _Entry()
        about = next((types[link] for link in owner.links.get("related", []) if link in types), latest).fields
        if unit := _UNITS.get(about.get("uom", "")):
            scale = 10.0 ** int(about.get("powerOfTenMultiplier") or 0)
            direction = about.get("flowDirection", "1")
            meter = address.partition("UsagePoint/")[2].partition("/")[0].lstrip("0")
            key = _DIRECTIONS.get(direction, f"direction {direction}"), unit
            meters[meter][key].append(np.reshape(entry.readings, (-1, 3)).astype(float) * [1, 1, scale])
    return meters


def _channel(
    direction: str, unit: str, readings: np.ndarray, clock: dict[str, str], request: Request
) -> Channel:
    numbers = np.argsort(readings[:, 0], kind="stable")
    utc, seconds, values = readings[numbers].T
    offset = _offsets(utc, clock)
    stamps = Stamps(utc + offset, offset, "start", "the Green Button format", lengths=seconds)
    rows = without_totals(stamps, request)
    column = Column(f"{direction} ({unit})", pa.array(values[rows], from_pandas=True), place=-1)
    return Channel(column, stamps.take(rows), Table([column], numbers[rows] + 1), {"its reading type": unit})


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

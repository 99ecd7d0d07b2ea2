"""Every column on one grid of days, in kW, so that they can be compared with each other and shown."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from longcycle.envs._readers.formats.channel import Channel, Sum, Term, option_for
from longcycle.envs._readers.request import Offer, Question, Request
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.tables.numbers import is_counter, is_label, rough_numbers
from longcycle.envs._readers.text.cells import DAY_SECONDS
from longcycle.envs._readers.text.names import UNITS, Unit, words
from longcycle.envs._readers.time.stamps import Stamps
from longcycle.envs._readers.time.timeline import site_zone

_CELL_SECONDS = (60, 300, 600, 900, 1200, 1800, 3600)
_MOST_CELLS = 4_000_000  # of all columns together; of a longer file, days at even distances are compared
_MOST_SHOWN = 40
_BARS = "▁▂▃▄▅▆▇█"
ONE_WAY = ("pv", "export", "charge", "discharge")


def is_turned(values: np.ndarray, role: str | None) -> bool:
    """Whether a flow is written as negative. One that has a single direction may show a little standby."""
    return shapes.negative_share(values) >= (0.95 if role in ONE_WAY else 0.999)


@dataclass(eq=False)
class Profile:
    """One column of numbers.

    Attributes:
        values: mean kW by day and part of it, with the file's own sign. Prices stand as they are.
        unit: the unit that the file states.
        total: kWh over the whole file, or the sum of the values where no unit is known.
        claim: the role that its name proposes and its signs allow; `net` and `battery` have both signs.
        restarts: it is a counter that often starts again, such as a running total of the day.
        aside: why it is no energy of the site, if so.
    """

    channel: Channel
    values: np.ndarray
    unit: Unit | None
    total: float
    is_counter: bool
    claim: str | None
    any_clock: bool
    restarts: bool
    aside: str = ""

    @cached_property
    def words(self) -> str:
        return words(self.channel.name)

    @cached_property
    def term(self) -> Term:
        """With the sign that its role needs: turned if it is negative throughout, or is a signed export."""
        turned = (self.claim, self.channel.role) in (("net", "export"), ("battery", "discharge"))
        return Term(self.channel, -1 if turned or is_turned(self.values, self.claim) else 1)

    @cached_property
    def kw(self) -> np.ndarray:
        return self.values * self.term.sign

    @cached_property
    def follows_sun(self) -> bool:
        return shapes.follows_sun(self.kw, self.any_clock)

    def rises_of(self, counter: "Profile") -> str | None:
        """If it holds the rises of `counter`: whether its times mark the `start` or the `end` of each."""
        if self.is_counter or not counter.is_counter or counter.channel.stamps is not self.channel.stamps:
            return None
        moved = {"start": (self.kw, counter.kw), "end": (self.kw[:, 1:], counter.kw[:, :-1])}
        fits = [label for label, (a, b) in moved.items() if shapes.is_multiple(a, b, a.shape[1])]
        return fits[-1] if fits and np.nanstd(self.kw) > 0 else None


class ColumnSummary(NamedTuple):
    """A line of the table of columns. `option` is the value that names it, and `use` what became of it."""

    name: str
    option: str
    unit: str
    total: float
    mean_day: np.ndarray
    shape: str
    use: str


class Survey:
    """The profiles of a file's columns. `unit` and `pv_unit` are the owner's, and prices have neither."""

    def __init__(
        self, channels: list[Channel], request: Request, unit: Unit | None = None, pv_unit: Unit | None = None
    ) -> None:
        self.channels, self.request, self.are_prices = channels, request, request.group == "tariff"
        numeric = [channel for channel in channels if channel.column.kind == "number"]
        stamps = {channel.stamps for channel in numeric or channels}
        unaligned = len(stamps) > 1 and any((own.wall % 60).any() for own in stamps)
        longest = 3600 if unaligned else min(max(own.usual_step for own in stamps), 3600)
        self._seconds = next(seconds for seconds in _CELL_SECONDS if seconds >= longest)
        self._shift = _to_site_clock(channels[0].stamps, request)
        days = np.unique(
            np.concatenate([np.unique((own.wall + self._shift) // DAY_SECONDS) for own in stamps])
        )
        cells = len(days) * DAY_SECONDS // self._seconds * max(len(numeric), 20)
        self._days = days[:: -(-cells // _MOST_CELLS)]
        self.shape = (len(self._days), DAY_SECONDS // self._seconds)
        stated = [channel.unit for channel in numeric if channel.role != "other"]
        self._usual = unit or max(filter(None, stated), key=stated.count, default=None)
        self._pv_unit, self._has_units = pv_unit, any(channel.has_unit for channel in numeric)
        self.profiles = {channel: self._profile(channel) for channel in numeric}
        among_counters = any(profile.is_counter and not profile.aside for profile in self.profiles.values())
        for profile in self.profiles.values():
            known = profile.values[np.isfinite(profile.values)]
            if not profile.aside and (not known.any() or (among_counters and np.ptp(known) == 0)):
                profile.aside = "idle"
        self.any_clock = any(profile.any_clock for profile in self.profiles.values())
        self.idle = {profile.claim for profile in self.profiles.values() if profile.aside == "idle"}
        self.live = [profile for profile in self.profiles.values() if not profile.aside]

    def _profile(self, channel: Channel) -> Profile:
        stamps, stated = channel.stamps, None if self.are_prices else channel.unit
        values = rough_numbers(channel.column, channel.table, self.request.decimal)
        rows = np.flatnonzero(np.isfinite(values))
        rows = rows[np.argsort(stamps.wall[rows], kind="stable")]
        wall, values = stamps.wall[rows] + self._shift, values[rows]
        unit = (self._pv_unit if channel.role == "pv" else None) or stated or self._usual or UNITS["kw"]
        named = channel.has_unit or (channel.role not in (None, "other") and not self._has_units)
        label = is_label(values) and not named and (self.are_prices or len(self.channels) > 1)
        counts = not (self.are_prices or label) and is_counter(np.abs(values))
        hours = min(max(stamps.usual_step, 60), 3600) / 3600
        if counts:
            used = np.append(0, np.diff(np.abs(values)).clip(min=0).cumsum()) * unit.kilo
            edges = self._days[:, None] * DAY_SECONDS + np.arange(0, DAY_SECONDS + 1, self._seconds)
            grid = np.diff(np.interp(edges, wall, used, np.nan, np.nan)) * 3600 / self._seconds
            total = used[-1]
        else:
            scale = 1 if self.are_prices else unit.kilo / (hours if unit.is_energy else 1)
            grid, total = self._on_grid(wall, values) * scale, values.sum() * scale * hours
        if self.are_prices or not (counts or (channel.role != "other" and (stated or self._usual))):
            total = values.sum() / (max(len(values), 1) if self.are_prices else 1)
        in_utc = stamps.offset is not None and not stamps.offset.any() and not self._shift
        any_clock = in_utc or bool(self.request.file_timezone or self.request.pv_timezone)
        claim, restarts = (
            _claim(channel, grid, any_clock),
            counts and (np.diff(values) < 0).sum() > len(self._days) / 2,
        )
        profile = Profile(channel, grid, stated, total, counts, claim, any_clock, bool(restarts))
        is_generated = claim in ("pv", "export") or (claim is None and profile.follows_sun)
        if label and values.any():
            profile.aside = "a label"
        elif channel.role == "other" and not self.are_prices:
            profile.aside = "no energy, by its name"
        elif channel.is_beside and not is_generated:
            profile.aside = "another meter"
        return profile

    def _on_grid(self, wall: np.ndarray, values: np.ndarray) -> np.ndarray:
        parts = DAY_SECONDS // self._seconds
        day, seconds = np.divmod(wall + min(30, self._seconds / 2), DAY_SECONDS)
        row = np.searchsorted(self._days, day).clip(max=len(self._days) - 1)
        kept = self._days[row] == day
        places = (row * parts + seconds // self._seconds)[kept].astype(np.int64)
        size = len(self._days) * parts
        count = np.bincount(places, minlength=size)
        grid = (np.bincount(places, values[kept], size) / np.where(count, count, np.nan)).reshape(-1, parts)
        blank = np.isnan(grid) & np.isfinite(grid).any(axis=1, keepdims=True)
        if blank.sum(axis=0).max() > np.isfinite(grid).any(axis=1).sum() / 2:
            grid[blank] = 0  # blank at the same time on most days: it leaves its zeros out
        return grid

    def kw(self, terms: Sum) -> np.ndarray:
        """The sum of the terms, which is unknown where all of them are."""
        blank = np.full(self.shape, np.nan)
        parts = [self.profiles[c].values * sign if c in self.profiles else blank for c, sign in terms]
        if len(parts) == 1:
            return parts[0]
        return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    def blocks(self, channels: list[Channel]) -> int:
        """The parts of a day in which these can be compared: hours, or whole days if their times differ."""
        kinds = {(p.is_counter, c.stamps.label) for c in channels if (p := self.profiles.get(c))}
        return 24 if len(kinds) <= 1 else 1

    def label_of(self, channel: Channel) -> str | None:
        """The `start` or `end` label that a counter beside `channel` shows it to have."""
        own, counters = self.profiles.get(channel), [other for other in self.live if not other.restarts]
        return next(filter(None, (own.rises_of(other) for other in counters)), None) if own else None

    def ask(self, cause: str, legend: str, offers: list[Offer] | None = None) -> Question:
        """A question about the roles, with the table of columns and the options that give each role."""
        table = "\n".join(["", *table_of(self.summaries({}), self.are_prices)]) + legend
        return self.request.ask(cause, offers or [], otherwise="say which column is which", table=table)

    def summaries(self, uses: dict[Channel, str]) -> list[ColumnSummary]:
        shown = sorted(self.profiles.values(), key=lambda p: bool(p.aside))[:_MOST_SHOWN]
        return [
            ColumnSummary(
                p.channel.name,
                option_for((Term(p.channel),), self.channels),
                p.unit.name if p.unit and p.channel.role != "other" else "",
                p.total,
                shapes.mean_day(p.values),
                "" if p.aside or self.are_prices else _shape(p),
                uses.get(p.channel, p.aside),
            )
            for p in self.profiles.values()
            if p in shown
        ]


def _to_site_clock(stamps: Stamps, request: Request) -> float:
    """The seconds from the file's clock to the site's, at the first row, which is near enough for a shape."""
    if stamps.offset is None or not (zone := site_zone(stamps, request)):
        return 0
    moment = datetime.fromtimestamp(0, ZoneInfo(zone)) + timedelta(seconds=float(stamps.wall[0]))
    return (moment.utcoffset() or timedelta()).total_seconds() - stamps.offset[0]


def _claim(channel: Channel, values: np.ndarray, any_clock: bool) -> str | None:
    role, negative = channel.role, shapes.negative_share(values)
    if role in ("charge", "discharge", "battery"):
        return "battery" if shapes.is_signed(values, 0.05) else None if role == "battery" else role
    if role == "load" and 0.01 < negative < 0.999:
        return "net" if negative > 0.3 or shapes.follows_sun(shapes.above(-values), any_clock) else role
    if role in ("import", "export") and shapes.is_signed(values, 0.001 if role == "import" else 0.05):
        return "net"
    return role


def _shape(profile: Profile) -> str:
    day = shapes.mean_day(profile.values)
    if shapes.is_signed(profile.values):
        shape = f"both signs, lowest at {day.argmin():02}:00"
    elif profile.follows_sun:
        shape = "follows the sun"
    else:
        shape = f"highest at {np.abs(day).argmax():02}:00"
        shape += ", often zero" if (profile.kw == 0).mean() > 0.1 else ""
    return "counter, " * profile.is_counter + shape


def table_of(columns: list[ColumnSummary], are_prices: bool = False) -> list[str]:
    """The table of columns, as lines that begin with two spaces."""
    rows = [("Column", "Unit", "Mean" if are_prices else "Total", "Mean day, 0 to 24 h", "", "Taken as")]
    for column in columns:
        low, high = min(column.mean_day.min(), 0), max(column.mean_day.max(), 0)
        bars = "".join(
            _BARS[int(7.999 * (x - low) / (high - low or 1))] for x in np.nan_to_num(column.mean_day)
        )
        name = column.option if re.search(r"[^\W\d]", column.option) else f"{column.option} {column.name!r}"
        total = f"{column.total:,.4g}" if abs(column.total) < 1000 else f"{column.total:,.0f}"
        unit = column.unit or "?" * (not are_prices and bool(column.shape))
        printable = "".join(c if c.isprintable() else "?" for c in name[:60])
        rows.append((printable, unit, total + " kWh" * bool(column.unit), bars, column.shape, column.use))
    kept = [part for part in zip(*rows, strict=True) if any(part[1:])]
    padded = [[cell.ljust(max(map(len, part))) for cell in part] for part in kept]
    return ["  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True)]

"""From time stamps to intervals on the site's clock: order, step, labels, zones and daylight saving."""

import re
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from longcycle.envs._model import DAY_MINUTES
from longcycle.envs._readers.request import Offer, Request, count
from longcycle.envs._readers.time.changeover import is_changeover_night
from longcycle.envs._readers.time.stamps import Stamps
from longcycle.envs._readers.time.zones import STANDARD

MAX_YEARS = 50
MAX_GAP_MINUTES = 120
_HOUR = 60
_STEADY_MINUTES = 12 * _HOUR  # a new spacing that lasts this long is a change of step, not a run of gaps


class Timeline(NamedTuple):
    """Distinct moments in increasing order. Times are minutes since 1970.

    Attributes:
        moment_of_row: which moment each row belongs to.
        elapsed: the moments on a clock that never jumps.
        wall: the moments on the site's clock.
        minutes: the length of the interval that each moment labels.
        label: whether a moment is the `start` or the `end` of its interval.
        label_note: why, in a line for the notes.
        is_utc: the file is in UTC and the site's zone is unknown.
        uneven: if the rows keep no step of a minute or more, the words for that.
        off_seconds: how far each row is from its moment.
    """

    moment_of_row: np.ndarray
    elapsed: np.ndarray
    wall: np.ndarray
    minutes: np.ndarray
    label: str
    label_note: str
    is_utc: bool
    uneven: str | None
    off_seconds: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        return self.wall - self.minutes if self.label == "end" else self.wall


def show(minutes: int) -> str:
    """A wall-clock time as text."""
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def timeline(stamps: Stamps, request: Request) -> Timeline:
    """Put the rows in order on the site's clock, and find the interval that each one covers."""
    step, uneven = _step(stamps, request)
    wall = np.floor(stamps.wall / 60 + 0.5).astype(np.int64)
    off_seconds = np.abs(stamps.wall - wall * 60)
    order = np.arange(len(wall))
    if (np.diff(wall) < 0).sum() > (np.diff(wall) > 0).sum():
        order = order[::-1]
        request.note("Order: newest row first.")
    wall = wall[order]
    offset = None if stamps.offset is None else (stamps.offset[order] // 60).astype(np.int64)
    zone = site_zone(stamps, request)
    evidence = _repair_ends(wall, step) if stamps.label != "start" and not uneven else None
    label, note = _label(stamps, evidence, wall, offset, step, request)
    elapsed, wall = _site_clock(wall, offset, stamps, step, label, request)
    if (np.diff(elapsed) < -_HOUR).any():
        request.note("Repair: the rows were not in order of time; sorted.")
    moments, first, inverse = np.unique(elapsed, return_index=True, return_inverse=True)
    if len(moments) < 2:
        raise request.error("has only one time", "give at least a whole day of readings")
    gaps = np.diff(moments)
    minutes = None if uneven else _lengths(gaps, step, label, request)
    if minutes is None:
        uneven = uneven or "readings at irregular times"
        label = "end" if label == request.label == "end" else "start"
        note = f"Step: uneven; a reading holds {'until the next' if label == 'start' else 'since the last'}."
        minutes = np.insert(
            np.where(gaps <= MAX_GAP_MINUTES, gaps, step), len(gaps) * (label == "start"), step
        )
    elif stamps.lengths is not None and label == "start":
        minutes = _stated_lengths(stamps.lengths[order][first], minutes, gaps)
    is_utc = offset is not None and not offset.any() and not zone
    times = Timeline(inverse[order], moments, wall[first], minutes, label, note, is_utc, uneven, off_seconds)
    if offset is not None and not is_utc and not zone:
        _check_midnight(times, request)
    return times


def site_zone(stamps: Stamps, request: Request) -> str | None:
    """The zone of the site's clock: the user's, else the one that the file states."""
    return request.timezone or (None if stamps.zone == STANDARD else stamps.zone)


def _stated_lengths(seconds: np.ndarray, minutes: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The lengths that the file states, wherever they reach just to the next row, or to its last minute."""
    stated, room = np.round(seconds / 60), np.append(gaps, minutes[-1])
    reaches = (room <= _HOUR) & ((stated == room) | (stated == room - 1))
    return np.where(reaches, room, minutes)


def _check_midnight(times: Timeline, request: Request) -> None:
    """Exports cover whole days of the site's clock, so whole days from another hour suggest another clock."""
    first = int(times.starts[0])
    span = times.elapsed[-1] - times.elapsed[0] + times.minutes[0]
    if (
        _HOUR // 2 <= first % DAY_MINUTES <= DAY_MINUTES - _HOUR // 2
        and (span + _HOUR) % DAY_MINUTES <= 2 * _HOUR
    ):
        remedy = f"if the site's clock is another, set {request.group}.timezone"
        request.note(f"Warning: the file's days run from {show(first)[-5:]}, not from midnight; {remedy}.")


def _step(stamps: Stamps, request: Request) -> tuple[int, str | None]:
    """The usual minutes between rows, and the words for it if many are under a minute apart."""
    times = np.unique(stamps.wall)
    if len(times) < 2:
        raise request.error("has only one time", "give at least a whole day of readings")
    if times[-1] - times[0] > MAX_YEARS * 366 * 86_400:
        span = f"runs from {show(times[0] // 60)} to {show(times[-1] // 60)}"
        raise request.error(
            f"{span}, past the limit of {MAX_YEARS} years", "correct or remove the stray dates"
        )
    if (np.diff(times) < 50).mean() > 0.05:
        return 1, "readings less than a minute apart"
    step = max(int(stamps.usual_step // 60), 1)
    if step > _HOUR:
        apart = count(step // DAY_MINUTES, "day") if step >= DAY_MINUTES else f"{step} minutes"
        offers = [Offer({"time": other}) for other in stamps.others]
        raise request.ask(f"has readings {apart} apart", offers, otherwise="export a step of 1 to 60 minutes")
    return step, None


def _repair_ends(wall: np.ndarray, step: int) -> str | None:
    """Correct, in place, two spellings of an interval's end. Returns what shows that times mark ends."""
    if step > 2 and (wall % step == step - 1).mean() > 0.9:
        wall += 1
        return "each is the last minute of one"
    last_minute = (wall % DAY_MINUTES == DAY_MINUTES - 1) & (np.diff(wall, prepend=0) == step - 1)
    before, after = np.diff(wall, prepend=wall[0]), np.diff(wall, append=wall[-1])
    same_date = (wall % DAY_MINUTES == 0) & (before == step - DAY_MINUTES) & (after != step)
    if same_date.sum() > (wall % DAY_MINUTES == 0).sum() / 2:
        wall[same_date | ((wall % DAY_MINUTES == 0) & (before < 0) & (after > DAY_MINUTES))] += DAY_MINUTES
        return "each day closes with 00:00 under its own date, read as 24:00"
    if step > 2 and last_minute.sum() > (wall % DAY_MINUTES == 0).sum():
        wall[last_minute] += 1
        return "each day closes with 23:59, read as 24:00"
    return None


def _label(
    stamps: Stamps,
    evidence: str | None,
    wall: np.ndarray,
    offset: np.ndarray | None,
    step: int,
    request: Request,
) -> tuple[str, str]:
    """Whether a time marks the start or the end of its interval, and the note that says why."""
    found = (stamps.label, stamps.reason) if stamps.label else ("end", evidence) if evidence else None
    built = stamps.label == "start" and re.fullmatch(
        "one row a day|numbered periods|the .* format", stamps.reason
    )
    if request.label and found and built and stamps.reason not in ("the PVGIS format", "the PVWatts format"):
        if request.label != found[0] and not request.second:
            request.note(
                f"Labels: {request.group}.label is not needed, since {found[1]} settles each interval."
            )
    elif request.label and not (request.second and found):
        found = request.label, f"{request.group}.label"
    times = np.unique(wall)
    before_jump = times[:-1][np.diff(times) == step + _HOUR]
    if not found and step < _HOUR and (is_changeover_night(before_jump) & (before_jump % _HOUR == 0)).any():
        found = "end", "the clock jumps just after a full hour"
    if found:
        return found[0], f"Labels: times mark the {found[0]} of each interval ({found[1]})."
    ends = [times[[0, -1]]]
    if offset is not None and request.timezone:
        ends.append(_on_clock(np.sort(wall - offset)[[0, -1]], request.timezone))
    for first, last in np.array(ends) % DAY_MINUTES:
        if first == 0:
            break
        if first == step and last != DAY_MINUTES - step:
            why = f"the first is one step past midnight; if not, set {request.group}.label=start"
            return "end", f"Labels: times are taken as the end of each interval ({why})."
    return (
        "start",
        f"Labels: times are taken as the start of each interval (if not, set {request.group}.label=end).",
    )


def _index(minutes: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((minutes * 60).astype("datetime64[s]"))


def _minutes(times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_localize(None).to_numpy().astype("datetime64[m]").astype(np.int64)


def _on_clock(utc: np.ndarray, zone: str) -> np.ndarray:
    return _minutes(_index(utc).tz_localize("UTC").tz_convert(ZoneInfo(zone)))


def _standard_offsets(wall: np.ndarray, zone: str) -> np.ndarray:
    """The zone's minutes ahead of UTC, without daylight saving: the lesser of January's and July's."""
    year = _index(wall[:1])[0].year
    halves = [pd.Timestamp(year, month, 15).tz_localize(ZoneInfo(zone)).utcoffset() for month in (1, 7)]
    return np.full(len(wall), min(int(half.total_seconds()) for half in halves if half is not None) // 60)


def _in_utc(wall: np.ndarray, zone: str, is_stated: bool) -> np.ndarray:
    """A file that says CET, say, and has rows in the hour that daylight saving skips, keeps standard time."""
    times = _index(wall)
    options: dict[str, Any] = {"tz": ZoneInfo(zone), "ambiguous": ~times.duplicated()}
    if is_stated and times.tz_localize(**options, nonexistent="NaT").hasnans:
        return wall - _standard_offsets(wall, zone)
    return _minutes(times.tz_localize(**options, nonexistent=pd.Timedelta(hours=-1)).tz_convert("UTC"))


def _site_clock(
    wall: np.ndarray, offset: np.ndarray | None, stamps: Stamps, step: int, label: str, request: Request
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time on a clock that never jumps, and on the site's clock."""
    inside = int(label == "end")  # an interval's end belongs to the offset in force just before it
    option, zone = f"{request.group}.timezone", site_zone(stamps, request)
    own = request.pv_timezone if request.second else request.file_timezone
    written_in = own or stamps.zone or request.file_timezone
    if offset is not None:
        utc = wall - offset
    elif request.timezone and written_in == STANDARD:
        utc = wall - _standard_offsets(wall, request.timezone)
    elif request.timezone and written_in:
        utc = _in_utc(wall - inside, written_in, is_stated=not own and bool(stamps.zone)) + inside
    else:
        if request.timezone:
            unless = f"if they are not, set {request.group}.{'pv' if request.second else 'file'}_timezone"
            request.note(f"Clock: the times carry no offset and are taken as {zone} already ({unless}).")
        elif written_in == STANDARD:
            request.note(
                f"Warning: the times ignore daylight saving; if the site's clock keeps it, set {option}."
            )
        elif written_in:
            request.note(
                f"Clock: as written, that of {written_in} (if the site's clock differs, set {option})."
            )
        return _without_jumps(wall, step), wall
    if zone:
        source = (
            f" from {'standard time' if written_in == STANDARD else written_in}" if offset is None else ""
        )
        request.note(f"Clock: converted{source} to {zone}.")
        return utc, _on_clock(utc - inside, zone) + inside
    offsets = np.unique(wall - utc)
    zones = " and ".join(f"UTC{'-' if n < 0 else '+'}{abs(n) // 60:02}:{abs(n) % 60:02}" for n in offsets)
    if not offsets.any():
        request.note(
            f"Warning: the times are in UTC and were kept so; for local time set {option} to the site's zone."
        )
    elif len(offsets) == 1:
        request.note(f"Clock: as written, {zones} throughout (if the site's clock differs, set {option}).")
    else:
        request.note(f"Clock: as written, {zones}.")
    return utc, wall


def _without_jumps(wall: np.ndarray, step: int) -> np.ndarray:
    """Undo the jumps of daylight saving, which only rows in order can show."""
    excess = np.diff(wall, prepend=wall[0] - step) - step
    jumps = np.flatnonzero(np.abs(excess) == _HOUR)
    jumps = jumps[is_changeover_night(wall[jumps])]
    shift = np.zeros_like(wall)
    shift[jumps] = excess[jumps]
    elapsed = wall - np.cumsum(shift)
    return elapsed if (np.diff(elapsed) > 0).all() else wall


def _lengths(gaps: np.ndarray, step: int, label: str, request: Request) -> np.ndarray | None:
    """Each moment's minutes: up to its neighbour, unless rows are missing. None if they are irregular."""
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    steady = (gaps == step) | ((gaps <= _HOUR) & (np.bincount(run)[run] * gaps >= _STEADY_MINUTES))
    usual = pd.Series(np.where(steady, gaps, np.nan)).ffill().bfill().fillna(step).to_numpy(np.int64)
    if (np.abs(gaps - usual) <= np.maximum(usual / 4, 1)).mean() < 0.7:
        return None
    request.note(f"Step: {' and '.join(map(str, pd.unique(usual)[:5]))} min.")
    lengths = np.where(gaps < 1.5 * usual, gaps, usual)
    return np.concatenate([usual[:1], lengths] if label == "end" else [lengths, usual[-1:]])

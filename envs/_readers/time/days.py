"""From values over intervals to whole days: repeats, counters and gaps."""

import math
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import DAY_MINUTES
from longcycle.envs._readers.request import Offer, Request, count, quote
from longcycle.envs._readers.time.changeover import is_changeover_night
from longcycle.envs._readers.time.timeline import MAX_GAP_MINUTES, Timeline, show

MAX_FILLED_SHARE = 0.25
# Repairs are made on cells of at most this length, whatever step is asked for, so that all steps agree.
_LONGEST_CELL_MINUTES = 30


class Intervals(NamedTuple):
    """A mean (of power, or of price) over each interval; `starts` are wall-clock minutes since 1970."""

    starts: np.ndarray
    minutes: np.ndarray
    means: np.ndarray


class Days(NamedTuple):
    """Whole days of one series.

    Attributes:
        cells: the mean over each part of each day. The parts are equal, and as fine as the file.
        dropped: the dates of the days left out.
        minutes: the length of the intervals that cover most of the time.
    """

    dates: np.ndarray
    cells: np.ndarray
    dropped: np.ndarray
    minutes: int

    def means(self, minutes: int) -> np.ndarray:
        """The mean over each step of this length, by day and step."""
        steps, parts = DAY_MINUTES // minutes, self.cells.shape[1]
        cells = self.cells.repeat(math.lcm(steps, parts) // parts, axis=1)
        return cells.reshape(len(cells), steps, -1).mean(axis=2)


def nearest(values: np.ndarray, times: Timeline) -> np.ndarray:
    """For each moment, the reading nearest to it: a counter's readings cannot be averaged."""
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(times.off_seconds[rows], kind="stable")]
    moments, first = np.unique(times.moment_of_row[rows], return_index=True)
    found = np.full(len(times.wall), np.nan)
    found[moments] = values[rows[first]]
    return found


def merged(values: np.ndarray, times: Timeline, name: str, request: Request) -> np.ndarray:
    """One value for each moment. Repeated rows count once; many that disagree are an error."""
    known = np.isfinite(values)
    if not known.any():
        raise request.error(f"has no values in {quote(name)}", "name another column, or export it again")
    moment, values = times.moment_of_row[known], values[known]
    rows = np.bincount(moment, minlength=len(times.wall))
    means = np.bincount(moment, values, len(rows)) / np.where(rows, rows, np.nan)
    if rows.max() == 1 or (times.uneven and times.off_seconds.any()):
        return means
    repeated = np.flatnonzero(rows > 1)
    changeover = repeated[is_changeover_night(times.wall[repeated]) & (len(repeated) < len(rows) / 20)]
    differing = np.setdiff1d(moment[~np.isclose(values, means[moment])], changeover)
    if len(differing) > max(4, len(rows) / 100):
        example = show(times.wall[differing[0]])
        cause = f"has different values of {quote(name)} for the same time, such as {example}"
        remedy = f"name every column of the time, as in {request.group}.time=A+B+C"
        raise request.error(cause, f"export one meter at a time, check for a missing AM/PM, or {remedy}")
    if len(differing):
        where = f"{count(len(differing), 'time')}, first {show(times.wall[differing[0]])}"
        request.note(f"Warning: {quote(name)} has different values for the same time ({where}); averaged.")
    if len(changeover):
        _note_changeover(times.starts[changeover], "repeated hour was averaged", request)
    if same := len(repeated) - len(differing) - len(changeover):
        request.note(f"Repair: {count(same, 'time')} repeated with the same value; counted once.")
    return means


def counter_kind(values: np.ndarray, times: Timeline) -> str | None:
    """What kind of counter the values may be, if any.

    `lifetime` all but never falls, `slow` does the same but seldom rises, and `daily` restarts every day.
    """
    known = np.isfinite(values)
    values, changes = values[known], np.diff(values[known])
    rises, falls = (changes > 0).sum(), changes < 0
    days = len(np.unique(times.wall[known] // DAY_MINUTES))
    if rises < max(3 * days, 5 * falls.sum()):
        hours_of_rises = np.unique(times.wall[known][1:][changes > 0] % DAY_MINUTES)
        return "slow" if len(hours_of_rises) > 2 and falls.sum() <= rises / 20 else None
    if falls.sum() <= max(days / 4, min(2, rises / 50)):
        return "lifetime"
    restarts = values[1:][falls] <= values[:-1][falls] / 4
    return "daily" if restarts.mean() > 0.9 and falls.sum() <= days + 1 else None


def from_counter(values: np.ndarray, times: Timeline, daily: bool, name: str, request: Request) -> Intervals:
    """Mean rate per hour between readings. Short gaps keep their energy; where the counter falls is a gap."""
    known = np.flatnonzero(np.isfinite(values))
    if not daily:
        sound = _without_glitches(values[known])
        if not sound.all():
            request.note(
                f"Repair: ignored {count((~sound).sum(), 'stray reading')} of the counter {quote(name)}."
            )
        known = known[sound]
    used, minutes = np.diff(values[known]), np.diff(times.elapsed[known])
    starts, step = times.wall[known[:-1]], times.minutes[known[:-1]]
    if daily:
        used = np.where(used < 0, values[known[1:]], used)
    elif (used < 0).any():
        where = f"{count((used < 0).sum(), 'time')}, first after {show(starts[(used < 0).argmax()])}"
        request.note(f"Repair: the counter {quote(name)} restarts ({where}); treated as a gap.")
    short, skips = minutes <= MAX_GAP_MINUTES + step, minutes >= 1.5 * step
    rates = np.where(used >= 0, used * 60 / minutes, np.nan)
    # A counter logged only when it changes rests through its silences, and rises just before they end.
    quiet = skips & (used >= 0) & (used * 60 / step <= 1.5 * np.nanmax(rates[~skips], initial=0))
    if logs_changes(values) and (quiet & ~short).sum() >= (
        1 if times.uneven else max(3, minutes.sum() / DAY_MINUTES / 20)
    ):
        request.note(f"Repair: {quote(name)} is logged only when it rises; its silences are taken as zero.")
    else:
        quiet[:] = False
    short &= ~quiet
    if bridged := int((short & skips).sum()):
        request.note(f"Repair: spread the energy of {count(bridged, 'short gap')} in {quote(name)} evenly.")
    wakes = times.wall[known[1:]][quiet] - step[quiet]
    return _together(
        Intervals(starts[short], minutes[short], rates[short]),
        Intervals(starts[quiet], (wakes - starts[quiet]).clip(min=0), np.zeros(len(wakes))),
        Intervals(wakes, step[quiet], (used * 60 / step)[quiet]),
    )


def logs_changes(readings: np.ndarray) -> bool:
    """Whether a counter all but never repeats a reading."""
    changes = np.diff(readings[np.isfinite(readings)])
    return bool((changes == 0).sum() < 0.02 * len(changes))


def _together(*parts: Intervals) -> Intervals:
    return Intervals(*map(np.concatenate, zip(*parts, strict=True)))


def with_idle_zeros(
    own: Intervals, others: list[Intervals], *, omits_zeros: bool, is_optional: bool
) -> Intervals:
    """Zero where a register is silent because another has its turn.

    That is so if the two never have a value together. It is also so for a register that is often silent and
    `omits_zeros`: wherever the other is running, or, if it `is_optional`, is recorded at all.
    """
    everything = _together(own, *others)
    origin = everything.starts.min()
    size = (everything.starts + everything.minutes).max() - origin + 1

    def covered(part: Intervals, mask: np.ndarray) -> np.ndarray:
        starts = part.starts[mask] - origin
        edges = np.bincount(starts, minlength=size) - np.bincount(starts + part.minutes[mask], minlength=size)
        return np.cumsum(edges) > 0

    recorded, idle = covered(own, np.isfinite(own.means)), np.zeros(size, bool)
    for other in others:
        there = covered(other, np.isfinite(other.means))
        if (there & recorded).sum() <= 0.01 * recorded.sum():
            idle |= there
        elif omits_zeros:
            idle |= there if is_optional else covered(other, other.means > 0)
    first, last = _runs(idle & ~recorded)
    return (
        _together(own, Intervals(first + origin, last - first, np.zeros(len(first)))) if len(first) else own
    )


def with_zeros_around(own: Intervals, whole: Intervals) -> Intervals:
    """Zero before a register's first reading and after its last, for as long as `whole` is recorded."""
    starts = own.starts[np.isfinite(own.means)]
    outside = (whole.starts < starts.min(initial=2**62)) | (
        whole.starts >= (own.starts + own.minutes)[np.isfinite(own.means)].max(initial=0)
    )
    zeros = Intervals(whole.starts[outside], whole.minutes[outside], 0 * whole.means[outside])
    return _together(own, zeros) if np.isfinite(zeros.means).any() else own


def _without_glitches(readings: np.ndarray) -> np.ndarray:
    """False for a reading that leaps ahead, and for a dip from which the counter comes straight back."""
    sound = np.ones(len(readings), bool)
    for fall in np.flatnonzero(np.diff(readings) < 0) + 1:
        if fall > 1 and readings[fall] >= readings[fall - 2] and sound[fall - 2]:
            sound[fall - 1] = False
            continue
        later = readings[fall:][:10_000]
        back = int((later >= readings[fall - 1]).argmax())
        if back and later[back] - later[back - 1] >= (readings[fall - 1] - later[0]) / 2:
            sound[fall : fall + back] = False
    return sound


def whole_days(intervals: Intervals, name: str, request: Request, *, dark_is_zero: bool = False) -> Days:
    """Lay the intervals on days, fill short gaps, and keep the days that are then complete."""
    starts, minutes, means = (part[np.isfinite(intervals.means)] for part in intervals)
    if not len(starts):
        raise request.error(
            f"has no usable values in {quote(name)}", "name another column, or export it again"
        )
    origin = starts.min() // DAY_MINUTES * DAY_MINUTES
    days = -(-(int((starts + minutes).max()) - origin) // DAY_MINUTES)
    cell = int(np.gcd.reduce(np.concatenate([starts, minutes, [_LONGEST_CELL_MINUTES]])))
    size, widths = days * DAY_MINUTES // cell, minutes // cell
    places = np.repeat((starts - origin) // cell - np.cumsum(widths) + widths, widths) + np.arange(
        widths.sum()
    )
    cover = np.bincount(places, minlength=size)
    grid = np.bincount(places, np.repeat(means, widths), size) / np.where(cover, cover, np.nan)
    first, last = _runs(cover > 1)
    _note_changeover(
        origin + first[(last - first) * cell >= 30] * cell, "repeated hour was averaged", request
    )
    if dark_is_zero and _fill_nights(grid, cell):
        request.note(f"Repair: {quote(name)} has no readings at night; taken as zero.")
    missing = np.isnan(grid).reshape(days, -1)
    first, last = _runs(missing.ravel())
    short = (last - first) * cell <= MAX_GAP_MINUTES
    gaps = np.flatnonzero(missing)
    known = np.flatnonzero(~missing)
    fill = gaps[np.repeat(short, last - first)]
    grid[fill] = np.interp(fill, known, grid[known])
    grid = grid.reshape(days, -1)
    whole = np.isfinite(grid).all(axis=1) & (missing.mean(axis=1) <= MAX_FILLED_SHARE)
    kept = short & (whole[first // grid.shape[1]] | whole[(last - 1) // grid.shape[1]])
    _note_filled(origin + first[kept] * cell, (last - first)[kept] * cell, name, request)
    dates = np.datetime64(int(origin // DAY_MINUTES), "D") + np.arange(days)
    return Days(dates[whole], grid[whole], dates[~whole], int(np.bincount(minutes, minutes).argmax()))


def common_days(series: list[Days], request: Request) -> list[Days]:
    """Each series on the dates that all have whole. Notes the days dropped."""
    dates = series[0].dates
    for days in series[1:]:
        dates = np.intersect1d(dates, days.dates)
    if not len(dates):
        if all(len(days.dates) for days in series):
            spans = " and ".join(dict.fromkeys(f"{days.dates[0]} to {days.dates[-1]}" for days in series))
            typical = Offer({"pv_typical": True}, "to lay the solar file's year on the meter's")
            cause = f"has series with no day in common ({spans})"
            raise request.ask(
                cause, [typical] * (request.group == "site"), otherwise="give them for the same period"
            )
        cause = f"has no whole day, free of gaps longer than {MAX_GAP_MINUTES // 60} hours"
        raise request.error(cause, "export a longer period, and check the time column")
    seen = np.unique(np.concatenate([part for days in series for part in (days.dates, days.dropped)]))
    lost = np.setdiff1d(seen, dates)
    if len(lost):
        start = "Warning" if len(lost) > max(2, len(dates) / 10) else "Repair"
        why = f"incomplete or with a gap of over {MAX_GAP_MINUTES // 60} hours"
        request.note(f"{start}: dropped {count(len(lost), 'day')}, {why}: {_spans(lost)}.")
    return [
        days._replace(dates=dates, cells=days.cells[np.searchsorted(days.dates, dates)]) for days in series
    ]


def _spans(dates: np.ndarray, most: int = 6) -> str:
    runs = np.split(dates, np.flatnonzero(np.diff(dates).astype(np.int64) > 1) + 1)
    shown = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:most]]
    return ", ".join(shown) + (f" and {count(len(runs) - most, 'more period')}" if len(runs) > most else "")


def _runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of true values starts, and where it stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _fill_nights(grid: np.ndarray, cell: int) -> bool:
    """Inverters sleep: zero, in place, the gaps that span midnight, miss midday, and start and end dim."""
    first, last = _runs(np.isnan(grid))
    bright = np.concatenate([[False], grid > np.nanmax(grid) / 4, [False]])
    dusk, dawn = first * cell, last * cell
    midnight = -(-dusk // DAY_MINUTES) * DAY_MINUTES
    night = (dusk >= midnight - 10 * 60) & (midnight <= dawn) & (dawn <= midnight + 11 * 60)
    night &= ~bright[first] & ~bright[last + 1] & (dawn - dusk > MAX_GAP_MINUTES)
    for start, stop in zip(first[night], last[night], strict=True):
        grid[start:stop] = 0
    return bool(night.any())


def _note_changeover(starts: np.ndarray, repair: str, request: Request) -> None:
    if len(starts):
        dates = np.unique(starts // DAY_MINUTES).astype("datetime64[D]")
        request.note(f"Repair: daylight saving's {repair} on {_spans(dates)}.")


def _note_filled(starts: np.ndarray, minutes: np.ndarray, name: str, request: Request) -> None:
    skipped_hour = (minutes == 60) & is_changeover_night(starts)
    _note_changeover(starts[skipped_hour], "skipped hour was interpolated", request)
    starts, minutes = starts[~skipped_hour], minutes[~skipped_hour]
    if len(starts):
        gaps = f"{count(len(starts), 'short gap')} in {quote(name)}"
        request.note(
            f"Repair: filled {gaps} from the neighbours, {minutes.sum():,} min, first at {show(starts[0])}."
        )

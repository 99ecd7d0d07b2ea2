"""`read_meter`: from a meter file to a site."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from longcycle.envs._model import DAY_MINUTES, STEP_NAMES, Site, steps_of
from longcycle.envs._readers.formats.channel import Channel, option_for
from longcycle.envs._readers.formats.evidence import flow_both_ways, take_turns
from longcycle.envs._readers.formats.layouts import read_channels
from longcycle.envs._readers.formats.typical import dated, laid_on
from longcycle.envs._readers.offers import with_tried_offers
from longcycle.envs._readers.request import Offer, Request, Source, quote
from longcycle.envs._readers.roles.own_peaks import note_own_peaks
from longcycle.envs._readers.roles.power import PowerReader
from longcycle.envs._readers.roles.search import (
    OPTIONS,
    assign,
    counter_label,
    import_or_load,
    is_none,
    solar_of,
)
from longcycle.envs._readers.roles.summary import summarise
from longcycle.envs._readers.text.names import UNITS, Unit
from longcycle.envs._readers.time.days import Days, Intervals, common_days, whole_days, with_idle_zeros
from longcycle.envs._readers.time.timeline import site_zone

Roles = dict[str, list[Channel]]


@dataclass(frozen=True)
class MeterRecord:
    """A meter file, read once, from which a site of any step can be made.

    Attributes:
        finest_minutes: the shortest of 15, 30 and 60 minutes at which the file's load is measured.
        is_net: only the grid's meter is known, so a site's load is the import and its solar is the export.
        site: makes the site with steps of so many minutes, and its notes.
    """

    finest_minutes: int
    is_net: bool
    site: Callable[[int], Site]


def read_meter(
    source: Source,
    *,
    load: str | int | None = None,
    pv: str | int | None = None,
    unit: str | None = None,
    grid_import: str | int | None = None,
    grid_export: str | int | None = None,
    pv_path: Source | None = None,
    pv_unit: str | None = None,
    cumulative: bool | None = None,
    time: str | int | None = None,
    date_order: str | None = None,
    label: str | None = None,
    timezone: str | None = None,
    file_timezone: str | None = None,
    decimal: str | None = None,
    meter: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    start: str | date | None = None,
    step: int | None = None,
    pv_timezone: str | None = None,
    pv_typical: bool | None = None,
    resolution: int = 30,
) -> Site:
    """Read recorded load and solar output as whole days of equal steps, in the site's clock time.

    No option is needed where the file settles the matter. The site's `notes` say what was understood and
    repaired. Columns go by name or by number from 1; `A+B` adds two, and `none` says that there is none.

    Args:
        source: a CSV, TSV, NEM12, Green Button XML, gzip, zip, xlsx or Parquet file, or a pandas frame.
        load: the column of the site's consumption.
        pv: the column of solar output.
        unit: `W`, `kW` or `MW` for mean power; `Wh`, `kWh` or `MWh` for energy.
        grid_import: the column of energy from the grid, in place of `load`; negative values are export.
        grid_export: the column of energy to the grid.
        pv_path: a second file, which holds the solar output.
        pv_unit: the solar output's unit, where it differs.
        cumulative: whether energy is a running counter.
        time: the column of times, or two as `Date+Time`.
        date_order: `dmy`, `mdy` or `ymd`.
        label: whether a time marks the `start` or the `end` of its interval.
        timezone: the site's zone, such as `Europe/Paris`; times in UTC or with an offset are converted to it.
        file_timezone: the zone of times that carry no offset, where it is not the site's.
        decimal: the decimal mark, `point` or `comma`.
        meter: the identifier of the meter to read, in a file of several.
        sheet: the workbook's sheet.
        encoding: the code page of a text file that is not Unicode.
        start: the date of the first row, in a file without dates or without a year.
        step: the minutes from one value to the next, in a file without times that is not a year long.
        pv_timezone: the zone of the solar file's times, if they carry no offset.
        pv_typical: whether the solar file stands for any year, and is laid on the meter's dates.
        resolution: the minutes in one step of the site: 15, 30 or 60. Coarser readings are spread evenly.

    Raises:
        InputError: the file is unreadable or ambiguous. The message names the option that settles it.
    """
    options = dict(locals())
    steps_of("site.resolution", options.pop("resolution"))  # before a large file is read
    return read_record(**options).site(resolution)


def read_record(source: Source, **given: Any) -> MeterRecord:
    """Read a file as `read_meter` does, with the same options but `resolution`, which is left open."""
    options = dict.fromkeys(read_meter.__kwdefaults__ or ()) | given | {"source": source}
    parsed: dict[str, Any] = {}
    return with_tried_offers(lambda tried: _read(tried, parsed), options, "site")


def _read(options: dict[str, Any], parsed: dict[str, Any]) -> tuple[MeterRecord, int]:
    wanted = {role: options[option] for role, option in OPTIONS.items()}
    request = Request.of(options["source"], "site", options, columns=tuple(wanted.values()), parsed=parsed)
    for option in ("cumulative", "pv_typical"):
        if not isinstance(options[option], bool | None):
            raise request.invalid(option, options[option], "set it to true or false")
    units = [_unit(option, options[option], request) for option in ("unit", "pv_unit")]
    reader = PowerReader(units[0], units[1], options["cumulative"])
    has_second = options["pv_path"] is not None
    second = replace(request, source=options["pv_path"], second=True) if has_second else request
    channels = dated(read_channels(request), request)
    solar_elsewhere = has_second and not is_none(wanted["pv"])
    roles = assign(
        channels, wanted | {"pv": "none"} if has_second else wanted, request, solar_elsewhere=solar_elsewhere
    )
    series = _days(roles, channels, reader, request)
    if solar_elsewhere:
        second = replace(second, timezone=site_zone(channels[0].stamps, request))
        series += _second_file(options, series[0][1].dates, reader, second)
    if len({times.is_utc for times in reader.timelines.values()}) > 1:
        cause = f"and the {'solar file' if solar_elsewhere else 'table beside it'} differ, one being in UTC"
        raise request.error(cause, "set site.timezone to the site's zone, such as Europe/Paris")
    series = list(
        zip([role for role, _ in series], common_days([d for _, d in series], request), strict=True)
    )
    dates, metered = series[0][1].dates, {role for role, _ in series}
    pv_is_metered = "pv" in metered or {"load", "import"} <= metered
    name = re.sub(r"(\.[a-z]{2,7})?(\.gz|\.zip)?$", "", request.name, count=1, flags=re.IGNORECASE)

    def made(minutes: int) -> tuple[Site, int]:
        minutes = DAY_MINUTES // steps_of("site.resolution", minutes)
        own = replace(request, notes=list(request.notes), doubts=list(request.doubts))
        kwh: dict[str, np.ndarray] = {}
        for role, days in series:
            kwh[role] = kwh.get(role, 0) + days.means(minutes) * (minutes / 60)
        load_kwh, pv_kwh = _balance(kwh, roles, channels, wanted, own)
        summarise(load_kwh, pv_kwh, dates, pv_is_metered, own)
        note_own_peaks(series, minutes, own)
        if series[0][1].minutes > minutes and minutes == min(STEP_NAMES):
            own.note(
                f"Warning: the readings are {series[0][1].minutes} min apart and were spread evenly, so the "
                f"site's true peaks over {minutes} min are higher."
            )
        notes = [f"Source: {quote(request.name, 100)}.", *own.notes]
        notes.sort(key=lambda note: (note.startswith("Warning:"), note.startswith("Repair:")))
        return Site(load_kwh, pv_kwh, dates, name=name or request.name, notes=tuple(notes)), len(own.doubts)

    usual, doubts = made(30)
    finest = next((minutes for minutes in STEP_NAMES if minutes >= series[0][1].minutes), max(STEP_NAMES))
    is_net = not pv_is_metered and bool(usual.pv.any())
    return MeterRecord(finest, is_net, lambda minutes: made(minutes)[0]), doubts


def _days(
    roles: Roles, channels: list[Channel], reader: PowerReader, request: Request
) -> list[tuple[str, Days]]:
    """Each channel's whole days. Solar comes last, as its unit may follow the load's."""
    used = [(role, channel) for role in ("load", "import", "export", "pv") for channel in roles.get(role, ())]
    powers = {c: reader.read(role, c, counter_label(c, channels), request) for role, c in used}
    series = []
    for role, channel in used:
        intervals, omits_zeros = powers[channel]
        if others := [powers[other].intervals for other in _partners(role, channel, roles)]:
            filled = with_idle_zeros(intervals, others, omits_zeros=omits_zeros, is_export=role == "export")
            if filled is not intervals:
                request.note(
                    f"Repair: {quote(channel.name)} is taken as zero while another register has its turn."
                )
            intervals = filled
        series.append(
            (role, whole_days(intervals, channel.name, request, dark_is_zero=role in ("pv", "export")))
        )
    return series


def _partners(role: str, channel: Channel, roles: Roles) -> list[Channel]:
    """The channels that run while this one rests: other registers of its role, and the opposite flow."""
    own = channel.evidence
    found = [c for c in roles[role] if c is not channel and take_turns(own, c.evidence)]
    drawn = "import" if "import" in roles else "load"
    if role == "export":
        return found + roles[drawn]
    return found + [c for c in roles.get("export", ()) if role == drawn and flow_both_ways(own, c.evidence)]


def _second_file(
    options: dict[str, Any], dates: np.ndarray, reader: PowerReader, request: Request
) -> list[tuple[str, Days]]:
    """The solar output of a file of its own. A typical year is laid on the meter's `dates`."""
    channels = read_channels(request)
    solar, stamps = solar_of(channels, options["pv"], request), channels[0].stamps
    typical = stamps.has_no_year or (
        stamps.typical if options["pv_typical"] is None else options["pv_typical"]
    )
    if not typical or not stamps.dated or not len(dates):
        return _days({"pv": dated(solar, request)}, channels, reader, request)
    series = []
    around = np.unique([dates - 1, dates, dates + 1])  # a change of zone moves hours across midnight
    for channel in laid_on(solar, around, request):
        intervals = reader.read("pv", channel, None, request).intervals
        needed = np.isin(intervals.starts // DAY_MINUTES, dates.astype(np.int64))
        needed = needed if needed.any() else ~needed
        days = whole_days(
            Intervals(*(part[needed] for part in intervals)), channel.name, request, dark_is_zero=True
        )
        series.append(("pv", days._replace(dropped=np.intersect1d(days.dropped, dates))))
    return series


def _unit(option: str, value: object, request: Request) -> Unit | None:
    if value is not None and str(value).lower() not in UNITS:
        raise request.invalid(
            option, value, f"set it to one of {', '.join(unit.name for unit in UNITS.values())}"
        )
    return UNITS.get(str(value).lower())


def _balance(
    kwh: dict[str, np.ndarray],
    roles: Roles,
    channels: list[Channel],
    wanted: dict[str, Any],
    request: Request,
) -> tuple[np.ndarray, np.ndarray]:
    """Load and solar output, from whichever of load, solar, import and export were metered."""
    main = "load" if "load" in kwh else "import"
    name, drawn = quote(roles[main][0].name), kwh[main]
    pv, export = kwh.get("pv"), kwh.get("export")
    if main == "load" and "import" in kwh:
        pv = drawn - kwh["import"] + kwh["export"]
        if np.minimum(pv, 0).sum() < -0.02 * pv.sum():
            cause = f"has export but no solar output, and {name} is often less than import less export"
            exchange = Offer(
                {"load": None, "grid_import": option_for(roles["import"], channels)},
                "to read the grid's meter",
            )
            raise request.ask(cause, [exchange, Offer({"pv": "none"}, "to read the load alone")])
        request.note("Solar: not metered, so it is load, less import, plus export.")
        return drawn, pv
    if pv is None:
        if export is None and drawn.min() >= 0:
            return drawn, np.zeros_like(drawn)
        request.note(
            f"Solar: not metered, so import ({name}) stands for load and export for solar; net load is exact."
        )
        return np.maximum(drawn, 0), np.maximum(-drawn, 0) + (0 if export is None else export)
    if main == "load":
        if export is not None and np.maximum(pv - export - drawn, 0).sum() > 0.05 * pv.sum():
            behaviour = "is less than the solar output that stays on site"
            raise request.ask(*import_or_load(roles["load"], behaviour, channels, wanted["load"] is not None))
        if np.minimum(drawn, 0).sum() < -0.01 * pv.sum():
            request.note(
                f"Warning: {name} is often negative; if it is net of solar, name it with site.grid_import."
            )
        return drawn, pv
    if export is None and drawn.min() >= 0 and pv.any() and not is_none(wanted["export"]):
        offers = [
            Offer({"grid_export": "none"}, "if nothing is exported"),
            Offer({"pv": "none"}, "to read the import alone"),
        ]
        raise request.ask(f"has import ({name}) and solar but no export, so the load is unknown", offers)
    request.note("Load: import, less export, plus solar.")
    load = drawn + pv - (0 if export is None else export)
    if np.minimum(load, 0).sum() < -0.02 * pv.sum():
        request.doubt("export often exceeds solar output; check their units, signs and clocks.")
    return load, pv

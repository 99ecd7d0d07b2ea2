"""`read_meter`: from a meter file to a site."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from longcycle.envs._model import DAY_MINUTES, STEP_NAMES, Site, steps_of
from longcycle.envs._readers.bytes.limits import lean_memory
from longcycle.envs._readers.formats.channel import is_none
from longcycle.envs._readers.formats.layouts import read_channels
from longcycle.envs._readers.formats.typical import dated
from longcycle.envs._readers.offers import with_tried_offers
from longcycle.envs._readers.request import Request, Source, quote
from longcycle.envs._readers.roles.balance import OPTIONS
from longcycle.envs._readers.roles.power import PowerReader, Series
from longcycle.envs._readers.roles.proof import assign
from longcycle.envs._readers.roles.summary import note_own_peaks, summarise
from longcycle.envs._readers.roles.survey import ColumnSummary, Survey
from longcycle.envs._readers.solar import solar_series
from longcycle.envs._readers.time.days import common_days
from longcycle.envs._readers.time.timeline import site_zone
from longcycle.envs._support import InputError

_GRID_SIGNS = {"import": 1, "export": -1, "charge": -1, "discharge": 1}  # in the net load


@dataclass(frozen=True)
class MeterRecord:
    """A meter file, read once, from which a site of any step can be made.

    Attributes:
        finest_minutes: the shortest of 15, 30 and 60 minutes at which the file's load is measured.
        is_net: only the grid's meter is known, so a site's load is the import and its solar is the export.
        timezone: the site's zone, if an option or the file gives it.
        columns: the file's columns of numbers, and what became of each.
        site: makes the site with steps of so many minutes, and its notes.
    """

    finest_minutes: int
    is_net: bool
    timezone: str | None
    columns: list[ColumnSummary]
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
    battery_charge: str | int | None = None,
    battery_discharge: str | int | None = None,
) -> Site:
    """Read recorded load and solar output as whole days of equal steps, in the site's clock time.

    No option is needed where the file proves the matter. The site's `notes` say what was understood and
    repaired. Columns go by name or by number from 1; `A+B` adds two, `A-B` subtracts, `-A` turns the sign,
    and `none` says that there is none. A column may serve two roles.

    Args:
        source: a CSV, TSV, NEM12, Green Button XML, gzip, zip, xlsx or Parquet file, or a pandas frame.
        load: the column of the site's consumption.
        pv: the column of solar output.
        unit: `W`, `kW` or `MW` for mean power; `Wh`, `kWh` or `MWh` for energy; or a multiple, `10kWh`.
        grid_import: the column of energy from the grid, in place of `load`; negative values are export.
        grid_export: the column of energy to the grid.
        pv_path: a second file, which holds the solar output.
        pv_unit: the solar output's unit, where it differs.
        cumulative: whether energy is a running counter.
        time: the column of times, or several as `Date+Time`.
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
        battery_charge: the column of energy into a battery in place; negative values are discharge.
        battery_discharge: the column of energy out of it. The site is returned as it would be without it.

    Raises:
        InputError: the file is unreadable or ambiguous. The message shows the columns and the options.
    """
    options = dict(locals())
    steps_of("site.resolution", options.pop("resolution"))  # before a large file is read
    return read_record(**options).site(resolution)


def read_record(source: Source, **given: Any) -> MeterRecord:
    """Read a file as `read_meter` does, with the same options but `resolution`, which is left open."""
    options = dict.fromkeys(read_meter.__kwdefaults__ or ())
    if unknown := [name for name in given if name not in options]:
        raise InputError(f"site.{unknown[0]} is not a setting: site takes {', '.join(options)}")
    options |= given | {"source": source}
    parsed: dict[str, Any] = {}
    return with_tried_offers(lambda tried: _read(tried, parsed), options, "site")


@lean_memory()
def _read(options: dict[str, Any], parsed: dict[str, Any]) -> MeterRecord:
    wanted = {role: options[option] for role, option in OPTIONS.items()}
    request = Request.of(options["source"], "site", options, columns=tuple(wanted.values()), parsed=parsed)
    reader = PowerReader.of(options, request)
    has_second = options["pv_path"] is not None
    second = replace(request, source=options["pv_path"], second=True) if has_second else request
    survey = Survey(
        dated(read_channels(request), request), request, reader.unit, None if has_second else reader.pv_unit
    )
    elsewhere = has_second and not is_none(wanted["pv"])
    roles, uses = assign(survey, wanted | {"pv": "none"} if has_second else wanted, elsewhere)
    series, zone = reader.series(roles, survey), site_zone(survey.channels[0].stamps, request)
    if elsewhere:
        second = replace(second, timezone=zone)
        series += solar_series(wanted["pv"], options["pv_typical"], series[0].days.dates, reader, second)
    if len({times.is_utc for times in reader.timelines.values()}) > 1:
        cause = f"and the {'solar file' if elsewhere else 'table beside it'} differ, one being in UTC"
        raise request.error(cause, "set site.timezone to the site's zone, such as Europe/Paris")
    series = list(
        map(Series, [part.role for part in series], common_days([part.days for part in series], request))
    )
    metered = {part.role for part in series}
    pv_is_metered = "pv" in metered or {"load", "import"} <= metered
    request = replace(request, parsed={})  # the record outlives the file's cells

    def site(minutes: int) -> Site:
        minutes = DAY_MINUTES // steps_of("site.resolution", minutes)
        return _site(series, minutes, pv_is_metered, replace(request, notes=list(request.notes)))

    finest = next((minutes for minutes in STEP_NAMES if minutes >= series[0].days.minutes), max(STEP_NAMES))
    is_net = not pv_is_metered and bool(site(finest).pv.any())
    return MeterRecord(finest, is_net, zone, survey.summaries(uses), site)


def _site(series: list[Series], minutes: int, pv_is_metered: bool, request: Request) -> Site:
    kwh: dict[str, np.ndarray] = {}
    for role, days in series:
        kwh[role] = kwh.get(role, 0) + days.means(minutes) * (minutes / 60)
    (load, pv), main = _load_and_solar(kwh, request), series[0].days
    summarise(load, pv, main.dates, pv_is_metered, request)
    signs = _GRID_SIGNS if "import" in kwh else {"load": 1, "pv": -1}
    note_own_peaks([(signs[role], days) for role, days in series if role in signs], minutes, request)
    if main.minutes > minutes == min(STEP_NAMES):
        request.note(
            f"Warning: the readings are {main.minutes} min apart and were spread evenly, so the site's true "
            f"peaks over {minutes} min are higher."
        )
    name = re.sub(r"(\.[a-z]{2,7})?(\.gz|\.zip)?$", "", request.name, count=1, flags=re.IGNORECASE)
    notes = [f"Source: {quote(request.name, 100)}.", *request.notes]
    notes.sort(key=lambda note: (note.startswith("Warning:"), note.startswith("Repair:")))
    return Site(load, pv, main.dates, name=name or request.name, notes=tuple(notes))


def _load_and_solar(kwh: dict[str, np.ndarray], request: Request) -> tuple[np.ndarray, np.ndarray]:
    """From whichever flows were metered, as they would be without a battery."""
    if "pv" in kwh and "import" not in kwh:
        return kwh.get("load", np.zeros_like(kwh["pv"])), kwh["pv"]
    drawn, sent = kwh.get("import", kwh.get("load", 0)), kwh.get("export", 0)
    if "charge" in kwh or "discharge" in kwh:
        request.note("Battery: the one in place is taken out of the record, with its losses.")
        drawn, sent = drawn - sent - kwh.get("charge", 0) + kwh.get("discharge", 0), 0
    if "load" in kwh and "import" in kwh:
        request.note("Solar: not metered, so it is load, less import, plus export.")
        return kwh["load"], kwh["load"] - drawn + sent
    if "pv" not in kwh:
        if "export" in kwh or np.min(drawn) < 0:
            request.note(
                "Solar: not metered, so import stands for load and export for solar; net load is exact."
            )
        return np.maximum(drawn, 0), np.maximum(-drawn, 0) + sent
    request.note("Load: import, less export, plus solar.")
    load = drawn + kwh["pv"] - sent
    if np.minimum(load, 0).sum() < -0.02 * kwh["pv"].sum():
        request.note("Warning: export often exceeds solar output; check their units, signs and clocks.")
    return load, kwh["pv"]

"""Solar output in a file of its own, such as a year from PVWatts or PVGIS, laid on a site's dates."""

import re
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import DAY_MINUTES, Site
from longcycle.envs._readers.formats.channel import Term
from longcycle.envs._readers.formats.layouts import read_channels
from longcycle.envs._readers.formats.typical import dated, laid_on
from longcycle.envs._readers.offers import with_tried_offers
from longcycle.envs._readers.request import Request, Source, quote
from longcycle.envs._readers.roles.power import PowerReader, Series
from longcycle.envs._readers.roles.proof import solar_of
from longcycle.envs._readers.roles.survey import Survey
from longcycle.envs._readers.time.days import Intervals, common_days, whole_days

_RATING = r"(?:dc system size \(kw\)|nominal power[^;]*\(kwp\)):?[\s;]+(\d+(?:\.\d*)?)"


class SolarOutput(NamedTuple):
    """kWh by a site's day and step, the size of the panels if the file states it, and what was understood."""

    kwh: np.ndarray
    rated_kw: float | None
    notes: tuple[str, ...]


def read_solar(source: Source, site: Site, **given: Any) -> SolarOutput:
    """A year of solar output, laid on the site's dates by month and day. The options are `read_meter`'s."""
    parsed: dict[str, Any] = {}

    def read(options: dict[str, Any]) -> SolarOutput:
        request = Request.of(source, "site", options, second=True, parsed=parsed)
        reader = PowerReader.of(options, request)
        series = solar_series(options.get("pv"), True, site.dates, reader, request)
        if any(times.is_utc for times in reader.timelines.values()):
            raise request.error("is in UTC", "set site.timezone to the site's zone, such as Europe/Paris")
        days = common_days([part.days for part in series], request)
        if len(missing := np.setdiff1d(site.dates, days[0].dates)):
            raise request.error(f"has no solar output for days such as {missing[0]}", "give a whole year")
        kw = np.sum([own.means(site.step_minutes) for own in days], axis=0)
        lines = " ; ".join(cell for row in read_channels(request)[0].table.preamble for cell in row)
        rating = re.search(_RATING, lines, re.IGNORECASE)
        notes = (f"Source: {quote(request.name, 100)} (solar file).", *request.notes)
        kwh = kw[np.searchsorted(days[0].dates, site.dates)] * site.step_hours
        return SolarOutput(kwh, (float(rating[1]) or None) if rating else None, notes)

    return with_tried_offers(read, given, "site")


def solar_series(
    wanted: object, typical: bool | None, dates: np.ndarray, reader: PowerReader, request: Request
) -> list[Series]:
    """The days of each column of solar output. A typical year is laid on `dates`."""
    survey = Survey(read_channels(request), request, reader.pv_unit)
    channels, signs = zip(*solar_of(survey, wanted), strict=True)
    stamps = channels[0].stamps
    if (
        not (stamps.has_no_year or (stamps.typical if typical is None else typical))
        or not stamps.dated
        or not len(dates)
    ):
        return reader.series({"pv": tuple(map(Term, dated(list(channels), request), signs))}, survey)
    series = []
    around = np.unique([dates - 1, dates, dates + 1])  # a change of zone moves hours across midnight
    for channel, sign in zip(laid_on(list(channels), around, request), signs, strict=True):
        intervals = reader.read("pv", Term(channel, sign), None, request).intervals
        needed = np.isin(intervals.starts // DAY_MINUTES, dates.astype(np.int64))
        kept = Intervals(*(part[needed if needed.any() else ~needed] for part in intervals))
        days = whole_days(kept, channel.name, request, dark_is_zero=True)
        series.append(Series("pv", days._replace(dropped=np.intersect1d(days.dropped, dates))))
    return series

"""`read_prices`: from a file of prices to prices per kWh, at the table's own step."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import STEP_NAMES, WEEK
from longcycle.envs._readers.bytes.limits import lean_memory
from longcycle.envs._readers.formats.channel import Channel, Sum, Term, is_none, select
from longcycle.envs._readers.formats.layouts import read_channels
from longcycle.envs._readers.formats.typical import dated
from longcycle.envs._readers.offers import with_tried_offers
from longcycle.envs._readers.request import Offer, Request, Source, count, quote, some
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.survey import ColumnSummary, Profile, Survey
from longcycle.envs._readers.tables.numbers import numbers
from longcycle.envs._readers.text.names import currency_in, has_factor, plain, units_in, words
from longcycle.envs._readers.time.days import Days, Intervals, common_days, merged, whole_days
from longcycle.envs._readers.time.timeline import timeline

_EXPORT = r"export|\bsell|\bsale|feed ?in|einspeis|inject|vente|verkauf"
_PRICE = (
    r"price|preis|prix|precio|prezzo|prijs|pris\b|tariff?\b|\brate|\bbuy|import|spot|ahead|\blb?mp|\brrp|cost"
)
_NOT_A_PRICE = (
    r"\bid\b|volume|demand|\bload|forecast|predisp|^(unnamed \d+|index|day|weekday|month|year)$"
    r"|congestion|\bloss(es)?\b"
)
_CODES = r"\b(id|no|number|area|zone|node|period|band|code|type|hour)\b(?!.*wh)|^tarif+$"
_UNITS = {"MWh": 0.001, "ct/kWh": 0.01, "kWh": 1.0}
_HUNDREDTHS = r"\b(c|ct|cts|[a-z]*cents?|centimes?|p|pence|rp|rappen|ore|øre|c ?eur|snt|gr|groszy?e?)\b|¢"
_WHOLE_MONEY = r"[$€£¥₹₩円元원]|\b(euros?|dollars?|pounds?|yen|kr|zł|zl|kc|ft|lei|fr|rs)\b"
_LEGEND = """
  tariff.price=COLUMN         what a kWh from the grid costs
  tariff.export_price=COLUMN  what a kWh sent to it earns, or none
  A+B adds columns, A-B subtracts and -A turns the sign."""


class Prices(NamedTuple):
    """Prices per kWh in local clock time.

    Attributes:
        price: paid for import, by day and step. A day has 24, 48 or 96 steps: the fewest that lose nothing.
        export_price: received for export, same shape; None if the file has none.
        dates: the date of each row; None for a pattern of one day, or of seven days from Monday.
        notes: what was understood and what was repaired, one line each.
        currency: the code of the currency that the file states, if it states one.
        columns: the file's columns of numbers, and what became of each.
    """

    price: np.ndarray
    export_price: np.ndarray | None
    dates: np.ndarray | None
    notes: tuple[str, ...]
    currency: str | None
    columns: list[ColumnSummary]


def read_prices(
    path: Source,
    *,
    price: str | int | None = None,
    export_price: str | int | None = None,
    unit: str | None = None,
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
) -> Prices:
    """Read a dated price series, or an undated pattern of one day or one week.

    Args:
        path: a file or a frame, in any form that `read_meter` takes. The options after `unit` are as there;
            `meter` picks one area in a file of several.
        price: the column of import prices; `A+B` adds two, and `A-B` subtracts.
        export_price: the column of export prices, which may be the same one; `none` ignores it.
        unit: `kWh` or `MWh` for money per that much energy, or `ct/kWh` for hundredths.

    Raises:
        InputError: the file is unreadable or ambiguous. The message names the option that settles it.
    """
    options = dict(locals())
    parsed: dict[str, Any] = {}
    return with_tried_offers(lambda tried: _read(tried, parsed), options, "tariff")


@lean_memory()
def _read(options: dict[str, Any], parsed: dict[str, Any]) -> Prices:
    price, export_price, unit = options["price"], options["export_price"], options["unit"]
    request = Request.of(options["path"], "tariff", options, columns=(price, export_price), parsed=parsed)
    if unit is not None and not _per_kwh(str(unit)):
        raise request.invalid("unit", unit, "set it to kWh, MWh or ct/kWh")
    survey = Survey(dated(read_channels(request), request, needed=False), request)
    bought, sold = _columns(survey, price, export_price)
    currency = _currency([term.channel for term in bought + sold], request)
    series: list[Days] = []
    for channel, sign in bought + sold:
        times = timeline(channel.stamps, request)
        if times.uneven:
            raise request.error(f"has {times.uneven}", "export them at a fixed step of 1 to 60 minutes")
        request.note(times.label_note)
        values = merged(numbers(channel.column, channel.table, request).values, times, channel.name, request)
        factor, origin = _factor(channel, bought[0].channel, values, unit, request)
        noun = "Price" if len(series) < len(bought) else "Export price"
        scaled = "per kWh" if factor == 1 else f"divided by {1 / factor:g} to be per kWh"
        request.note(f"{noun}: {'minus ' * (sign < 0)}{quote(channel.name)}, {scaled} ({origin}).")
        series.append(
            whole_days(
                Intervals(times.starts, times.minutes, values * (factor * sign)), channel.name, request
            )
        )
    series = common_days(series, request)
    dates, minutes = series[0].dates, min(map(_own_minutes, series))
    rows = [days.means(minutes) for days in series]
    has_dates = bought[0].channel.stamps.dated
    if has_dates:
        request.note(f"Period: {dates[0]} to {dates[-1]}, {count(len(dates), 'whole day')}.")
    elif len(dates) in (1, WEEK) and not any(len(days.dropped) for days in series):
        request.note(
            f"Period: no dates; {'one day' if len(dates) == 1 else 'one week from Monday'}, repeated."
        )
    else:
        cause = f"has no dates and {count(len(dates), 'whole day')} of times"
        raise request.error(cause, "give exactly one day, or seven from Monday, or add the dates")
    paid = np.sum(rows[: len(bought)], axis=0)
    request.note(f"Range: {paid.min():.4g} to {paid.max():.4g} per kWh, mean {paid.mean():.4g}.")
    received = np.sum(rows[len(bought) :], axis=0) if sold else None
    notes = (f"Source: {quote(request.name, 100)}.", *request.notes)
    uses = {c: "export price" for c, _ in sold} | {c: "price" for c, _ in bought}
    return Prices(paid, received, dates if has_dates else None, notes, currency, survey.summaries(uses))


def _own_minutes(days: Days) -> int:
    """The longest step within which no price changes, or else the shortest."""
    finest = days.means(min(STEP_NAMES))
    by_step = {minutes: finest.reshape(-1, minutes // min(STEP_NAMES)) for minutes in STEP_NAMES}
    return max(minutes for minutes, steps in by_step.items() if (steps == steps[:, :1]).all())


def _currency(channels: list[Channel], request: Request) -> str | None:
    """The currency in the prices' cells, in what gives their unit, or in a column of its own."""
    found: dict[str, str] = {}
    for channel in channels:
        labels = [c for c in channel.table.columns if c.kind == "text" and len(set(c.sample)) == 1]
        texts = [*channel.column.sample[:1], *channel.hints.values(), *(c.sample[0] for c in labels)]
        if code := next(filter(None, map(currency_in, texts)), None):
            found.setdefault(code, channel.name)
    if len(found) > 1:
        cause = "has " + " and ".join(f"{quote(name)} in {code}" for code, name in found.items())
        raise request.error(cause, "use columns of one currency, since nothing is converted")
    for code in found:
        request.note(f"Currency: the file says {code}.")
    return next(iter(found), None)


def _is_priced(channel: Channel) -> bool:
    return bool(re.search(_PRICE, words(channel.name)) or re.search(r"/ ?[km]wh", plain(channel.name)))


def _columns(survey: Survey, price: object, export_price: object) -> tuple[Sum, Sum]:
    channels, request = survey.channels, survey.request
    for channel, profile in survey.profiles.items():
        is_named = _is_priced(channel) or re.search(_EXPORT, profile.words)
        if (0 < abs(profile.total) < 1 and not (profile.values == 1).any()) or (
            is_named and not re.search(_CODES, profile.words)
        ):
            profile.aside = ""  # a price may be one figure at all hours, or a few
        is_volume = channel.has_unit and not _is_priced(channel) and any(map(_is_priced, channels))
        if not profile.aside and (is_volume or re.search(_NOT_A_PRICE, profile.words)):
            profile.aside = "no price, by its name"
    sold, bought = (
        () if value is None or is_none(value) else select(option, value, channels, request)
        for option, value in (("export_price", export_price), ("price", price))
    )
    for profile in filter(None, (survey.profiles.get(channel) for channel, _ in bought + sold)):
        if profile.aside == "a label" and (abs(profile.total) > 1000 or len(np.unique(profile.values)) > 10):
            raise survey.ask(
                f"has {quote(profile.channel.name)}, which numbers the rows and is no price", _LEGEND
            )
    free = [p for p in survey.profiles.values() if not p.aside and p.channel not in dict(bought + sold)]
    exports = [profile for profile in free if re.search(_EXPORT, profile.words)]
    if not bought:
        free = [profile for profile in free if profile not in exports]
        bought = _only("price", [p for p in free if _is_priced(p.channel)] or free, survey) or sold
    if not bought:
        raise survey.ask("has no column that is known to hold prices", _LEGEND)
    if export_price is None:
        sold = _only("export price", exports, survey)
    if unused := [channel for channel in channels if channel not in dict(bought + sold)]:
        request.note(f"Not used: {some((channel.name for channel in unused), 5)}.")
    for channel in unused if export_price is None and not sold else ():
        if re.search(_EXPORT, words(channel.name)) and channel.column.kind != "number":
            request.note(f"Warning: {quote(channel.name)} holds no numbers, and was not used.")
    return bought, sold


def _only(noun: str, found: list[Profile], survey: Survey) -> Sum:
    """The one candidate, or the one that is the sum of the other columns. Any other choice is the owner's."""
    parts = [
        p for p in survey.profiles.values() if p.aside != "a label" and (p in found or _is_priced(p.channel))
    ]
    for whole in found if 2 < len(parts) <= 8 else ():
        rest = tuple(Term(part.channel) for part in parts if part is not whole)
        if shapes.same(whole.values, survey.kw(rest), within=0.002):
            return (Term(whole.channel),)
    if len(found) > 1:
        names = some(profile.channel.name for profile in found)
        raise survey.ask(f"has several columns that may be the {noun}, {names}", _LEGEND)
    return tuple(Term(profile.channel) for profile in found)


def _per_kwh(text: str) -> float | None:
    """The factor to whole money per kWh, if `text` names one unit of energy."""
    units = [unit for unit in units_in(text) if unit.is_energy]
    if len(units) != 1 or has_factor(text):
        return None
    return (0.01 if re.search(_HUNDREDTHS, f"{words(text)} {'¢' * ('¢' in text)}") else 1.0) / units[0].kilo


def _names_unknown_money(text: str) -> bool:
    """Whether `text` is per kWh of some money that may be a currency or its hundredths."""
    money = re.search(r"([^\s(\[_]+)[ _]?(/|[ _]per[ _]) ?kwh", plain(text))
    known = currency_in(text) or re.search(_WHOLE_MONEY, plain(text))
    return bool(
        money
        and not re.search(_PRICE, money[1])
        and not (known and (currency_in(money[1]) or re.search(_WHOLE_MONEY, money[1])))
    )


def _factor(
    channel: Channel, first: Channel, values: np.ndarray, unit: str | None, request: Request
) -> tuple[float, str]:
    where, text = next(((where, text) for where, text in channel.hints.items() if _per_kwh(text)), ("", ""))
    stated, typical = _per_kwh(text), np.nanmean(np.abs(values))
    if unit is not None and (given := _per_kwh(unit)):
        if stated and stated != given:
            request.note(f"Warning: {quote(channel.name)} is read by tariff.unit={unit}, against {where}.")
        return given, "unit from tariff.unit"
    if stated == 1 and typical >= 1 and _names_unknown_money(text):
        cause = f"has {quote(channel.name)} in money that may be a currency or its hundredths"
        raise request.error(cause, "set tariff.unit to kWh for whole money, or to ct/kWh for hundredths")
    if stated:
        return stated, f"unit from {where}"
    beside_another_unit = any(_per_kwh(text) not in (None, 1.0) for text in first.hints.values())
    if typical < 1 and not (beside_another_unit and typical > 0):
        return 1.0, "no unit given, but too small to be per MWh or in cents"
    cause = f"does not give the unit of {quote(channel.name)}, whose values are around {typical:.3g}"
    offers = [Offer({"unit": name}, f"for {typical * factor:.3g} per kWh") for name, factor in _UNITS.items()]
    raise request.ask(cause, offers if typical > 30 else [offers[1], offers[0], offers[2]])

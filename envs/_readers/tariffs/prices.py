"""`read_prices`: from a file of prices to prices per kWh, at the table's own step."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import STEP_NAMES, WEEK
from longcycle.envs._readers.formats.channel import Channel, option_for, select
from longcycle.envs._readers.formats.layouts import read_channels
from longcycle.envs._readers.formats.typical import dated
from longcycle.envs._readers.offers import with_tried_offers
from longcycle.envs._readers.request import Offer, Request, Source, count, quote, some
from longcycle.envs._readers.roles.search import is_none
from longcycle.envs._readers.text.names import currency_in, plain, units_in, words
from longcycle.envs._readers.time.days import Days, Intervals, common_days, merged, whole_days
from longcycle.envs._readers.time.timeline import timeline

_EXPORT = r"export|\bsell|\bsale|feed ?in|einspeis|inject|vente|verkauf"
_PRICE = (
    r"price|preis|prix|precio|prezzo|prijs|pris\b|tariff?\b|\brate|\bbuy|import|spot|ahead|\blmp|\brrp|cost"
)
_NOT_A_PRICE = r"\bid\b|volume|demand|\bload|forecast|^(unnamed \d+|index|day|weekday|month|year)$"
_UNITS = {"MWh": 0.001, "ct/kWh": 0.01, "kWh": 1.0}
_HUNDREDTHS = r"\b(c|ct|cts|[a-z]*cents?|centimes?|p|pence|rp|rappen|ore|øre|c ?eur|snt)\b"


class Prices(NamedTuple):
    """Prices per kWh in local clock time.

    Attributes:
        price: paid for import, by day and step. A day has 24, 48 or 96 steps: the fewest that lose nothing.
        export_price: received for export, same shape; None if the file has none.
        dates: the date of each row; None for a pattern of one day, or of seven days from Monday.
        notes: what was understood and what was repaired, one line each.
        currency: the code of the currency that the file states, if it states one.
    """

    price: np.ndarray
    export_price: np.ndarray | None
    dates: np.ndarray | None
    notes: tuple[str, ...]
    currency: str | None = None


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
        price: the column of import prices; `A+B` adds two.
        export_price: the column of export prices, which may be the same one; `none` ignores it.
        unit: `kWh` or `MWh` for money per that much energy, or `ct/kWh` for hundredths.

    Raises:
        InputError: the file is unreadable or ambiguous. The message names the option that settles it.
    """
    options = dict(locals())
    parsed: dict[str, Any] = {}
    return with_tried_offers(lambda tried: (_read(tried, parsed), 0), options, "tariff")


def _read(options: dict[str, Any], parsed: dict[str, Any]) -> Prices:
    price, export_price, unit = options["price"], options["export_price"], options["unit"]
    request = Request.of(options["path"], "tariff", options, columns=(price, export_price), parsed=parsed)
    if unit is not None and not _per_kwh(str(unit)):
        raise request.invalid("unit", unit, "set it to kWh, MWh or ct/kWh")
    bought, sold = _columns(
        dated(read_channels(request), request, needed=False), price, export_price, request
    )
    currency = _currency(bought + sold, request)
    series: list[Days] = []
    for channel in bought + sold:
        times = timeline(channel.stamps, request)
        if times.uneven:
            raise request.error(f"has {times.uneven}", "export them at a fixed step of 1 to 60 minutes")
        request.note(times.label_note)
        values = merged(channel.numbers(request).values, times, channel.name, request)
        factor, origin = _factor(channel, bought[0], values, unit, request)
        noun = "Price" if len(series) < len(bought) else "Export price"
        scaled = "per kWh" if factor == 1 else f"divided by {1 / factor:g} to be per kWh"
        request.note(f"{noun}: {quote(channel.name)}, {scaled} ({origin}).")
        series.append(
            whole_days(Intervals(times.starts, times.minutes, values * factor), channel.name, request)
        )
    series = common_days(series, request)
    dates, minutes = series[0].dates, min(map(_own_minutes, series))
    rows = [days.means(minutes) for days in series]
    has_dates = bought[0].stamps.dated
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
    return Prices(paid, received, dates if has_dates else None, notes, currency)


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


def _columns(
    channels: list[Channel], price: object, export_price: object, request: Request
) -> tuple[list[Channel], list[Channel]]:
    numeric = [
        c for c in channels if c.column.kind == "number" and not re.search(_NOT_A_PRICE, words(c.name))
    ]
    exports = [channel for channel in numeric if re.search(_EXPORT, words(channel.name))]
    sold = (
        []
        if export_price is None or is_none(export_price)
        else select("export_price", export_price, channels, request)
    )
    if price is not None:
        bought = select("price", price, channels, request)
    else:
        free = [channel for channel in numeric if channel not in exports + sold] or sold
        priced = [
            c for c in free if re.search(_PRICE, words(c.name)) or re.search(r"/ ?[km]wh", plain(c.name))
        ]
        bought = _only("price", priced or free, channels, request)
    if not bought:
        cause = f"has no column that holds prices among {some(channel.name for channel in channels)}"
        raise request.error(cause, "name it with tariff.price=NAME")
    if export_price is None:
        sold = _only("export_price", [c for c in exports if c not in bought], channels, request)
    if unused := [channel.name for channel in channels if channel not in bought + sold]:
        request.note(f"Not used: {some(unused, 5)}.")
    for channel in channels if export_price is None and not sold else ():
        if (
            channel not in bought
            and re.search(_EXPORT, words(channel.name))
            and channel.column.kind != "number"
        ):
            request.note(f"Warning: {quote(channel.name)} holds no numbers, and was not used.")
    return bought, sold


def _only(option: str, found: list[Channel], channels: list[Channel], request: Request) -> list[Channel]:
    """The one candidate; a choice between columns is the user's. Identifiers are none."""
    found = [
        c for c in found if c.has_unit or not c.evidence.is_label or c.evidence.readings.max() < 100
    ] or found
    if len(found) > 1:
        offers = [Offer({option: option_for([channel], channels)}) for channel in found[:3]]
        if len(found) <= 3:
            offers.append(Offer({option: option_for(found, channels)}, "to add them up"))
        cause = (
            f"has several columns that may be the {option.replace('_', ' ')}, {some(c.name for c in found)}"
        )
        raise request.ask(cause, offers)
    return found


def _per_kwh(text: str) -> float | None:
    """The factor to whole money per kWh, if `text` names one unit of energy."""
    units = [unit for unit in units_in(text) if unit.is_energy]
    if len(units) != 1:
        return None
    hundredths = "¢" in text or re.search(_HUNDREDTHS, words(text))
    return (0.01 if hundredths else 1.0) / units[0].kilo


def _factor(
    channel: Channel, first: Channel, values: np.ndarray, unit: str | None, request: Request
) -> tuple[float, str]:
    found = [(_per_kwh(text), f"unit from {where}") for where, text in channel.hints.items()]
    stated = next(((factor, where) for factor, where in found if factor), None)
    if unit is not None and (given := _per_kwh(unit)):
        if stated and stated[0] != given:
            request.note(
                f"Warning: {quote(channel.name)} is read by tariff.unit={unit}, against the {stated[1]}."
            )
        return given, "unit from tariff.unit"
    if stated:
        return stated
    typical = np.nanmean(np.abs(values))
    beside_another_unit = any(_per_kwh(text) not in (None, 1.0) for text in first.hints.values())
    if typical < 1 and not (beside_another_unit and typical > 0):
        return 1.0, "no unit given, but too small to be per MWh or in cents"
    cause = f"does not give the unit of {quote(channel.name)}, whose values are around {typical:.3g}"
    offers = [Offer({"unit": name}, f"for {typical * factor:.3g} per kWh") for name, factor in _UNITS.items()]
    raise request.ask(cause, offers if typical > 30 else [offers[1], offers[0], offers[2]])

"""A tariff from a file of any kind."""

import contextlib
import inspect
import os
from pathlib import Path
from typing import Any

from longcycle.envs._model import WEEK, PriceSeries, Tariff, read_only, weekday_of
from longcycle.envs._readers.request import Request
from longcycle.envs._readers.tariffs.prices import read_prices
from longcycle.envs._readers.tariffs.tables import read_tables
from longcycle.envs._readers.tariffs.terms import TERMS, read_document, tariff_from_terms
from longcycle.envs._readers.tariffs.urdb import terms_of_record
from longcycle.envs._readers.tariffs.urdb_record import records_in
from longcycle.envs._support import InputError

_PRICES = {"rates", "price"}


def read_tariff(path: Any, site_timezone: str | None = None, **options: Any) -> Tariff:
    """What `Tariff.from_file` returns. Options that are None are left to the file.

    A table of prices is put on the clock of `site_timezone`, unless its own `timezone` is given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(path, str | os.PathLike):
        file = Path(path).expanduser()
        is_yaml = file.suffix.lower() in (".yaml", ".yml")
        if is_yaml or file.suffix.lower() == ".json" or _opens_as_json(file):
            return _from_document(file, read_document(path, is_json=not is_yaml), given)
    if site_timezone is not None:  # an error must name the setting that holds it
        Request(path[0] if isinstance(path, list | tuple) and path else path, "site", timezone=site_timezone)
    return _from_prices(path, {"timezone": site_timezone} | given)


def _opens_as_json(file: Path) -> bool:
    with contextlib.suppress(OSError):  # the reader of tables will say what is wrong
        if file.is_file():
            with file.open("rb") as stream:
                start = stream.read(200).translate(None, b'\xef\xbb\xbf\xfe\xff\0 \t\r\n["\\')
            return start.startswith(b"{")
    return False


def _from_document(file: Path, content: object, given: dict[str, Any]) -> Tariff:
    records = list(records_in(content))
    if len(records) > 1:
        raise InputError(f"tariff.path: {file} holds {len(records)} URDB records: keep the one that is yours")
    if records:
        try:
            terms = terms_of_record(records[0], given)
        except InputError as error:
            raise InputError(f"tariff.path: in {file}, {error}") from None
        notes = terms.pop("notes")
    elif isinstance(content, dict) and _PRICES & set(content):
        terms, notes = {str(key): value for key, value in content.items()}, ()
    else:
        raise InputError(
            f"tariff.path: {file} has no rates: list them under 'rates:', or give a whole URDB record"
        )
    if _PRICES & set(given):
        terms = {name: value for name, value in terms.items() if name not in _PRICES}
    return tariff_from_terms(terms | given, notes=notes)


def _from_prices(path: Any, given: dict[str, Any]) -> Tariff:
    of_table = list(inspect.signature(read_prices).parameters)[1:]
    of_tariff = [name for name in TERMS if name not in _PRICES]
    for name in given:
        if name not in of_table + of_tariff:
            known = ", ".join(dict.fromkeys(of_table + of_tariff))
            raise InputError(f"tariff.{name} is not a setting: a table of prices takes {known}")
    terms = {name: value for name, value in given.items() if name in of_tariff}
    if isinstance(terms.get("export_price"), str | list | tuple):  # a column, or each table's
        del terms["export_price"]
    read = read_tables(path, {name: value for name, value in given.items() if name not in terms})
    if read.dates is not None and len(read.dates) > 1 and len(set(weekday_of(read.dates))) < WEEK:
        raise InputError("tariff.path lacks some weekdays: give one day, or at least a whole week")
    replaced = "export_price" in terms or terms.get("net_metering") is True
    series = PriceSeries(read.price, None if replaced else read.export_price, read.dates)
    terms = {"rates": (), "currency": read.currency} | terms
    return tariff_from_terms(terms, notes=read.notes, _series=read_only(series))

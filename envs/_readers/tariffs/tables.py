"""One series of prices from one table, or from several."""

from typing import Any

import numpy as np

from longcycle.envs._model import mean_by_step
from longcycle.envs._readers.tariffs.prices import Prices, read_prices
from longcycle.envs._support import InputError


def _for_each(name: str, value: Any, count: int) -> list[Any]:
    if not isinstance(value, list | tuple):
        return [value] * count
    if len(value) != count:
        raise InputError(
            f"tariff.{name} has {len(value)} items: give one value, or one for each of {count} tables"
        )
    return list(value)


def _joined(tables: list[Prices]) -> Prices:
    """Where two have the same date, the later table counts."""
    if any(table.dates is None for table in tables):
        raise InputError("tariff.path lists a table that has no dates: give that one alone, or add its dates")
    if len(currencies := {table.currency for table in tables} - {None}) > 1:
        named = " and ".join(sorted(map(str, currencies)))
        raise InputError(f"tariff.path lists tables in {named}: use one currency, since nothing is converted")
    if len({table.export_price is None for table in tables}) > 1:
        raise InputError("tariff.path lists tables with and without export prices: set tariff.export_price")
    every: Any = np.concatenate([table.dates for table in tables])[::-1]
    dates, rows = np.unique(every, return_index=True)
    steps = max(table.price.shape[1] for table in tables)

    def stacked(parts: list[Any]) -> np.ndarray:
        return np.vstack([mean_by_step(part, steps) for part in parts])[::-1][rows]

    notes = [note for table in tables for note in table.notes]
    if twice := len(every) - len(dates):
        notes.append(
            f"Warning: the tables share {twice} date(s), whose prices are taken from the later table."
        )
    sold = None if tables[0].export_price is None else stacked([table.export_price for table in tables])
    bought, currency = stacked([table.price for table in tables]), next(iter(currencies), None)
    return tables[-1]._replace(
        price=bought, export_price=sold, dates=dates, notes=tuple(notes), currency=currency
    )


def read_tables(path: Any, options: dict[str, Any]) -> Prices:
    """`path` may be a list. An option is then the same for all, or a list with an item for each."""
    if not isinstance(path, list | tuple):
        return read_prices(path, **options)
    if not path:
        raise InputError("tariff.path is an empty list: give at least one table")
    each = {name: _for_each(name, value, len(path)) for name, value in options.items()}
    tables = [read_prices(own, **{name: each[name][n] for name in each}) for n, own in enumerate(path)]
    return _joined(tables) if len(tables) > 1 else tables[0]

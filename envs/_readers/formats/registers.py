"""Rows that belong to different meters, or to different registers of one, and totals among them."""

import re
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._readers.bytes.limits import check_size
from longcycle.envs._readers.request import Offer, Request, count, quote, some
from longcycle.envs._readers.tables.numbers import rough_numbers
from longcycle.envs._readers.tables.table import FIRST_ROWS, Column, Table
from longcycle.envs._readers.text.names import as_option, find, parts_of, role_of, unit_in, words
from longcycle.envs._readers.time.stamps import Stamps

_METER = r"meter|customer|site|mpan|nmi|prm|account|serial|\bid\b|esiid|cups|\bean|zone|area|node|region"
_REGISTER = r"entity|sensor|obis|register|channel|direction"
_MOST_REGISTERS = 20


class Part(NamedTuple):
    """The rows of one register. `is_beside` marks those of another meter than the one chosen."""

    name: str
    table: Table
    stamps: Stamps
    is_beside: bool = False


class _Key(NamedTuple):
    """A column that tells rows apart: each row's place among its labels."""

    column: Column
    codes: np.ndarray
    labels: list[str]

    @property
    def roles(self) -> set[str | None]:
        return {role_of(label) for label in self.labels[:_MOST_REGISTERS]} - {None, "other"}


def without_totals(stamps: Stamps, request: Request) -> np.ndarray:
    """The rows that remain without those whose stated span holds the start of another."""
    if stamps.lengths is None:
        return np.arange(len(stamps.wall))
    starts = np.unique(stamps.wall)
    following = np.append(starts, np.inf)[np.searchsorted(starts, stamps.wall, side="right")]
    is_total = (following < stamps.wall + stamps.lengths - 60) & (
        stamps.lengths > 1.5 * np.nanmedian(stamps.lengths)
    )
    if stamps.offset is not None:  # by the clock, an hour that daylight saving repeats lies within others
        is_total &= stamps.lengths >= 3600
    if is_total.any():
        request.note(f"Repair: skipped {count(is_total.sum(), 'row')} of totals, which span other rows.")
    return np.flatnonzero(~is_total)


def split_rows(table: Table, stamps: Stamps, slots: set[str], request: Request) -> list[Part]:
    """The registers of one meter. `slots` names the columns of a table with one row a day."""
    beside = []
    if request.meter is not None and (chosen := _chosen_meter(table, request)):
        key, code = chosen
        if len(key.labels) <= _MOST_REGISTERS and request.group == "site":
            others = [other for other in range(len(key.labels)) if other != code]
            beside = [
                _part(key.labels[other], key.codes == other, table, stamps, request) for other in others
            ]
            beside = [part._replace(is_beside=True) for part in beside]
        _, table, stamps, _ = _part("", key.codes == code, table, stamps, request)
    keys = _register_keys(table, stamps, slots, request)
    if not keys:
        return [_part("", np.ones(len(table.lines), bool), table, stamps, request), *beside]
    codes = pd.factorize(_joined([key.codes for key in keys]))[0]
    firsts = np.unique(codes, return_index=True)[1]
    labels = [" ".join(key.labels[key.codes[row]] for key in keys) for row in firsts]
    request.note(f"Layout: separate rows for {some(labels)}, by {some(key.column.name for key in keys)}.")
    rest = replace(table, columns=[c for c in table.columns if all(c is not key.column for key in keys)])
    parts = [_part(label, codes == code, rest, stamps, request) for code, label in enumerate(labels)]
    return parts if slots else _on_shared_times(parts, request)


def _joined(codes: list[np.ndarray]) -> np.ndarray:
    """One number for each combination of codes."""
    return reduce(lambda joined, own: joined * (own.max() + 1) + own, codes)


def _part(name: str, mask: np.ndarray, table: Table, stamps: Stamps, request: Request) -> Part:
    rows = np.flatnonzero(mask)
    rows = rows[without_totals(stamps.take(rows), request)]
    return (
        Part(name, table, stamps)
        if len(rows) == len(mask)
        else Part(name, table.take(rows), stamps.take(rows))
    )


def _on_shared_times(parts: list[Part], request: Request) -> list[Part]:
    """Registers of one step get a row for every time that any has, so that all are on one timeline."""
    steps = {part.stamps.usual_step for part in parts}
    if len(steps) > 1 or any((part.stamps.wall % 60).any() for part in parts):
        return parts
    if all(np.array_equal(part.stamps.wall, parts[0].stamps.wall) for part in parts):
        return [part._replace(stamps=parts[0].stamps) for part in parts]
    joined = Stamps.joined([part.stamps for part in parts])
    lines = np.concatenate([part.table.lines for part in parts])
    repeat = np.concatenate([_earlier_equals(part.stamps.wall) for part in parts])
    order = np.argsort(lines, kind="stable")
    places = np.empty(len(order), np.int32)
    places[order], distinct = pd.factorize((joined.wall + repeat / (repeat.max() + 1))[order], size_hint=1)
    check_size(request, len(distinct), sum(len(part.table.columns) for part in parts))
    stamps = joined.take(order[np.unique(places[order], return_index=True)[1]])
    shared = []
    for part, own in zip(
        parts, np.split(places, np.cumsum([len(p.table.lines) for p in parts])), strict=False
    ):
        rows = np.full(len(distinct), -1)
        rows[own] = np.arange(len(own))
        shared.append(Part(part.name, part.table.take(rows), stamps))
    return shared


def _earlier_equals(values: np.ndarray) -> np.ndarray:
    """For each value, how many before it are the same."""
    order, found = np.argsort(values, kind="stable"), np.empty(len(values), np.int32)
    found[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return found


def _key(column: Column) -> _Key:
    """Case and punctuation do not tell two labels apart."""
    coded = column.cells.cast(pa.string()).fill_null("").dictionary_encode()
    spellings = coded.dictionary.to_pylist()
    places, _ = pd.factorize(np.array([words(text) or text for text in spellings], object))
    labels = [spellings[i] for i in np.unique(places, return_index=True)[1]]
    return _Key(column, places[coded.indices.to_numpy()], labels)


def _chosen_meter(table: Table, request: Request) -> tuple[_Key, int] | None:
    wanted = words(request.meter).lstrip("0")
    likely = [c for c in table.columns if c.kind == "text" or re.search(_METER, words(c.name))]
    for column in likely + [column for column in table.columns[:3] if column not in likely]:
        key = _key(column)
        for code, label in enumerate(key.labels):
            if label and words(label).lstrip("0") == wanted:
                request.note(f"Meter: the rows where {quote(column.name)} is {quote(label)}.")
                return key, code
    if request.second:
        return None
    raise request.invalid(
        "meter", request.meter, f"no row of {request.name} has it; give an identifier in the file"
    )


def _register_keys(table: Table, stamps: Stamps, slots: set[str], request: Request) -> list[_Key]:
    """The columns that tell the registers apart. Several meters are the user's choice."""
    times, distinct = pd.factorize(stamps.wall)
    repeats = len(distinct) < 0.8 * len(times)

    def told_apart(*keys: _Key) -> int:
        return len(np.unique(_joined([times, *(key.codes for key in keys)])))

    keys = []
    for column in table.columns:
        name = words(column.name)
        is_label = column.kind == "text" or (
            repeats and (re.search(f"{_METER}|{_REGISTER}", name) or column.place == 0)
        )
        if column.name in slots or not is_label or column.holds_units:
            continue
        if (column.kind != "text" and unit_in(name)) or column.distinct > FIRST_ROWS / 2:
            continue
        if (
            not 1
            < pc.count_distinct(column.cells, "all").as_py()
            <= (len(times) / 5 if repeats else _MOST_REGISTERS)
        ):
            continue
        key = _key(column)
        shared = told_apart(key) / len(distinct)
        if shared > 1.2 or (len(key.labels) <= _MOST_REGISTERS and _differ(key, shared, table, stamps)):
            keys.append(key)
    registers: list[_Key] = []
    for key in sorted(keys, key=lambda key: (not key.roles, -told_apart(key))):
        if _is_register(key, request) and (
            not registers or told_apart(*registers, key) > 1.2 * told_apart(*registers)
        ):
            registers.append(key)
    meters = [key for key in keys if told_apart(*registers, key) > 1.2 * told_apart(*registers)]
    if meters:
        column, _, labels = max(meters, key=told_apart)
        offers = [Offer({"meter": as_option(label) or label}) for label in labels[:3] if label]
        raise request.ask(f"holds several meters, with {quote(column.name)} {some(labels, 5)}", offers)
    return registers


def _is_register(key: _Key, request: Request) -> bool:
    labels, name = key.labels, words(key.column.name)
    options = [part for option in request.columns if option for part in parts_of(option)]
    if len(labels) > _MOST_REGISTERS:
        return False
    if key.roles or re.search(_REGISTER, name) or any(find(part, labels) is not None for part in options):
        return True
    return key.column.kind == "text" and not re.search(_METER, name)


def _differ(key: _Key, shared: float, table: Table, stamps: Stamps) -> bool:
    """Whether rows that seldom share a time are different series all the same.

    They are if they flow in opposite directions, come from named sensors, or are counters that each rise.
    """
    if key.roles & {"export", "pv"} and (key.roles & {"load", "import"} or shared > 1.02):
        return True
    if re.search("entity|sensor", words(key.column.name)):
        return True
    values = next((c for c in table.columns if c.kind == "number" and len(set(c.sample)) > 3), None)
    if values is None:
        return False
    order = np.argsort(stamps.wall, kind="stable")
    readings = pd.Series(rough_numbers(values, table)[order]).dropna()
    falls = (readings.diff() < 0).sum()
    return bool(
        falls > 3 and (readings.groupby(key.codes[order][readings.index]).diff() < 0).sum() <= falls / 10
    )

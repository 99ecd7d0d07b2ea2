"""From a column of text to numbers: decimal marks, thousands, units in the cells, and blanks."""

import contextlib
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._readers.request import Offer, Request, count, quote
from longcycle.envs._readers.tables.table import Column, Table, matches
from longcycle.envs._readers.text.cells import CURRENCY, PLACEHOLDER, UNIT_SUFFIX
from longcycle.envs._readers.text.names import UNITS, Unit, unit_in
from longcycle.envs._support import InputError

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_NO_DATA_CODES = (-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9, -999.99)
_MARKS = {"point": r"\.", "comma": ","}
_MOST_UNREADABLE = 0.05


class Numbers(NamedTuple):
    """NaN where there is no value; `unit` if the cells carry one."""

    values: np.ndarray
    unit: Unit | None = None


def numbers(column: Column, table: Table, request: Request) -> Numbers:
    """Parse a column of `table`. A few unreadable cells count as gaps; many are an error."""
    if pa.types.is_timestamp(column.cells.type) or column.kind == "time":
        raise request.error(f"has times, not values, in {quote(column.name)}", "name a column of numbers")
    if pa.types.is_floating(column.cells.type):
        values, unit = np.array(column.cells.to_numpy(zero_copy_only=False), np.float64), None
        unreadable = np.isinf(values)
    else:
        text, scale, unit = _bare(column, request)
        mark = _decimal_mark(text, column, table, request)
        values = _parse(text, mark) * scale
        unreadable = ~np.isfinite(values) & matches(text, ".") & ~matches(text, PLACEHOLDER)
    if unreadable.any():
        first = int(unreadable.argmax())
        cells = f"{count(unreadable.sum(), 'cell')} of {quote(column.name)}"
        example = f"{quote(column.cells[first].as_py())} on line {table.lines[first]}"
        if unreadable.mean() > _MOST_UNREADABLE:
            marks = (
                []
                if request.second
                else [Offer({"decimal": mark}) for mark in _MARKS if mark != request.decimal]
            )
            cause = f"has no number in {cells}, such as {example}"
            raise request.ask(cause, marks, otherwise="correct them, or name another column")
        request.note(f"Warning: no number in {cells}, such as {example}; treated as missing.")
    values[unreadable] = np.nan
    coded = np.isin(values, _NO_DATA_CODES)
    if coded.any() and not (values[~coded] < values[coded].max() / 2).any():
        request.note(f"Repair: {count(coded.sum(), 'value')} of {values[coded][0]:g} treated as missing.")
        values[coded] = np.nan
    return Numbers(values, unit)


def rough_numbers(column: Column, table: Table, decimal: str | None = None) -> np.ndarray:
    """The values, to judge a column by: no notes or errors, and a doubtful mark is `decimal` or a point."""
    for mark in (decimal, "point"):
        with contextlib.suppress(InputError):
            return numbers(column, table, Request("a column", "site", decimal=mark)).values
    return np.full(len(column.cells), np.nan)


def is_label(values: np.ndarray) -> bool:
    """Whether values in order of time number or flag the rows: a constant, a count, or a few codes."""
    changes = np.diff(values)
    if len(values) < 2 or (values % 1).any() or not changes.any():
        return len(values) > 1 and not changes.any()
    steps = np.unique(changes[changes != 0], return_counts=True)[1]
    return bool(steps.max() > 0.7 * steps.sum() or len(np.unique(values)) <= 3)


def is_counter(values: np.ndarray) -> bool:
    """Whether values in order of time seldom fall."""
    changes = np.diff(values)
    return bool((changes > 0).sum() > max(2, 8 * (changes < 0).sum()))


def _bare(column: Column, request: Request) -> tuple[pa.Array, np.ndarray | float, Unit | None]:
    """The cells without units, currency signs and spaces; each one's factor to the common unit; that unit."""
    text = pc.utf8_lower(column.cells)
    if not matches(text, r"[^-\d.,e]|\d-$").any():
        return text, 1.0, None
    text = pc.utf8_lower(pc.utf8_normalize(text, "NFKC"))
    suffix = rf"(?:^|[\d ])(?P<unit>{UNIT_SUFFIX})$"
    found = pc.struct_field(pc.extract_regex(text, suffix), "unit").fill_null("").dictionary_encode()
    units = [UNITS.get(name) for name in found.dictionary.to_pylist()]
    stated = [unit for unit in units if unit]
    if len({unit.is_energy for unit in stated}) > 1:
        raise request.error(f"mixes power and energy in {quote(column.name)}", "write the column in one unit")
    common = stated[0] if stated else None
    scale = np.array([unit.kilo / common.kilo if unit and common else 1.0 for unit in units])
    for pattern, replacement in (
        (rf"([\d ]){UNIT_SUFFIX}$", r"\1"),
        (rf" ?{CURRENCY} ?|^'", ""),
        ("−", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (r"[ '’](\d\d\d)", r"\1"),
        (r" +$", ""),
        (r"^([\d.,]+)-$", r"-\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text, scale[found.indices.to_numpy()], common


def _votes(text: pa.Array) -> dict[str, int]:
    """For each mark, how many cells make sense only if it is the decimal mark."""
    votes = {}
    for (name, mark), other in zip(_MARKS.items(), reversed(_MARKS.values()), strict=True):
        alone = rf"\d*{mark}(\d\d?|\d{{4,}}|\d+e[-+]?\d+)|(0?|\d{{4,}}){mark}\d+"
        grouped = rf"\d{{1,3}}(({other}\d\d\d)+{mark}\d+|({other}\d\d\d){{2,}})"
        votes[name] = int(matches(text, rf"^[-+]?({alone}|{grouped})$").sum())
    return votes


def _decimal_mark(text: pa.Array, column: Column, table: Table, request: Request) -> str:
    if request.decimal and not request.second:
        return request.decimal
    votes = _votes(text)
    doubtful = matches(text, r"^[-+]?\d{1,3}[.,]\d\d\d$")
    if not any(votes.values()) and doubtful.any():
        cells = [cell for other in table.columns if other.kind == "number" for cell in other.sample]
        votes = _votes(pa.array(cells, pa.string()))
    if any(votes.values()) or not doubtful.any():
        return max(votes, key=votes.__getitem__)
    if request.decimal:
        return request.decimal
    # Every mark is followed by three digits, so the file's other habits must decide.
    example = text[int(doubtful.argmax())].as_py()
    hundreds = matches(text, r"^-?[1-9]\d\d$").any()
    dotted_dates = any(
        re.match(r"\d\d?\.\d\d?\.\d\d", cell) for other in table.columns for cell in other.sample[:2]
    )
    unit = unit_in(f"{column.name} {column.caption}")
    may_be_thousands = hundreds or (unit is not None and unit.kilo < 1)
    if table.separator == "," and ("." in example or hundreds):
        return "point"
    if "," in example and table.separator == ";" and not may_be_thousands:
        return "comma"
    if "." in example and table.separator != ";" and not may_be_thousands and not dotted_dates:
        return "point"
    cause = (
        f"has numbers like {example} in {quote(column.name)}, where the mark may be decimal or for thousands"
    )
    written, other = ("point", "comma") if "." in example else ("comma", "point")
    offers = [
        Offer({"decimal": other}, "if it is for thousands"),
        Offer({"decimal": written}, "if it is decimal"),
    ]
    raise request.ask(cause, offers if may_be_thousands else offers[::-1])


def _parse(text: pa.Array, mark: str) -> np.ndarray:
    thousands = "," if mark == "point" else "."
    if pc.any(pc.match_substring(text, thousands)).as_py():
        grouped = matches(text, rf"^[-+]?[1-9]\d{{0,2}}({re.escape(thousands)}\d\d\d)+({_MARKS[mark]}\d*)?$")
        text = pc.if_else(
            grouped, pc.replace_substring(text, thousands, ""), pc.replace_substring(text, thousands, "x")
        )
    text = pc.replace_substring(text, ",", ".")
    return pc.if_else(matches(text, _PLAIN), text, None).cast(pa.float64()).to_numpy(zero_copy_only=False)

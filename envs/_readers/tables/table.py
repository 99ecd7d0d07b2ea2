"""From rows to named columns: find the header among titles, units and totals."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._readers.bytes.limits import CELL_POOL, check_held, check_size
from longcycle.envs._readers.request import Request
from longcycle.envs._readers.tables.slots import day_slots, numbered
from longcycle.envs._readers.text.cells import DAY_SECONDS, PLACEHOLDER, Row, Rows, kind_of
from longcycle.envs._readers.text.names import (
    UNIT_COLUMN,
    UNITS,
    ZONE_WORDS,
    find,
    parts_of,
    role_of,
    unit_in,
    words,
)

_CHUNK_CELLS = 200_000
FIRST_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Column:
    """A named column of text, numbers or times; `caption` is the text between its name and its values."""

    name: str
    cells: pa.Array
    caption: str = ""
    place: int = 0

    @cached_property
    def sample(self) -> list[str]:
        """Up to 60 of the filled cells, spread over the column, as text."""
        filled = self.cells.drop_null()
        picks = np.unique(np.linspace(0, len(filled) - 1, min(60, len(filled))).astype(np.int64))
        return [str(cell) for cell in filled.take(picks).to_pylist()]

    @cached_property
    def kind(self) -> str:
        """What its cells mostly are, as `kind_of` tells them apart; placeholders such as n/a do not count."""
        kinds = Counter(
            kind_of(cell)
            for cell in self.sample
            if re.search(r"\d", cell) or (len(cell) > 7 and not re.match(PLACEHOLDER, cell.lower()))
        )
        return kinds.most_common(1)[0][0] if kinds else "text" if self.sample else "blank"

    @cached_property
    def distinct(self) -> int:
        """How many different cells its first rows hold. Counting all of a long file takes too much memory."""
        return pc.count_distinct(self.cells[:FIRST_ROWS], "all").as_py()

    @property
    def holds_units(self) -> bool:
        """Whether it gives the unit of each row, by its name or by its cells."""
        by_cells = self.kind == "text" and all(
            re.fullmatch(r"[km]?(wh?|v(ar|a)h?)", words(c)) for c in self.sample
        )
        return by_cells or bool(re.fullmatch(UNIT_COLUMN, words(self.name)))


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    Attributes:
        lines: where each row stands in the file.
        preamble: the rows above the header.
        unread: the names of numbered columns that were skipped to save memory.
    """

    columns: list[Column]
    lines: np.ndarray
    preamble: list[list[str]] = field(default_factory=list)
    separator: str = ""
    unread: list[str] = field(default_factory=list)

    def take(self, rows: np.ndarray) -> "Table":
        """These rows; -1 gives an empty one."""
        picks = pa.array(rows, mask=rows < 0)
        columns = [replace(column, cells=column.cells.take(picks)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def from_frame(frame: pd.DataFrame, request: Request) -> Table:
    """A frame's columns, with numbers and time stamps left as they are."""
    if frame.empty:
        raise request.error("has no rows of data", "give it a time column and a column of values")
    columns = []
    for place, name in enumerate(_distinct([str(name).strip() for name in frame.columns])):
        series = frame.iloc[:, place]
        if series.dtype.kind in "fiu":
            cells = pa.array(series.to_numpy(np.float64, na_value=np.nan), from_pandas=True)
        elif series.dtype.kind == "M":
            cells = pa.array(series)
        elif series.dtype.kind == "m":
            cells = pa.array(series.dt.total_seconds() / DAY_SECONDS)
        else:
            cells = pa.array(series.astype(str).where(series.notna(), ""), pa.string())
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        columns.append(Column(name, _trimmed(cells) if cells.type == pa.string() else cells, place=place))
    return Table(columns, np.arange(1, len(frame) + 1))


def from_rows(rows: Rows, request: Request) -> Table:
    """Find the header, then read the columns under it."""
    head = [(line, row) for line, row in rows.head if any(cell.strip() for cell in row)]
    check_size(request, 1, max((len(row) for _, row in head), default=0))
    start, body = _first_data_row([row for _, row in head], request)
    names, captions, preamble = _header([row for _, row in head[:start]], body)
    kept = _worth_reading(names, [row for _, row in head[start:]], request)
    check_size(request, rows.lines, len(kept))
    check_held(request, rows.size * len(kept) / len(names))
    limit = len(names) if rows.separator == "," else None
    lines, cells = _read(chain(head[start:], rows.rest), kept, limit, request)
    columns = [Column(names[i], values, captions[i], i) for i, values in zip(kept, cells, strict=True)]
    unread = [name for place, name in enumerate(names) if place not in kept]
    return Table(columns, lines, preamble, rows.separator, unread)


def _first_data_row(rows: list[list[str]], request: Request) -> tuple[int, list[str]]:
    """Where the data start, and the kind of each of their columns."""
    if not rows:
        raise request.error("is empty", "export it again")
    width = max(len(row) for row in rows)
    kinds = [[kind_of(cell) for cell in row] + ["blank"] * (width - len(row)) for row in rows]
    lower = kinds[len(kinds) // 2 :]
    body = []
    for column in zip(*lower, strict=True):
        filled = Counter(kind for kind in column if kind != "blank")
        usual = filled.most_common(1)[0][0] if filled else "blank"
        body.append(
            usual if filled.total() > len(lower) / 10 or filled["number"] == filled.total() > 1 else "blank"
        )
    anchor_kind = "time" if "time" in body else "number"
    if anchor_kind not in body:
        raise request.error(
            "has no rows of data", "give times and values, with a comma, semicolon or tab between"
        )
    anchor = body.index(anchor_kind)
    is_data = [row[anchor] == anchor_kind for row in kinds]
    if width == 1:  # in a bare series, a missing first value is no header
        is_data = [
            data or bool(re.match(PLACEHOLDER, row[0].lower()))
            for data, row in zip(is_data, rows, strict=True)
        ]
    start = next((i for i in range(len(rows)) if all(is_data[i : i + 5])), None)
    if start is None:
        start = is_data.index(True)
    while start and not day_slots(rows[start - 1]):  # take in rows of data whose time is damaged
        seen = Counter(kind for kind, usual in zip(kinds[start - 1], body, strict=True) if usual == "number")
        named = kinds[start - 1][anchor] == "text" and not re.search(r"\d", rows[start - 1][anchor])
        if not is_data[start - 1] and (seen["number"] <= seen["text"] or (named and start == 1)):
            break
        start -= 1
    while len(body) > 1 and body[-1] == "blank":
        body.pop()
    return start, body


def _header(above: list[list[str]], body: list[str]) -> tuple[list[str], list[str], list[list[str]]]:
    """The names, the text under each name, and the preamble."""
    above = [[" ".join(cell.replace("\ufeff", "").split()) for cell in row] for row in above]
    numeric = [place for place, kind in enumerate(body) if kind in ("number", "time")]

    def merit(index: int) -> tuple[int, int, int]:
        cells = [above[index][place] for place in numeric if place < len(above[index])]
        names = {
            cell
            for cell in cells
            if cell and words(cell) not in UNITS and not re.fullmatch(r"[\[(].*[\])]", cell)
        }
        telling = sum(bool(role_of(name) or re.search("time|date", words(name))) for name in names)
        return len(names), telling, index

    if not above:
        return _distinct([""] * len(body)), [""] * len(body), []
    block = [len(above) - 1]
    while len(block) < 4 and block[-1] and _spans(above[block[-1] - 1], numeric):
        block.append(block[-1] - 1)
    best = max(block, key=merit)
    width = max(len(above[best]), len(above[-1]), len(body) if not any(above[best][1:]) else 0)
    padded = [row + [""] * (width - len(row)) for row in above]
    captions = [" ".join(row[place] for row in padded[best + 1 :]).strip() for place in range(width)]
    names = [name or caption for name, caption in zip(padded[best], captions, strict=False)]
    repeats = Counter(names)
    group = ""
    for place in range(width if best else 0):  # a row of group names tells equal names apart
        group = padded[best - 1][place] or group
        if names[place] and (repeats[names[place]] > 1 or words(names[place]) in UNITS):
            names[place] = (
                f"{group} {names[place]}".strip() if _spans(above[best - 1], numeric) else names[place]
            )
    return _distinct(names), captions, above[:best]


def _spans(row: list[str], places: list[int]) -> bool:
    """Whether a row could be part of the header: it names a column past the first, and holds no values."""
    kinds = [kind_of(cell) for cell in row]
    if day_slots(row):
        return True
    named = any(kinds[place] == "text" for place in places if 0 < place < len(row))
    is_setting = row[0].endswith(":") or re.fullmatch(ZONE_WORDS, words(row[0]))
    return named and not {"number", "time"} & set(kinds) and not is_setting


def _distinct(names: list[str]) -> list[str]:
    repeats = Counter(names)
    return [
        name if name and repeats[name] == 1 else f"{name} column {place}".strip()
        for place, name in enumerate(names, 1)
    ]


def _worth_reading(names: list[str], rows: list[list[str]], request: Request) -> list[int]:
    """All columns but numbered families (such as forecasts) that stand beside a load column."""
    in_family = {place for family in numbered(names).values() for place in family}
    others = [place for place in range(len(names)) if place not in in_family]
    clocks = {clock for row in rows for clock in re.findall(r"\d:\d\d", " ".join(row))}
    if len(clocks) < 4 or not any(role_of(names[i]) == "load" or unit_in(names[i]) for i in others):
        return list(range(len(names)))
    wanted = [
        part
        for option in request.columns
        if option is not None
        for part in (option, *parts_of(option), *re.split("[-+]", str(option)))
    ]
    named = {find(part, names) for part in wanted} | {int(str(n)) - 1 for n in wanted if str(n).isdecimal()}
    return [place for place in range(len(names)) if place not in in_family or place in named]


def _read(
    rows: Iterator[Row], kept: list[int], width: int | None, request: Request
) -> tuple[np.ndarray, list[pa.Array]]:
    """The kept columns and each row's line. A number past `width` means that a comma has split a value."""
    needed = kept[-1] + 1
    pick = itemgetter(*kept, kept[0])  # the extra item makes it return a tuple for one column too
    lines, held = array("q"), 0
    chunks: list[list[pa.Array]] = [[] for _ in kept]
    while True:
        cells: list[str] = []
        for line, row in islice(rows, _CHUNK_CELLS // len(kept)):
            if len(row) < needed:
                row = row + [""] * (needed - len(row))
            elif width and len(row) > width and any(kind_of(cell) == "number" for cell in row[width:]):
                cause = f"has more values on line {line} than its header has names"
                raise request.error(cause, "quote numbers that hold a comma, or name every column")
            lines.append(line)
            cells += pick(row)
        if not cells:
            break
        check_size(request, len(lines), len(kept))
        text = _trimmed(pa.array(cells, pa.string()))
        for place, own in enumerate(chunks):
            own.append(text.take(np.arange(place, len(text), len(kept) + 1)))
        check_held(
            request, (held := held + sum(own[-1].nbytes for own in chunks)) - 5 * len(lines) * len(kept)
        )
    return np.array(lines), [pa.concat_arrays(chunks.pop(0), CELL_POOL) for _ in kept]


def _trimmed(cells: pa.Array) -> pa.Array:
    """Text without the space around it; empty cells become null."""
    text = pc.utf8_trim(cells, " \t\r\n\0\u00a0\u202f\u3000\ufeff\u200b")
    return pc.if_else(pc.equal(text, ""), None, text)

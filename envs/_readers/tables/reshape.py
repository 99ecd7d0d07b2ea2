"""What is not one plain table: times along the header, blocks below each other, tables side by side."""

import re
from dataclasses import replace
from itertools import chain, islice, zip_longest

import numpy as np
import pyarrow as pa

from longcycle.envs._readers.bytes.limits import HEAD_ROWS, check_size
from longcycle.envs._readers.request import Request, count
from longcycle.envs._readers.tables.table import Column, Table, matches
from longcycle.envs._readers.text.cells import TOTAL, Rows, kind_of
from longcycle.envs._readers.text.names import role_of, words

_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}"
_FEWEST_DATES = 7


def upright(rows: Rows, request: Request) -> Rows:
    """Rows and columns swapped, if the header is a run of dates. The cells before it name each series."""
    runs = ((index, _first_of_dates(row)) for index, (_, row) in enumerate(rows.head[:10]))
    index, first = next((run for run in runs if run[1] >= 0), (0, -1))
    if first < 0:
        return rows
    header = rows.head[index][1]
    series = []
    for _, row in chain(rows.head[index + 1 :], rows.rest):
        series.append(row)
        check_size(request, 1, len(series))
        check_size(
            request, max(len(header), len(row)) * len(series), 1
        )  # each value is held as a row would be
    request.note("Layout: the dates run along the header; lines count its columns.")
    labels = [row[:first] for row in series]
    names = [next((cell for cell in cells[::-1] if role_of(cell)), " ".join(cells[:1])) for cells in labels]
    captions = [
        " ".join(f"({cell})" for cell in cells[1:] if cell != name)
        for cells, name in zip(labels, names, strict=True)
    ]
    columns = islice(zip_longest(header, *series, fillvalue=""), first, len(header))
    heading = [(0, ["time", *names]), *[(0, ["", *captions])] * any(captions)]
    turned = chain(heading, enumerate(map(list, columns), first + 1))
    return Rows(list(islice(turned, HEAD_ROWS)), turned, rows.separator)


def _first_of_dates(row: list[str]) -> int:
    """Where a run of dates starts in a row, or -1."""
    dated = ["d" if re.search(_DATE, cell[:80]) and kind_of(cell) == "time" else " " for cell in row[:40]]
    return "".join(dated).find("d" * _FEWEST_DATES)


def without_headings(table: Table, request: Request) -> Table:
    """Take out the titles and headers between the rows, and keep what they say.

    Values go to the column that their own block's header names. The words that tell one block's titles from
    another's become a column, by which the blocks may turn out to be registers.
    """
    starts = _headings(table)
    if not starts:
        return table
    values = [column for column in table.columns if column.kind == "number"]
    rest = [column for column in table.columns if column not in values]
    names = [[column.name for column in values]]
    titles: list[str] = []
    own_words = " ".join(f"{column.name} {column.caption}" for column in rest)
    for rows in starts:
        cells = [{column: column.cells[row].as_py() or "" for column in table.columns} for row in rows]
        header = next((row for row in cells if all(re.search(r"[^\W\d]", row[c]) for c in values)), None)
        above = cells[: cells.index(header)] if header else cells
        lines = [line for row in above if not re.search(TOTAL, line := " ".join(row.values()).lower())]
        if not titles:
            titles.append(" ".join([*chain(*table.preamble[::-1][: len(lines)]), own_words]))
        titles.append(" ".join([*lines, *([header[c] for c in rest] if header else [own_words])]))
        names.append([_name_in_block(header[c], c) for c in values] if header else names[-1])
    block = np.searchsorted([rows[0] for rows in starts], np.arange(len(table.lines)), side="right")
    renamed = _by_name(values, names, block, request)
    labels = _telling_words(titles)
    if len(set(labels)) > 1:
        renamed.append(Column("block", pa.array(labels).take(block), place=-1))
    request.note(f"Layout: {count(len(titles), 'block')}, each under a title or a header.")
    columns = sorted(rest + renamed, key=lambda column: (column.place < 0, column.place))
    return replace(table, columns=columns).take(np.setdiff1d(np.arange(len(block)), list(chain(*starts))))


def _headings(table: Table) -> list[list[int]]:
    """Each run of rows that hold words but neither a time nor a value, and that data follow."""
    times = [column for column in table.columns if column.kind == "time"]
    values = [column for column in table.columns if column.kind == "number"]
    if not times or not values or any(column.cells.type != pa.string() for column in table.columns):
        return []
    has_value = np.any([matches(column.cells, r"^\W{0,2}\d") for column in values + times], axis=0)
    rows = np.flatnonzero(~has_value[: len(has_value) - has_value[::-1].argmax()])
    for column in times:
        rows = rows[
            np.array([kind_of(cell or "") != "time" for cell in column.cells.take(rows).to_pylist()], bool)
        ]
    if not len(rows) or len(rows) > len(has_value) / 4:
        return []
    return [run.tolist() for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)]


def _name_in_block(cell: str, column: Column) -> str:
    same = set(words(cell).split()) <= set(words(f"{column.name} {column.caption}").split())
    return column.name if same else " ".join(cell.split())


def _by_name(
    values: list[Column], names: list[list[str]], block: np.ndarray, request: Request
) -> list[Column]:
    """A column for each name that a header gives. `names` holds each block's names for `values`."""
    if all(own == names[0] for own in names):
        return list(values)
    distinct = list(dict.fromkeys(chain(*names)))
    check_size(request, len(block), len(distinct))
    stacked = pa.concat_arrays([column.cells for column in values])
    columns = []
    for index, name in enumerate(distinct):
        source = np.array([own.index(name) if name in own else -1 for own in names])[block]
        cells = stacked.take(pa.array(source * len(block) + np.arange(len(block)), mask=source < 0))
        columns.append(
            replace(values[index], cells=cells) if index < len(values) else Column(name, cells, place=-1)
        )
    return columns


def _telling_words(titles: list[str]) -> list[str]:
    """Each title without its dates and times, and without the words that all share."""
    split = [words(re.sub(rf"{_DATE}|\d\d?:[\d:]+|\d+ hours", " ", title)).split() for title in titles]
    shared = set.intersection(*map(set, split))
    return [" ".join(dict.fromkeys(word for word in title if word not in shared)) for title in split]


def side_by_side(table: Table) -> list[Table]:
    """The tables that stand beside each other, each with times of its own."""
    groups: list[list[Column]] = [[]]
    for place, column in enumerate(table.columns):
        if column.kind == "time" and _opens_table(column, groups[-1], table.columns[place + 1 :]):
            groups.append([])
        groups[-1].append(column)
    return [replace(table, columns=columns) for columns in groups]


def _opens_table(column: Column, left: list[Column], right: list[Column]) -> bool:
    """Times after values open a table if set apart by a blank column, a repeated name or their length."""

    def stem(name: str) -> str:
        return re.sub(r"( column |\.)\d+$", "", name)

    times = [other for other in left if other.kind == "time"]
    values = next((other for other in right if other.kind == "number"), None)
    if not times or not values or left[-1].kind == "time":
        return False
    if not any(other.kind == "number" for other in left[left.index(times[0]) :]):
        return False
    blanks = column.cells.null_count
    other_length = abs(blanks - times[0].cells.null_count) > 10 * (abs(blanks - values.cells.null_count) + 1)
    return left[-1].kind == "blank" or other_length or stem(column.name) in {stem(c.name) for c in times}

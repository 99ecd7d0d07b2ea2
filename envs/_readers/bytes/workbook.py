"""The rows of an xlsx workbook's sheet."""

import warnings
import zipfile
from collections.abc import Generator
from contextlib import ExitStack
from itertools import islice
from typing import IO, Any

from longcycle.envs._readers.bytes import limits
from longcycle.envs._readers.bytes.markup import parse_xml
from longcycle.envs._readers.request import Offer, Request, some
from longcycle.envs._readers.text.cells import Row, Rows, cell_text, kind_of
from longcycle.envs._readers.text.names import find

_MAX_HELD = 300_000  # XML elements in memory at once; a row of a spreadsheet's full width has under 70,000
_MAX_SHEETS = 500
_STREAMED = {("worksheet", "row"), ("sst", "si")}  # openpyxl lets go of each of these once it is read


class _MeasuredArchive(zipfile.ZipFile):
    """Measures each part before openpyxl opens it, since openpyxl takes whatever memory a part asks for."""

    def __init__(self, stream: IO[bytes], request: Request) -> None:
        super().__init__(stream)
        self.request = request
        self.packed = stream.seek(0, 2)
        self.unpacked = 0
        self.openings: dict[str, int] = {}

    def open(self, name: Any, *arguments: Any, **options: Any) -> IO[bytes]:
        self.openings[name] = self.openings.get(name, 0) + 1
        if self.openings[name] % 2:  # a sheet is opened twice; more often means that sheets share a part
            self.unpacked += self.getinfo(name).file_size
            limits.check_packing(self.request, self.unpacked, self.packed, xml=True)
        if self.openings[name] == 1 and "/theme/" not in name:  # a theme is kept as bytes
            with super().open(name) as part:
                _measure(part, self.request)
        return super().open(name, *arguments, **options)


def _measure(part: IO[bytes], request: Request) -> None:
    root, held, before, sheets = "", 0, 0, 0

    def start(name: str, _: dict[str, str]) -> None:
        nonlocal root, held, before, sheets
        root = root or name
        if (root, name) in _STREAMED:
            before = held
        held += 1
        sheets += name == "sheet"
        if held > _MAX_HELD or sheets > _MAX_SHEETS:
            limits.check_count(request, sheets, _MAX_SHEETS, "sheets")
            limits.check_count(request, held, _MAX_HELD, "cells in one row, or styles and the like")

    def end(name: str) -> None:
        nonlocal held
        if (root, name) in _STREAMED:
            held = before

    parse_xml(part, request, start, end)


def read_workbook(stream: IO[bytes], stack: ExitStack, request: Request) -> Rows:
    """The sheet that was asked for, or the only one that holds a series."""
    from openpyxl.reader.excel import ExcelReader

    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
    with request.reading("xlsx"):
        reader = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
        reader.archive = archive = stack.enter_context(_MeasuredArchive(stream, request))
        reader.read()
    sheets = {}
    taken = {"cells": 0, "text": 0}
    for sheet in reader.wb.worksheets:
        rows = _sheet_rows(sheet, taken, archive.packed, request)
        stack.callback(rows.close)
        sheets[sheet.title] = Rows(list(islice(rows, limits.HEAD_ROWS)), rows)
    names = list(sheets)
    if not names:
        raise request.error("has no sheet of cells", "export it again")
    if request.sheet is not None:
        if (place := find(request.sheet, names)) is not None:
            return sheets[names[place]]
        if not request.second:
            raise request.invalid("sheet", request.sheet, f"set it to one of {some(names)}")
    dated = {name: _dated_rows(rows) for name, rows in sheets.items()}
    tables = [name for name in names if dated[name] >= min(24, max(dated.values()))]
    if len(tables) != 1:
        raise request.ask(f"has the sheets {some(tables)}", [Offer({"sheet": name}) for name in tables[:3]])
    request.note(f"Sheet: {some(tables)}.")
    return sheets[tables[0]]


def _dated_rows(rows: Rows) -> int:
    return sum(any(kind_of(cell) == "time" for cell in row[:20]) for _, row in rows.head)


def _sheet_rows(
    sheet: Any, taken: dict[str, int], packed: int, request: Request
) -> Generator[Row, None, None]:
    """`taken` counts, for the whole workbook, what is stored once or not at all: empty cells, shared text."""
    with request.reading("xlsx"):
        sheet.reset_dimensions()  # some programs declare a wrong size
        for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
            taken["cells"] += len(row)
            if line > limits.MAX_ROWS or taken["cells"] > limits.MAX_CELLS:
                limits.check_size(request, line, 1)
                limits.check_count(request, taken["cells"], limits.MAX_CELLS, "cells")
            if row.count(None) == len(row):
                continue
            cells = ["" if cell is None else cell_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            taken["text"] += len(cells) + sum(map(len, cells))
            limits.check_packing(request, taken["text"], packed, xml=True)
            if cells:
                yield line, cells

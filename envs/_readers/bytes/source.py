"""From a path or a frame to rows of text or typed columns, within the limits on size."""

import codecs
import csv
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import IO, cast

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longcycle.envs._readers.bytes.limits import (
    HEAD_ROWS,
    SAVE_AS,
    check_bytes,
    check_held,
    check_packing,
    check_size,
)
from longcycle.envs._readers.bytes.workbook import read_workbook
from longcycle.envs._readers.request import Request
from longcycle.envs._readers.text.cells import Row, Rows, cell_text, kind_of
from longcycle.envs._support import InputError

_BLOCK = 1 << 20  # also the longest line
_MAX_LINES_IN_ROW = 8


@contextmanager
def opened(request: Request) -> Iterator[Rows | pd.DataFrame | IO[bytes]]:
    """Open the source, whose format is told by its content. XML is left as bytes."""
    if isinstance(request.source, pd.DataFrame | pd.Series):
        yield _from_frame(pd.DataFrame(request.source), request)
        return
    try:
        with ExitStack() as stack:
            yield _from_file(Path(request.source).expanduser(), stack, request)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile):
        raise request.error("is damaged or cut short", "download or export it again") from None
    except (csv.Error, UnicodeError) as error:
        raise request.error(f"is not a readable table ({error})", f"check its quotes, or {SAVE_AS}") from None
    except OSError as error:
        raise request.error(
            f"cannot be read ({error.strerror})", "check the path and its permissions"
        ) from None


def read_text(path: str | os.PathLike[str], key: str, limit_bytes: int) -> str:
    """A small file's text, from UTF-8, UTF-16, UTF-32 or Windows-1252. Errors name the setting `key`."""
    file, shown = Path(path).expanduser(), f"{key} {str(path)!r}"
    try:
        if not file.is_file():
            cause = "is not a regular file" if file.exists() else "does not exist"
            raise InputError(f"{shown} {cause}: check the path")
        with file.open("rb") as stream:
            content = stream.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(
            f"{shown} cannot be read ({error.strerror}): check the path and its permissions"
        ) from None
    if len(content) > limit_bytes:
        raise InputError(f"{shown} is over {limit_bytes / 1e6:g} MB, the limit: give a smaller file")
    text = content.decode(_encoding(content)[0], errors="replace")
    if "\0" in text:
        raise InputError(f"{shown} is not text: save it as plain text, in UTF-8")
    return io.StringIO(text, newline=None).read()


def _from_file(path: Path, stack: ExitStack, request: Request) -> Rows | pd.DataFrame | IO[bytes]:
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(
            f"{request.path_key} {str(path)!r} {cause}: give the path of a CSV, xlsx or Parquet file"
        )
    check_bytes(request, path.stat().st_size)
    file = stack.enter_context(path.open("rb"))
    stream: IO[bytes] = file
    magic = stream.read(4)
    stream.seek(0)
    if magic == b"PAR1":
        return _from_frame(_parquet(stream, request), request)
    if magic == b"\xd0\xcf\x11\xe0":
        raise request.error("is an old .xls or a password-protected workbook", SAVE_AS)
    if magic.startswith(b"\x1f\x8b"):
        stream = cast("IO[bytes]", stack.enter_context(gzip.open(stream)))  # noqa: SIM115
    elif magic == b"PK\x03\x04":
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if "xl/workbook.xml" in archive.namelist():
            return read_workbook(stream, stack, request)
        stream = stack.enter_context(_only_member(archive, request))
    start = stream.read(1 << 16)
    encoding, declared = _encoding(start)
    is_xml = start.decode(encoding, errors="replace").lstrip().startswith("<")
    lines, size = _measure(stream, file, request, is_xml)
    if is_xml:
        return stream
    rows = _text(stream, encoding if declared else request.encoding or encoding, stack, request)
    return rows._replace(lines=lines, size=size // (4 if "32" in encoding else 2 if "16" in encoding else 1))


def _only_member(archive: zipfile.ZipFile, request: Request) -> IO[bytes]:
    files = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
    if len(files) != 1:
        raise request.error(f"is an archive of {len(files)} files", f"unpack it and name one, or {SAVE_AS}")
    check_bytes(request, files[0].file_size)
    try:
        return archive.open(files[0])
    except RuntimeError:
        raise request.error("is encrypted, or packed in an unusual way", "unpack it first") from None


def _measure(stream: IO[bytes], file: IO[bytes], request: Request, is_xml: bool) -> tuple[int, int]:
    """Count lines and bytes, so that a file past the limits is refused before any parsing."""
    size = lines = stream.seek(0)
    while block := stream.read(_BLOCK):
        size += len(block)
        if not is_xml:
            ends = block.count(b"\n") or block.count(b"\r")
            if not ends and len(block) == _BLOCK:
                raise request.error("has a line longer than 1 MB, the limit", SAVE_AS)
            lines += ends
            check_size(request, lines, 1)
        check_packing(request, size, file.tell(), xml=is_xml)
    stream.seek(0)
    return lines, size


def _encoding(start: bytes) -> tuple[str, bool]:
    """The likely encoding, and whether a byte-order mark declares it."""
    marks = {
        "utf-8-sig": (codecs.BOM_UTF8,),
        "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
        "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    }
    for name, mark in marks.items():
        if start.startswith(mark):
            return name, True
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return name, False
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252", False  # in another code page, only names come out wrong
    return "utf-8", False


def _text(stream: IO[bytes], encoding: str, stack: ExitStack, request: Request) -> Rows:
    text: Iterator[str] = stack.enter_context(io.TextIOWrapper(stream, encoding, errors="replace"))
    start = list(islice(text, HEAD_ROWS))
    if "".join(start[:5]).lstrip().startswith(("{", "[{", "%PDF")):
        raise request.error("is JSON or PDF, not a table", SAVE_AS)
    separator, fit = _separator(start)
    if not fit[0] and (inner := _separator(bare := [_unwrapped(line) for line in start]))[1][0]:
        start, text, separator = bare, map(_unwrapped, text), inner[0]
    elif _is_one_column(start):
        separator = ";"
    rows = _split(chain(start, text), separator, request)
    return Rows(list(islice(rows, HEAD_ROWS)), rows, separator)


def _separator(lines: list[str]) -> tuple[str, tuple[int, int]]:
    return max(((mark, _fit(lines, mark)) for mark in "\t;|,"), key=lambda found: found[1])


def _unwrapped(line: str) -> str:
    """A line that a spreadsheet took for one cell, and saved in quotes, as it was before."""
    match = re.fullmatch(r'"((?:[^"]|"")*+)"[,;\s]*', line)
    return match[1].replace('""', '"') + "\n" if match else line


def _is_one_column(lines: list[str]) -> bool:
    """Whether the last lines are bare numbers with decimal commas, and not a count beside whole numbers."""
    found = [re.fullmatch(r"(-?\d{1,7})(,\d+)?", line.strip()) for line in lines[-40:] if line.strip()]
    wholes = [int(match[1]) for match in found if match]
    counts = sum(b - a == 1 for a, b in pairwise(wholes)) > 0.8 * len(wholes)
    return all(found) and not counts and any(match and match[2] for match in found)


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many of the last lines split into a time and a number, then how many split into numbers."""
    rows = [next(csv.reader([line[:2000]], delimiter=separator, skipinitialspace=True)) for line in lines]
    filled = [row for row in rows if any(cell.strip(" \t,;|") for cell in row)]
    kinds = [{kind_of(cell) for cell in row} for row in filled[-40:] if len(row) > 1]
    return sum({"time", "number"} <= row for row in kinds), sum(
        bool({"time", "number"} & row) for row in kinds
    )


def _split(lines: Iterator[str], separator: str, request: Request) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if reader.line_num - line >= _MAX_LINES_IN_ROW:
            raise request.error(
                f"opens a quote on line {line} that swallows the next lines", "remove the quote"
            )
        if any(row):
            yield line, row
        line = reader.line_num + 1


def _parquet(stream: IO[bytes], request: Request) -> pd.DataFrame:
    import pyarrow.parquet as pq

    with request.reading("Parquet"):
        about = pq.read_metadata(stream)
        check_size(request, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_bytes(request, size)
        check_held(request, size)
        table = pq.ParquetFile(stream, read_dictionary=about.schema.names).read()
        for column in table.columns:  # a text is stored once, however many rows repeat it
            for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
                size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        check_bytes(request, size)
        check_held(request, size)
        return table.to_pandas()


def _from_frame(frame: pd.DataFrame, request: Request) -> Rows | pd.DataFrame:
    """A frame of typed columns as it is; one of text alone as rows, since it may hold titles or units."""
    check_size(request, *frame.shape)
    if frame.index.dtype.kind != "i" or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    frame = frame.set_axis(names, axis="columns")
    if any(dtype.kind in "fiuM" for dtype in frame.dtypes):
        return frame
    cells = ([cell_text(cell) for cell in row] for row in frame.itertuples(index=False, name=None))
    rows = enumerate(chain([names], cells))
    return Rows(list(islice(rows, HEAD_ROWS)), rows)

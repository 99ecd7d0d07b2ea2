"""How large a file may be. Each limit is checked before the memory that it guards is taken."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from longcycle.envs._readers.request import Request

MAX_BYTES = 2_000_000_000
MAX_HELD_BYTES = 500_000_000  # of the cells that are read, as against those that are skipped
MAX_XML_BYTES = 500_000_000
MAX_PACKING = 200  # unpacked size over packed size
MAX_ROWS = 6_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
HEAD_ROWS = 200  # how far a header is looked for
SAVE_AS = "save it as CSV, xlsx or Parquet"
CELL_POOL = pa.default_memory_pool()
_SMALLER = "export one site, fewer columns or a shorter period"


def check_count(request: Request, size: int, most: int, noun: str) -> None:
    if size > most:
        raise request.error(f"has more than {most:,} {noun}, the limit", _SMALLER)


def check_size(request: Request, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    check_count(request, rows, MAX_ROWS, "rows")
    check_count(request, columns, MAX_COLUMNS, "columns")
    check_count(request, rows * columns, MAX_CELLS, "cells")


def check_bytes(request: Request, size: int, *, xml: bool = False) -> None:
    if size > (most := MAX_XML_BYTES if xml else MAX_BYTES):
        raise request.error(f"holds more than {most / 1e6:,.0f} MB unpacked, the limit", _SMALLER)


def check_held(request: Request, size: float) -> None:
    check_count(request, int(size / 1e6), MAX_HELD_BYTES // 10**6, "MB in its cells")


@contextmanager
def lean_memory() -> Iterator[None]:
    """Arrow's own allocator reserves a gigabyte at a time, which counts against a process's limit.

    It takes the first in any case. So a table's cells go there, to `CELL_POOL`, and all else to the system's.
    """
    before = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(before)


def check_packing(request: Request, size: int, packed: int, *, xml: bool = False) -> None:
    """Refuse what unpacks to too much. XML is slow to parse, so less of it is let through unquestioned."""
    check_bytes(request, size, xml=xml)
    if size > MAX_PACKING * max(packed, 25_000 if xml else 1 << 19):
        raise request.error(
            f"unpacks to more than {MAX_PACKING} times its size, the limit", "export it again"
        )

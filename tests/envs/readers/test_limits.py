import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from envs.readers.samples import frame, refused, tidy, tidy_frame

from longcycle.envs import read_meter
from longcycle.envs._readers.bytes import limits
from longcycle.envs._readers.tables import table

ROW = b"2020-01-01 00:00,1"


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        (b"0", "longer than 1 MB"),
        (b"\n", "6,000,000 rows"),
        (ROW + b"\n", "the limit"),
        (ROW + b"0" * 4000 + b"\n", "200 times its size"),
    ],
    ids=["one line", "empty lines", "rows", "long rows"],
)
def test_a_file_that_unpacks_to_gigabytes(read, unit, cause):
    four_megabytes = gzip.compress(unit * (4_000_000 // len(unit)), 6)
    with refused("site.path", cause):
        read(four_megabytes * 1000 + b"damage that is never reached")


def test_a_parquet_file_that_repeats_one_long_text(read):
    content = io.BytesIO()
    notes = pa.DictionaryArray.from_arrays(np.zeros(30_000, np.int32), ["x" * 100_000])
    pq.write_table(pa.table({"note": notes}), content, store_schema=False)
    with refused("2,000 MB unpacked"):
        read(content.getvalue())


def test_an_archive_is_judged_by_its_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b" " * 1_000_001)
    with refused("more than 1 MB unpacked"):
        read(content.getvalue())


def altered_workbook(part, before, inserted):
    """A workbook of one cell, with `inserted` put into one of its parts."""
    plain, altered = io.BytesIO(), io.BytesIO()
    pd.DataFrame(columns=["time"]).to_excel(plain, index=False)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(altered, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, content.replace(before, inserted + before, 1) if part in name else content)
    return altered.getvalue()


@pytest.mark.parametrize(
    ("part", "before", "unit", "times", "cause"),
    [
        ("sheet1", b"</row>", b"<c/>", 3_000_000, "200 times its size"),
        ("sheet1", b"</row>", b"<c/>", 400_000, "cells in one row"),
        ("sheet1", b"</sheetData>", b'<row><c r="XFD1"/></row>', 4_000, "50,000,000 cells"),
        ("sheet1", b"</sheetData>", b'<row><c r="XFD1"><v>1</v></c></row>', 1_000, "2,000 columns"),
        ("sheet1", b"</row>", b"<c>", 1_000, "100 deep"),
        ("sheet1", b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]>', 1, "DOCTYPE"),
        ("styles", b"</cellXfs>", b"<xf/>", 400_000, "styles"),
        ("workbook.xml", b"</sheets>", b"<sheet/>", 1_000, "500 sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_small_workbook_that_asks_for_much_memory(read, part, before, unit, times, cause):
    with refused("site.path", cause):
        read(altered_workbook(part, before, unit * times))


def test_too_many_columns(read):
    with refused("2,000 columns"):
        read("time" + ",kwh" * 2000 + "\n2020-01-01 00:00" + ",1" * 2000)


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS"])
def test_too_many_rows_or_cells(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 500)
    for attempt in (
        lambda: read(tidy()),
        lambda: read(tidy_frame().to_parquet()),
        lambda: read_meter(tidy_frame()),
    ):
        with refused("more than 500", "the limit"):
            attempt()


def test_ten_years_of_five_minutes():
    times = pd.date_range("2010-01-01", "2020-01-01", freq="5min", inclusive="left")
    kw = np.random.default_rng(0).uniform(0, 100, len(times))
    site = read_meter(frame(time=times, kw=kw))
    np.testing.assert_allclose(site.load, kw.reshape(3652, 48, 6).mean(axis=2) / 2)


@pytest.mark.parametrize(
    ("limit", "most", "cause"), [("MAX_CELLS", 10**5, "cells"), ("MAX_HELD_BYTES", 10**6, "1 MB in")]
)
def test_a_file_past_a_limit_is_refused_before_its_rows_are_read(read, monkeypatch, limit, most, cause):
    monkeypatch.setattr(limits, limit, most)
    monkeypatch.setattr(table, "_read", None)
    with refused(cause, "the limit"):
        read(b"time,kwh\n" + (ROW + b"\n") * 120_000)


def test_a_lack_of_memory_is_one_line(read, monkeypatch):
    monkeypatch.setattr(table, "_read", lambda *_: np.empty(2**56, np.uint8))
    with refused("does not fit in memory"):
        read(tidy())

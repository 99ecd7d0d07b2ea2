"""Containers, encodings, separators, and the rows around the data."""

import gzip
import io
import re
import zipfile

import pandas as pd
import pytest
from envs.readers import samples
from envs.readers.samples import (
    LOAD,
    PV,
    TIMES,
    assert_is_sample,
    csv,
    frame,
    noted,
    refused,
    tidy,
    tidy_frame,
)

from longcycle.envs import read_meter
from longcycle.envs._readers import read_text


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return content.getvalue()


CONTAINERS = {
    "gzip": lambda: gzip.compress(tidy().encode()),
    "zip": lambda: zipped(meter=tidy()),
    "parquet": lambda: tidy_frame().to_parquet(),
    "parquet with an index": lambda: tidy_frame().set_index("time").tz_localize("Asia/Tokyo").to_parquet(),
    "parquet of text": lambda: tidy_frame().astype(str).to_parquet(),
    "parquet with times as text": lambda: tidy_frame().astype({"time": str}).to_parquet(),
    "xlsx": lambda: workbook(About=frame(note=["Exported today"]), Data=tidy_frame()),
    "xlsx with dates and times apart": lambda: workbook(
        Data=frame(Date=TIMES.date, Time=TIMES.time, load_kwh=LOAD, pv_kwh=PV)
    ),
}


@pytest.mark.parametrize("form", CONTAINERS)
def test_the_content_tells_the_format(read, form):
    assert_is_sample(read(CONTAINERS[form]()))


@pytest.mark.parametrize("form", ["gzip", "zip", "parquet", "xlsx"])
def test_a_download_cut_short(read, form):
    with refused("site.path", "again"):
        read(CONTAINERS[form]()[:-300])


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.set_index("time"),
        lambda table: table.set_index("time").rename_axis(None).tz_localize("Europe/Paris"),
        lambda table: table.set_index("time").to_period("30min"),
        lambda table: table.astype(str),
        lambda table: table.astype(object),
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.sample(frac=1, random_state=0),
    ],
)
def test_frames_are_read_and_left_alone(change):
    table = change(tidy_frame())
    before = table.copy()
    assert_is_sample(read_meter(table))
    pd.testing.assert_frame_equal(table, before)


def test_a_series():
    assert_is_sample(read_meter(pd.Series(LOAD.ravel(), TIMES), unit="kWh"), pv=0)


def test_several_sheets_of_data(read):
    content = workbook(North=tidy_frame()[:48], South=tidy_frame())
    with refused("'North', 'South'", "site.sheet="):
        read(content)
    assert_is_sample(read(content, sheet="south"))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    text = tidy().replace("load_kwh", "Énergie (kWh)")
    assert_is_sample(read(text.encode(encoding), load="Énergie"))


def test_another_code_page(read):
    content = tidy().replace("load_kwh", "Нагрузка kWh").encode("cp1251")
    assert_is_sample(read(content, load="Нагрузка", encoding="cp1251"))
    assert_is_sample(read(content, load=2))


@pytest.mark.parametrize(
    "options",
    [
        {"sep": "\t"},
        {"sep": "|"},
        {"sep": ";"},
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "decimal": ","},
        {"decimal": ","},
        {"quoting": 1},
        {"float_format": "%.6E"},
        {"float_format": "%9.3f"},
    ],
    ids=str,
)
def test_separators_and_decimal_marks(read, options):
    assert_is_sample(read(csv(tidy_frame(), **options)))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\r\n"),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: text.replace(",", " , "),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "Load profile\nExported,2021-07-01 09:15\nContract,250,kW\n\n" + text,
        lambda text: "# logger 7\n# firmware 1.2\n" + text,
        lambda text: text + "Total,7615.12,5203.76\n\nEnd of report\n",
        lambda text: text + "2021-06-20,7615.12,5203.76\n",
        lambda text: re.sub(r"(.*) 23:30.*\n", r"\g<0>\1,550,370\n", text),
        lambda text: text + ",7615.12,5203.76\n",
        lambda text: text.replace("\n", "\nTotal,7615.12,5203.76\n", 1),
        lambda text: text.replace("2021-06-14 00:00", "time,load_kwh,pv_kwh\n2021-06-14 00:00"),
        lambda text: text.replace("time,load_kwh,pv_kwh", "time,load,pv\n,kWh,[kWh]"),
        lambda text: text.replace("time,load_kwh,pv_kwh", ",Consumption,Solar\ntime,kWh,kWh"),
        lambda text: text + text.split("\n", 1)[1],
    ],
)
def test_what_surrounds_the_data(read, change):
    assert_is_sample(read(change(tidy())))


def test_no_header(read):
    text = tidy().split("\n", 1)[1]
    with refused("'column 3', which may be the solar output"):
        read(text, unit="kWh")
    assert_is_sample(read(text, load=2, pv=3, unit="kWh"))


@pytest.mark.parametrize(
    ("thousands", "decimal"), [(",", "."), (".", ","), (" ", ","), ("'", "."), ("\u202f", ",")]
)
def test_thousands(read, thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    table = frame(time=TIMES, load_wh=[f"{kwh * 1000:,.1f}".translate(marks) for kwh in LOAD.ravel()])
    assert_is_sample(read(csv(table, sep=";")), pv=0)


@pytest.mark.parametrize(("mark", "decimal"), [(".", "comma"), (",", "point")])
@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_mark_that_may_be_for_thousands(read, mark, decimal, separator):
    table = frame(time=TIMES, load_w=[f"{kwh * 2000:,.0f}".replace(",", mark) for kwh in LOAD.ravel()])
    with refused("site.decimal="):
        read(csv(table, sep=separator))
    assert_is_sample(read(csv(table, sep=separator), decimal=decimal), pv=0)


def test_bare_decimal_commas_between_commas(read):
    with refused("line 2", "comma"):
        read(tidy().replace(".", ","))


def test_units_in_the_cells(read):
    cells = [f"{kwh} kWh" if kwh > 10 else f"{kwh * 1000:.0f} Wh" for kwh in LOAD.ravel()]
    assert_is_sample(read(csv(frame(time=TIMES, load=cells))), pv=0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,load_kwh\n", "no rows"),
        ("<html><body>Please log in</body></html>", "not a table"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls"),
        (bytes(range(256)) * 20, "site.path"),
        (zipped(a=samples.tidy(), b=samples.tidy()), "archive of 2 files"),
        (tidy().replace(",13.47", ',"13.47', 1), "quote on line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_no_table(read, content, cause):
    with refused(cause):
        read(content)


def test_paths(tmp_path, write):
    with refused("site.path", "does not exist"):
        read_meter(tmp_path / "absent.csv")
    with refused("site.path", "not a regular file"):
        read_meter(tmp_path)
    site = read_meter(str(write(gzip.compress(tidy().encode()), "North hall.csv.gz")))
    assert site.name == "North hall"
    assert noted(site, "Source: 'North hall.csv.gz'")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_small_text_in_any_encoding(write, encoding):
    path = write("# été\r\ncurrency: €\r\n".encode(encoding))
    assert read_text(path, "tariff.path", 1000) == "# été\ncurrency: €\n"


def test_a_small_text_that_is_not_one(write, tmp_path):
    with refused("tariff.path", "over 0.001 MB"):
        read_text(write("a" * 1001), "tariff.path", 1000)
    with refused("tariff.path", "not text"):
        read_text(write(zipped(a="b" * 99)), "tariff.path", 1000)
    with refused("tariff.path", "does not exist"):
        read_text(tmp_path / "absent", "tariff.path", 1000)

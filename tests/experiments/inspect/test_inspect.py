import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from envs.readers.samples import DATES, LOAD, PV, TIMES, csv, frame, refused, tidy
from PIL import Image

from longcycle.experiments._inspect import command, inspect_file
from longcycle.experiments._inspect.picture import Picture, drawn


@pytest.fixture(autouse=True)
def meter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("meter.csv").write_text(tidy())


@pytest.fixture
def pictures(monkeypatch):
    """What would have been drawn."""
    found = []
    monkeypatch.setattr(command, "write_picture", lambda picture, path: found.append(picture))
    return found


def test_it_prints_the_notes_and_replaces_only_its_own_picture(capsys):
    inspect_file(["meter.csv"])
    printed = capsys.readouterr().out
    assert f"load {LOAD.sum():,.1f} kWh" in printed
    assert re.search(
        rf"\n  pv_kwh +kWh +{PV.sum():,.0f} kWh +▁▁.*█.*▁ +follows the sun +solar output\n", printed
    )
    with Image.open("meter.inspect.png") as image:
        with_solar = image.height
    inspect_file(["site=file", "site.path=meter.csv", "site.pv=none"])
    with Image.open("meter.inspect.png") as image:
        assert image.height < with_solar
    assert sorted(path.name for path in Path().iterdir()) == ["meter.csv", "meter.inspect.png"]


def test_another_picture_is_left_alone():
    Image.new("RGB", (2, 2)).save("meter.inspect.png")
    before = Path("meter.inspect.png").read_bytes()
    with refused("not a picture of ours", "--output"):
        inspect_file(["meter.csv"])
    assert Path("meter.inspect.png").read_bytes() == before


def test_the_picture_puts_each_value_at_its_day_and_hour():
    dates = np.delete(DATES.to_numpy().astype("datetime64[D]"), 3)
    figure = drawn(Picture("a", "kW", dates, {"Load": np.delete(LOAD, 3, 0), "Solar": np.delete(PV, 3, 0)}))
    load, solar = (axes.images[0].get_array().T for axes in figure.axes if axes.images)
    assert load.mask[3].all()
    np.testing.assert_array_equal(load[4:], LOAD[4:])
    np.testing.assert_array_equal(solar[:3], PV[:3])
    np.testing.assert_allclose(figure.axes[0].patches[-1].get_data().values, np.delete(PV, 3, 0).mean(axis=0))


def test_options_are_spelled_as_in_a_run_and_the_last_line_repeats_them(pictures, capsys):
    Path("a, [b].csv").write_text(
        csv(frame(time=TIMES, **{"Hall, east (kWh)": LOAD, "Yard (kWh)": LOAD[::-1]}))
    )
    inspect_file(["a, [b].csv", "site.load=Hall, east (kWh)", "site.scale=2", "site.pv=null"])
    inspect_file(shlex.split(capsys.readouterr().out.splitlines()[-1].partition("longcycle ")[2]))
    assert len(pictures) == 2
    for picture in pictures:
        np.testing.assert_allclose(picture.series["Load"], 4 * LOAD)


def test_a_price_file(pictures):
    Path("spot.csv").write_text(csv(frame(time=TIMES, **{"EUR/MWh": LOAD})))
    inspect_file(["spot.csv", "--prices"])
    assert pictures[0].unit == "EUR per kWh"
    np.testing.assert_allclose(pictures[0].series["Price"], LOAD / 1000)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "does not exist"),
        (["meter.csv", "site.lode=2"], "site.lode is not a setting"),
        (["meter.csv", "load=2"], "site.KEY=VALUE"),
        (["site.unit=kW"], "no file"),
        (["meter.csv", "site.load=1,2"], "one value"),
        (["meter.csv", "site.unit=kW", "tariff.unit=MWh"], "one file at a time"),
        (["meter.csv", "--output", "meter.csv"], "ends in .png"),
    ],
)
def test_bad_arguments(arguments, cause):
    with refused(cause):
        inspect_file(arguments)

"""Zones that a file states, typical years, bare series and Green Button's clock."""

import re

import numpy as np
import pandas as pd
import pytest
from envs.readers.awkward import green_button
from envs.readers.samples import LOAD, PV, TIMES, csv, frame, noted, refused

from longcycle.envs import read_meter
from longcycle.envs._readers import read_prices

DAY_OF_YEAR = np.arange(1.0, 366).repeat(24)


def test_a_year_of_bare_values(read):
    text = csv(frame(Hour=np.arange(1, 8761), **{"Load (kW)": DAY_OF_YEAR}))
    with refused("site.start="):
        read(text)
    site = read(text, start="2023-01-01")
    assert (str(site.dates[0]), str(site.dates[-1])) == ("2023-01-01", "2023-12-31")
    np.testing.assert_allclose(site.load[:, 0], np.arange(1, 366) / 2)


def test_bare_values_that_are_not_a_year(read):
    text = csv(frame(kwh=LOAD))
    with refused("site.step=30 for 14 days"):
        read(text, start="2021-06-07")
    with refused("empty line 3"):
        read(text.replace("\n", "\n\n", 2).replace("\n\n", "\n", 1), start="2021-06-07", step=30)


def test_a_missing_first_value_is_no_header(read):
    text = "n/a\n" + csv(frame(kwh=LOAD)[1:], header=False)
    np.testing.assert_allclose(read(text, start="2021-06-07", step=30, unit="kWh").load[1:], LOAD[1:])


def test_times_that_cannot_be_read_are_not_taken_for_a_bare_series(read):
    with pytest.raises(ValueError, match="write times like") as caught:
        read(csv(frame(time=TIMES.strftime("day %j of %Y, slot %H/%M"), kwh=LOAD)))
    assert "start=" not in str(caught.value)


def test_a_typical_year_wraps_round_new_year_and_lends_a_leap_day():
    times = pd.date_range("2023-12-30", "2024-03-03", freq="h", inclusive="left")
    solar = frame(kw=DAY_OF_YEAR * (np.arange(8760) % 24 == 12))
    site = read_meter(frame(time=times, load_kw=1.0), pv_path=solar)
    np.testing.assert_allclose(site.pv.sum(axis=1), [364, 365, *range(1, 60), 59, 60, 61])


@pytest.mark.parametrize(("written_in", "name"), [("Europe/Paris", "CET/CEST"), ("Etc/GMT-1", "CET")])
def test_a_stated_zone_with_and_without_daylight_saving(written_in, name):
    times = pd.date_range("2021-03-26", "2021-03-31", freq="h", tz="Europe/Helsinki", inclusive="left")
    written = times.tz_convert(written_in).tz_localize(None)
    table = frame(**{f"MTU ({name})": written, "EUR/MWh": times.hour})
    prices = read_prices(table, timezone="Europe/Helsinki")
    np.testing.assert_allclose(prices.price[:, 8:], np.tile(np.arange(8, 48) // 2 / 1000, (5, 1)))
    assert noted(read_prices(table), "Clock: as written", "tariff.timezone")


def test_hours_written_as_ranges(write):
    hours = TIMES[::2]
    spans = [f"{hour:%Y-%m-%d} Kl. {hour.hour:02}-{(hour.hour + 1) % 24:02}" for hour in hours]
    prices = read_prices(write(csv(frame(Dato=spans, NO1=hours.hour / 100))))
    np.testing.assert_allclose(prices.price, np.tile(np.arange(24) / 100, (14, 1)))


@pytest.mark.parametrize(
    ("zone", "day", "standard", "begins", "ends"),
    [
        ("America/Los_Angeles", "2021-03-14", -8, "360E2000", "B40E2000"),
        ("America/Los_Angeles", "2021-11-07", -8, "360E2000", "B40E2000"),
        ("America/Phoenix", "2021-07-01", -7, "FFFFFFFF", "FFFFFFFF"),
        ("Europe/Paris", "2021-10-31", 1, "3E0E2000", "AE0E3000"),
        ("Australia/Sydney", "2021-04-04", 10, "A40E2000", "440E3000"),
    ],
)
def test_green_button_keeps_the_local_clock(read, zone, day, standard, begins, ends):
    first, last = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (-1, 2))
    starts = pd.date_range(first, last, freq="30min", tz=zone, inclusive="left")
    fields = {"tzOffset": standard * 3600, "dstOffset": 3600, "dstStartRule": begins, "dstEndRule": ends}
    clock = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    site = read(green_button([(1, 1, 72, starts, 1.0 + starts.hour.to_numpy() % 7)], clock))
    np.testing.assert_allclose(site.load[:, 6:], np.tile(1 + np.arange(6, 48) // 2 % 7, (3, 1)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-200], "cut short"),
        (lambda text: text.replace("<uom>72", "<uom>169"), "only of gas"),
        (lambda text: text.replace("<start>", "<start>x", 1), "not a readable Green Button"),
        (lambda text: text.replace("?>", '?><!DOCTYPE a [<!ENTITY b SYSTEM "absent.txt">]>'), "DOCTYPE"),
        (lambda text: text.replace("<entry>", "<a>" * 200, 1), "100 deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_green_button_that_cannot_be_used(read, change, cause):
    with refused("site.path", cause):
        read(change(green_button([(1, 1, 72, TIMES, LOAD)])))


def reading_types(text, *fields):
    """Green Button text with further fields in each reading type, in turn."""
    first, *rest = text.split("<espi:ReadingType>")
    return first + "".join(f"<espi:ReadingType>{own}{part}" for own, part in zip(fields, rest, strict=True))


STARTS = TIMES.tz_localize("America/New_York")


@pytest.mark.parametrize(
    ("direction", "unit", "fields"),
    [
        (1, 72, "<accumulationBehaviour>1</accumulationBehaviour>"),
        (1, 72, "<commodity>7</commodity>"),
        (1, 38, ""),
        (4, 72, ""),
        (20, 72, ""),
    ],
    ids=["a register", "gas", "demand", "net", "both ways added"],
)
def test_green_button_streams_beside_the_delivered_energy(read, direction, unit, fields):
    other = LOAD if direction == 4 else LOAD.cumsum()
    text = green_button([(1, direction, unit, STARTS, other), (1, 1, 72, STARTS, LOAD)])
    np.testing.assert_allclose(read(reading_types(text, fields, "")).net_load, LOAD)


def test_green_button_with_a_net_register_alone(read):
    edges = STARTS.append(STARTS[-1:] + pd.Timedelta("30min"))
    text = green_button([(1, 4, 72, edges, np.cumsum([9000, *(LOAD - PV).ravel()]))])
    site = read(reading_types(text, "<accumulationBehaviour>1</accumulationBehaviour>"))
    np.testing.assert_allclose(site.net_load, LOAD - PV, atol=1e-9)


@pytest.mark.parametrize("fields", ["", "<intervalLength>1800</intervalLength>"])
def test_green_button_without_the_optional_periods(read, fields):
    text = re.sub("<timePeriod>.*?</timePeriod>", "", green_button([(1, 1, 72, STARTS, LOAD)]))
    with refused("whose time neither they nor their block state"):
        read(text)
    block = f"<duration>{LOAD.size * 1800}</duration><start>{STARTS[0].timestamp():.0f}</start>"
    text = text.replace("<espi:IntervalBlock>", f"<espi:IntervalBlock><interval>{block}</interval>")
    np.testing.assert_allclose(read(reading_types(text, fields)).load, LOAD)


def test_home_assistant_s_hourly_means_are_stamped_at_their_end(read):
    hours = pd.date_range("2021-06-07", periods=49, freq="h", tz="UTC")
    states = hours[-1] + pd.to_timedelta(np.arange(20, 86_400, 40), "s")
    kw = np.r_[LOAD[0], np.full(len(states), 5)]
    table = frame(entity_id="sensor.house_power", state=kw, last_changed=hours[1:].append(states))
    site = read(csv(table), unit="kW", resolution=60)
    np.testing.assert_allclose(site.load[:2].ravel(), kw[:48])


def test_the_label_option_holds_for_uneven_times():
    extra = TIMES + pd.to_timedelta(np.random.default_rng(2).integers(2, 28, len(TIMES)), "min")
    table = pd.concat([frame(time=times, kw=2 * LOAD) for times in (extra, TIMES + pd.Timedelta("30min"))])
    np.testing.assert_allclose(read_meter(table, label="end").load[1:], LOAD[1:])

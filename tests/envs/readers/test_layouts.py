"""The layouts that utilities and loggers publish, and the roles and units of their columns."""

import numpy as np
import pandas as pd
import pytest
from envs.readers import samples
from envs.readers.samples import (
    DATES,
    ENDS,
    EXPORT,
    IMPORT,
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


@pytest.mark.parametrize("layout", samples.WITH_SOLAR + samples.LOAD_ONLY + samples.IMPORT_AND_EXPORT)
def test_each_layout_needs_no_option(read, layout):
    site = read(layout())
    if layout in samples.IMPORT_AND_EXPORT:
        assert_is_sample(site, IMPORT, EXPORT)
    else:
        assert_is_sample(site, pv=PV if layout in samples.WITH_SOLAR else 0)
    assert not noted(site, "Repair: dropped")
    assert sum(note.startswith("Warning:") for note in site.notes) == 1  # of less than a year


def test_emsx_in_utc_with_a_gap_between_periods_and_its_columns_reversed(read):
    header, *rows = (";".join(line.split(";")[::-1]) for line in samples.emsx().splitlines())
    kept = [
        row.replace("+02:00", "+00:00") for row in rows if not row.split(";")[-1].startswith("2021-06-10")
    ]
    site = read("\n".join([header, *kept]))
    np.testing.assert_allclose(site.net_load, np.delete(LOAD - PV, 3, axis=0))
    assert noted(site, "Warning:", "UTC", "site.timezone")


def test_enedis_with_blank_values(read):
    lines = samples.enedis().splitlines()
    lines[13] = lines[13].split(";")[0] + ";"
    expected = LOAD.copy()
    expected[0, 10] = LOAD[0, [9, 11]].mean()
    assert_is_sample(read("\n".join(lines)), expected, 0)


@pytest.mark.parametrize(
    "names",
    [
        range(1, 49),
        TIMES[:48].strftime("%H:%M"),
        ENDS[:48].strftime("%H:%M"),
        TIMES[:48].strftime("%I:%M %p"),
    ],
    ids=["numbers", "starts", "ends", "am and pm"],
)
def test_one_row_a_day(read, names):
    table = pd.DataFrame(LOAD, columns=names).assign(Total=LOAD.sum(axis=1))
    table.insert(0, "Date", DATES)
    table.insert(0, "Site", "North hall")
    assert_is_sample(read(csv(table), unit="kWh"), pv=0)
    assert_is_sample(read_meter(table, unit="kWh"), pv=0)


def test_several_meters(read):
    text = samples.ausgrid(customers=(1, 2))
    with refused("several meters", "site.meter=1"):
        read(text)
    assert_is_sample(read(text, meter=2), 2 * LOAD, 2 * PV)
    with refused("site.meter is 3"):
        read(text, meter=3)


def test_several_meters_one_after_another(read):
    table = pd.concat([frame(meter=name, time=TIMES, kwh=LOAD * n) for n, name in enumerate(["A", "B"], 1)])
    with refused("site.meter=A"):
        read(csv(table))
    assert_is_sample(read(csv(table), meter="B"), 2 * LOAD, 0)


def test_registers_spelled_in_two_ways_are_one(read):
    assert_is_sample(read(samples.ausgrid().replace(",GC,", ",gc.,", 1)))


def test_an_unknown_register_is_not_left_out_in_silence(read):
    text = samples.ausgrid().replace(",GC,", ",Barn,")
    with refused("'Barn', which may be the load"):
        read(text)
    assert_is_sample(read(text, load="Barn+CL"))


def test_nem12_that_went_through_a_spreadsheet(read):
    text = samples.nem12().replace("\n300,", "\n300.0,").replace("kWh,30,", "KWH,3.0E+01,")
    assert_is_sample(read("Meter data\n" + text.replace("20210701000000", "2.02107E+13")), IMPORT, EXPORT)


def test_nem12_null_intervals_are_gaps(read):
    lines = samples.nem12().splitlines()
    lines[2:3] = [lines[2].replace(",A,", ",V,"), "400,1,20,N,,", "400,21,48,A,,"]
    np.testing.assert_allclose(read("\n".join(lines)).load, IMPORT[1:])


def test_nem12_with_two_meters_or_a_short_record(read):
    text = samples.nem12()
    both = text.replace("900\n", "") + text.replace("NMI0000001", "NMI0000002").split("\n", 1)[1]
    with refused("site.meter=NMI0000001"):
        read(both)
    assert_is_sample(read(both, meter="NMI0000002"), IMPORT, EXPORT)
    with refused("damaged NEM12 record on line 3"):
        read(text.replace(",13.47,", ",", 1))


@pytest.mark.parametrize(
    ("name", "per_kwh"),
    [
        *[(name, 2) for name in ("kW", "Load (kW)", "load_KW", "LoadkW", "Load K W", "kilowatts", "kWh/h")],
        *[
            (name, 1)
            for name in (
                "kWh",
                "UsagekWh",
                "Usage K Wh",
                "Kilowatt-hours",
                "kW·h",
                "kW-hr",
                "Kilowattstunden",
            )
        ],
        *[(name, 2000) for name in ("P [W]", "PowerW", "PeakW", "Watts")],
        *[(name, 1000) for name in ("Energy (Wh)", "VerbruikWh", "watt hours")],
        ("Load w/o heating (kW)", 2),
        ("Demand_MW", 0.002),
        ("MWh", 0.001),
    ],
)
def test_units_in_names(name, per_kwh):
    assert_is_sample(read_meter(frame(time=TIMES, **{name: LOAD * per_kwh})), pv=0)


@pytest.mark.parametrize("name", ["Usage", "Load w/o heating", "kW or kWh"])
def test_power_or_energy_is_never_guessed(name):
    table = frame(time=TIMES, **{name: LOAD * 2})
    with refused("site.unit=kW", "site.unit=kWh"):
        read_meter(table)
    assert_is_sample(read_meter(table, unit="kW"), pv=0)


def test_an_option_overrules_the_header_with_a_warning(read):
    site = read(tidy(), unit="kW")
    assert_is_sample(site, LOAD / 2, PV / 2)
    assert noted(site, "Warning:", "site.unit", "says kWh")


def test_solar_in_another_unit():
    assert_is_sample(read_meter(frame(time=TIMES, load=LOAD, pv_w=PV * 2000), unit="kWh"))
    assert_is_sample(read_meter(frame(time=TIMES, load=LOAD, pv=PV * 2000), unit="kWh", pv_unit="W"))


def test_which_column():
    table = frame(time=TIMES, **{"Hall A (kWh)": LOAD - 1, "Hall B (kWh)": 1.0, "Roof (kWh)": PV})
    with refused("hall_a_kwh", "hall_b_kwh", "site.load=COLUMN"):
        read_meter(table)
    assert_is_sample(read_meter(table, load="hall_a_kwh+hall_b_kwh", pv="Roof"))
    with refused("'Roof (kWh)', which may be the solar output"):
        read_meter(table, load="2+3")
    with refused("site.load is 'Hall C'", "'Hall A (kWh)'"):
        read_meter(table, load="Hall C")
    with refused("two roles"):
        read_meter(table, load="Roof", pv="Roof")


@pytest.mark.parametrize(
    ("whole", "part"), [("Main meter (kWh)", "Heating load (kWh)"), ("kWh", "Demand kW")]
)
def test_a_part_is_not_taken_for_the_whole(whole, part):
    with refused(whole, "may be the load"):
        read_meter(frame(time=TIMES, **{whole: LOAD, part: LOAD / 3}))


@pytest.mark.parametrize(
    "name", ["Production (tonnes)", "Diesel generator (kWh)", "Peak demand kW", "Consumed directly", "Cost"]
)
def test_columns_that_are_neither_load_nor_solar(name):
    assert_is_sample(read_meter(frame(time=TIMES, kWh=LOAD, **{name: LOAD / 3})), pv=0)


def test_row_numbers_are_no_load(read):
    assert_is_sample(read(frame(time=TIMES, value=LOAD).to_csv(), unit="kWh"), pv=0)


def test_registers_for_day_and_night_are_joined(read):
    band = np.where((TIMES.hour > 6) & (TIMES.hour < 22), " day", " night")
    parts = [
        frame(MPRN=10012345678, time=TIMES, register=np.char.add(name, band), value=kwh, unit="kWh")
        for name, kwh in (("Import", IMPORT), ("Export", EXPORT))
    ]
    assert_is_sample(read(csv(pd.concat(parts))), IMPORT, EXPORT)


def test_a_battery_behind_the_meter():
    table = frame(time=TIMES, grid_kwh=LOAD, battery_kwh=PV)
    with refused("'battery_kwh', which suggests a battery"):
        read_meter(table)
    assert_is_sample(read_meter(table, battery_charge="none", pv="none"), pv=0)


def test_solar_can_be_left_out():
    assert_is_sample(read_meter(tidy_frame(), pv="none"), pv=0)


@pytest.mark.parametrize(
    "columns",
    [
        {"import_kwh": IMPORT, "export_kwh": EXPORT, "solar_kwh": PV},
        {"import_kwh": IMPORT, "export_kwh": -EXPORT, "solar_kwh": -PV},
        {"net_kwh": LOAD - PV, "solar_kwh": PV},
        {"import_kwh": IMPORT, "export_kwh": EXPORT, "solar_kwh": PV, "consumption_kwh": LOAD},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_load_from_the_exchange_with_the_grid(columns):
    assert_is_sample(read_meter(frame(time=TIMES, **columns)))


@pytest.mark.parametrize(
    "columns", [{"net_kwh": LOAD - PV}, {"consumption_kwh": IMPORT, "export_kwh": EXPORT}]
)
def test_net_load_without_a_solar_meter(columns):
    assert_is_sample(read_meter(frame(time=TIMES, **columns)), IMPORT, EXPORT)


def test_import_is_not_taken_for_load():
    with refused("site.grid_export="):
        read_meter(frame(time=TIMES, import_kwh=IMPORT, solar_kwh=PV))
    table = frame(time=TIMES, usage_kwh=IMPORT, export_kwh=EXPORT, solar_kwh=PV)
    with refused("rests while the site exports", ": set site.load=null site.grid_import=usage_kwh"):
        read_meter(table, load="usage_kwh")
    assert_is_sample(read_meter(table))
    assert_is_sample(read_meter(table, grid_import="usage_kwh"))


def test_solar_in_a_second_file_of_another_form(read, write):
    quarters = pd.date_range("2021-06-06", periods=16 * 96, freq="15min")
    watts = np.repeat(np.pad(PV, [(1, 1), (0, 0)]), 2) * 2000.0
    table = frame(Zeit=quarters.strftime("%d.%m.%Y %H:%M"), **{"Leistung [W]": watts})
    solar = write(csv(table, sep=";", decimal=","), "inverter.csv")
    site = read(csv(frame(time=TIMES, usage=LOAD)), unit="kWh", pv_path=solar)
    assert_is_sample(site)
    assert noted(site, "Solar: 'Leistung [W]'", "(solar file)")


def test_a_second_file_that_does_not_match():
    load = frame(time=TIMES, load_kwh=LOAD)
    with refused("no day in common"):
        read_meter(load, pv_path=frame(time=TIMES + pd.Timedelta(days=365), pv_kwh=PV))
    in_utc = frame(time=TIMES.tz_localize("Europe/Paris").tz_convert("UTC"), pv_kwh=PV)
    with refused("site.timezone"):
        read_meter(load, pv_path=in_utc)
    assert_is_sample(read_meter(load, pv_path=in_utc, timezone="Europe/Paris"))
    with refused("site.pv_path", "does not exist"):
        read_meter(load, pv_path="absent.csv")


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "kVA"},
        {"pv_unit": 3},
        {"label": "middle"},
        {"date_order": "dym"},
        {"decimal": ";"},
        {"timezone": "Paris"},
        {"file_timezone": "UTC"},
        {"encoding": "zip"},
        {"cumulative": "maybe"},
        {"time": "when"},
        {"load": 9},
    ],
    ids=str,
)
def test_a_bad_option_is_named(read, options):
    with refused(f"site.{next(iter(options))} is"):
        read(tidy(), **options)


@pytest.mark.parametrize("days", [slice(0, 5), slice(9, None)], ids=["removed", "added"])
def test_a_nem12_stream_that_covers_part_of_the_period(read, days):
    stream = [f"300,{date:%Y%m%d},{'1,' * 48}A,,,20210701000000," for date in DATES[days]]
    lines = ["200,NMI0000001,E1E2B1,E2,E2,N2,METER1,kWh,30,", *stream, "900"]
    site, expected = read(samples.nem12().replace("\n900", "\n" + "\n".join(lines))), IMPORT.copy()
    expected[days] += 1
    assert_is_sample(site, expected, EXPORT)
    assert noted(site, "Warning: 'E2' covers only part")


def test_hourly_values_among_rows_of_five_minutes(read):
    times, hourly = pd.date_range(TIMES[0], periods=len(TIMES) * 6, freq="5min"), LOAD[:, ::2]
    table = frame(time=times, load_kwh=np.where(times.minute == 0, hourly.repeat(12), np.nan), volts=230.1)
    np.testing.assert_allclose(read(csv(table), resolution=60).load, hourly)


def test_a_column_of_units_under_any_name():
    assert_is_sample(read_meter(frame(time=TIMES, Mængde=LOAD, Måleenhed="KWH")), pv=0)


def test_a_column_of_units_may_say_that_it_is_no_electricity():
    with refused("no energy, by its name"):
        read_meter(frame(time=TIMES, usage=LOAD, units="therms"))


def test_the_unit_of_a_price_is_not_that_of_a_load(read):
    with refused("does not give the unit"):
        read("Prices in EUR/MWh\n\n" + csv(frame(time=TIMES, value=LOAD)))


def test_a_running_total_of_the_day_does_not_move_the_times():
    table = frame(time=TIMES, load_kwh=LOAD, load_today_kwh=LOAD.cumsum(axis=1))
    assert_is_sample(read_meter(table), pv=0)

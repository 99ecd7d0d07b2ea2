"""The made-up site of `samples`, in layouts that invite a misreading. Each case knows its right result."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from envs.readers.samples import DATES, DAYS, ENDS, EXPORT, IMPORT, LOAD, PV, TIMES, csv, frame

BY_DAY = np.asarray((TIMES.hour >= 7) & (TIMES.hour < 22))
EDGES = TIMES.union(ENDS)
SPANS = TIMES.strftime("%Y-%m-%d %H:%M to ") + ENDS.strftime("%Y-%m-%d %H:%M")
IN_BERLIN = {"timezone": "Europe/Berlin"}


class Case(NamedTuple):
    """`given` is what the file cannot settle and its owner knows; `solar` is a second file.

    `answer` names the columns, where nothing in the file proves them and the reader must ask.
    """

    text: str
    load: np.ndarray = LOAD
    pv: np.ndarray | float = 0
    given: dict | None = None
    solar: str | None = None
    answer: dict | None = None


CASES = {}


def case(make):
    CASES[make.__name__] = make
    return make


def columns(**values):
    return csv(frame(time=TIMES, **values))


def stacked(*tables, by="time"):
    return csv(pd.concat(tables).sort_values(by, kind="stable"))


def in_utc(times):
    return times.tz_localize("Europe/Berlin").tz_convert("UTC")


def counted(kwh, first):
    return np.cumsum([first, *kwh.ravel()]).round(2)


@case
def idle_columns_beside_the_export():
    text = columns(consumo_kWh=IMPORT, energiaVertida_kWh=EXPORT, energiaGenerada_kWh=0, autoconsumida_kWh=0)
    return Case(text, IMPORT, EXPORT)


@case
def a_named_load_keeps_its_export():
    return idle_columns_beside_the_export()._replace(given={"load": "consumo_kWh"})


@case
def a_named_load_that_is_the_import():
    return Case(columns(usage_kwh=IMPORT, export_kwh=EXPORT, solar_kwh=PV), LOAD, PV, {"load": "usage_kwh"})


@case
def a_load_that_is_the_import():
    return a_named_load_that_is_the_import()._replace(given=None)


@case
def load_import_and_export_give_the_solar():
    return Case(columns(load_kwh=LOAD, import_kwh=IMPORT, export_kwh=EXPORT), LOAD, PV)


@case
def export_in_an_unknown_language():
    return Case(
        columns(**{"Odběr (kWh)": IMPORT, "Přetok, [síť] (kWh)": EXPORT}),
        IMPORT,
        EXPORT,
        answer={"grid_export": "pretok_sit_kwh"},
    )


@case
def solar_in_an_unknown_language():
    return Case(columns(**{"Нагрузка, kWh": LOAD, "Солнце, kWh": PV}), LOAD, PV, answer={"pv": 3})


@case
def solar_and_export_both_unknown():
    return Case(
        columns(import_kwh=IMPORT, a_kwh=PV, b_kwh=EXPORT), LOAD, PV, answer={"pv": "a", "grid_export": "b"}
    )


@case
def import_and_load_both_unknown():
    return Case(columns(a_kwh=IMPORT, b_kwh=LOAD, c_kwh=PV), LOAD, PV, answer={"load": "b", "pv": "c"})


@case
def export_with_the_name_of_a_label():
    return Case(columns(**{"Usage kWh": IMPORT, "Customer export kWh": EXPORT}), IMPORT, EXPORT)


@case
def plus_and_minus():
    return Case(columns(**{"A+ [kWh]": IMPORT, "A- [kWh]": EXPORT, "R+": LOAD}), IMPORT, EXPORT)


@case
def identifiers_and_money():
    money = [f"€{kwh * 0.3:.2f}" for kwh in LOAD.ravel()]
    hour = TIMES.hour * 3600 + TIMES.minute * 60
    return Case(columns(Anlage=4711, Wert=LOAD, Summe=money, NSM=hour, Code=BY_DAY * 1, Einheit="KWH"))


@case
def a_total_and_its_parts():
    return Case(columns(**{"L1 kWh": LOAD - LOAD[::-1] / 20, "L2 kWh": LOAD[::-1] / 20, "All kWh": LOAD}))


@case
def a_whole_and_one_part():
    return Case(
        columns(**{"Heating load (kWh)": LOAD * LOAD[::-1] / 20, "Main meter (kWh)": LOAD}),
        answer={"load": "main_meter"},
    )


@case
def two_halls_and_two_roofs():
    shares = {"Hall A": LOAD - LOAD[::-1] / 20, "Hall B": LOAD[::-1] / 20, "PV 1": PV * 0.4, "PV 2": PV * 0.6}
    return Case(
        columns(**{f"{name} (kWh)": kwh for name, kwh in shares.items()}),
        LOAD,
        PV,
        answer={"load": "hall_a+hall_b", "pv": "pv_1+pv_2"},
    )


@case
def columns_that_take_turns():
    day, night = (np.where(turn, LOAD.ravel(), np.nan) for turn in (BY_DAY, ~BY_DAY))
    return Case(columns(**{"HT (kWh)": day, "NT (kWh)": night}))


@case
def a_night_column_of_another_name():
    return Case(
        columns(usage_kwh=LOAD.ravel() * BY_DAY, storage_heater_kwh=LOAD.ravel() * ~BY_DAY),
        answer={"load": "2+3", "grid_export": "none"},
    )


@case
def four_counters():
    counters = {
        f"{flow} T{n} kWh": counted(kwh.ravel() * turn, 1000 * n)
        for flow, kwh in (("Import", IMPORT), ("Export", EXPORT * BY_DAY.reshape(DAYS, 48)))
        for n, turn in ((1, BY_DAY), (2, ~BY_DAY))
    }
    return Case(csv(frame(time=EDGES, **counters)), IMPORT, EXPORT * BY_DAY.reshape(DAYS, 48))


@case
def empty_while_the_other_flows():
    drawn, sent = (np.where(kwh > 0, kwh, np.nan) for kwh in (IMPORT, EXPORT))
    return Case(columns(import_kwh=drawn, export_kwh=sent), IMPORT, EXPORT)


@case
def a_row_for_whichever_way_it_flows():
    way = np.where(EXPORT > 0, "Export", "Import")
    return Case(columns(way=way, kwh=IMPORT + EXPORT), IMPORT, EXPORT)


@case
def surplus_rows_and_a_date_of_revision():
    parts = [
        frame(
            ESIID="'1000000",
            DATE=TIMES.strftime("%m/%d/%Y"),
            REVISED=(TIMES.normalize() + pd.to_timedelta(1800 + TIMES.day, "min")).strftime("%m/%d/%Y %H:%M"),
            START=TIMES.strftime("%H:%M"),
            END=ENDS.strftime("%H:%M"),
            USAGE_KWH=kwh,
            KIND=name,
        )
        for name, kwh in (("Consumption", IMPORT), ("Surplus Generation", EXPORT))
    ]
    return Case(stacked(*parts, by="DATE"), IMPORT, EXPORT)


@case
def obis_codes():
    parts = [frame(time=ENDS, code=code, kwh=kwh) for code, kwh in (("1.8.0", IMPORT), ("2.8.0", EXPORT))]
    return Case(stacked(*parts), IMPORT, EXPORT)


@case
def a_register_chosen_as_a_meter():
    return obis_codes()._replace(given={"meter": "1.8.0"})


@case
def a_solar_meter_among_the_meters():
    parts = [frame(time=TIMES, meter=name, kwh=kwh) for name, kwh in (("007", PV), ("B, north", LOAD))]
    return Case(stacked(*parts), LOAD, PV, {"meter": "b_north"}, answer={"pv": "007"})


@case
def rows_by_direction_and_by_band():
    parts = [
        frame(time=TIMES, flow=flow, band=band, kwh=kwh.ravel() * turn)
        for flow, kwh in (("Offtake", IMPORT), ("Injection", EXPORT))
        for band, turn in (("Day", BY_DAY), ("Night", ~BY_DAY))
    ]
    return Case(stacked(*parts), IMPORT, EXPORT)


@case
def totals_among_the_intervals():
    days = frame(begin=DATES, end=DATES + pd.Timedelta(days=1), kwh=LOAD.sum(axis=1))
    return Case(stacked(days, frame(begin=TIMES, end=ENDS, kwh=LOAD), by="begin"))


@case
def totals_whose_ends_have_any_name():
    return Case(totals_among_the_intervals().text.replace("begin,end", "Od,Do"))


@case
def totals_in_a_spreadsheets_serial_numbers():
    def serial(times):
        return (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)

    days = frame(BEGINDATE=serial(DATES), ENDDATE=serial(DATES) + 1, kwh=LOAD.sum(axis=1))
    return Case(stacked(days, frame(BEGINDATE=serial(TIMES), ENDDATE=serial(ENDS), kwh=LOAD), by="BEGINDATE"))


@case
def totals_among_ranges():
    days = DATES.strftime("%Y-%m-%d %H:%M to ") + DATES.strftime("%Y-%m-%d 23:59")
    return Case(stacked(frame(time=days, kwh=LOAD.sum(axis=1)), frame(time=SPANS, kwh=LOAD)))


@case
def one_longer_interval():
    table, load = frame(start=TIMES, end=ENDS, kwh=LOAD), LOAD.copy()
    table.loc[10, ["end", "kwh"]] = ENDS[11], LOAD[0, 10:12].sum()
    load[0, 10:12] = LOAD[0, 10:12].mean()
    return Case(csv(table.drop(index=11)), load)


@case
def daily_totals_beside_the_intervals():
    days = frame(gap="", Day=DATES, **{"Total consumption (kWh)": LOAD.sum(axis=1)}).rename(
        columns={"gap": ""}
    )
    return Case(csv(pd.concat([frame(time=TIMES, kwh=LOAD), days], axis=1)))


@case
def solar_beside_the_load_with_its_own_times():
    solar = frame(time=TIMES, pv_kwh=PV)[::-1].reset_index(drop=True)
    return Case(csv(pd.concat([frame(time=TIMES, load_kwh=LOAD), solar], axis=1)), LOAD, PV)


def blocks(heading, flows):
    return "Usage report\n\n" + "".join(
        heading.format(date=date, flow=flow)
        + csv(frame(time=SPANS[48 * day : 48 * day + 48], kwh=kwh[day]), header=False)
        + "\n"
        for day, date in enumerate(DATES)
        for flow, kwh in flows.items()
    )


@case
def a_header_for_each_day():
    return Case(blocks('"Data for period starting: {date} for 24 hours"\nPeriod,Usage (kWh)\n', {"": LOAD}))


@case
def blocks_told_apart_by_their_time_column():
    heading = '"Data for period starting: {date}"\nEnergy {flow} time period,Usage (kWh)\n'
    return Case(blocks(heading, {"Delivered": IMPORT, "Received": EXPORT}), IMPORT, EXPORT)


@case
def blocks_told_apart_by_their_title():
    return Case(blocks("{flow}\ntime,kWh\n", {"Export": EXPORT, "Import": IMPORT}), IMPORT, EXPORT)


@case
def blocks_told_apart_by_their_value_column():
    text = columns(**{"Load (kWh)": LOAD}) + "\n" + columns(**{"Solar (W)": PV * 2000})
    return Case(text, LOAD, PV)


@case
def a_later_header_in_another_order():
    table = frame(time=TIMES, load_kwh=LOAD, pv_kwh=PV)
    return Case(csv(table[:240]) + csv(table[240:][["time", "pv_kwh", "load_kwh"]]), LOAD, PV)


@case
def a_counter_shows_that_times_are_ends():
    table = frame(
        time=EDGES, **{"Stand 1.8.0": counted(LOAD, 900), "Verbrauch 1.8.0": np.append(np.nan, LOAD)}
    )
    return Case(csv(table), given={"unit": "kWh"})


@case
def day_rows_in_decimal_hours():
    return Case(pd.DataFrame(LOAD * 2, DATES, np.arange(48) / 2).to_csv(index_label="date"))


@case
def day_rows_of_import_and_of_export():
    names = [f"{flow} kWh {n}" for flow in ("Import", "Export") for n in range(1, 49)]
    return Case(pd.DataFrame(np.hstack([IMPORT, EXPORT]), DATES, names).to_csv(), IMPORT, EXPORT)


@case
def a_column_for_each_day():
    return Case(pd.DataFrame(LOAD.T * 2, TIMES[:48].strftime("%H:%M"), DATES.date).to_csv())


@case
def a_date_on_a_row_of_its_own():
    days = [
        f"{date:%d/%m/%Y};\n" + csv(frame(t=ENDS[:48].time, w=LOAD[day] * 2000)[::-1], sep=";", header=False)
        for day, date in enumerate(DATES)
    ]
    return Case("Date et heure;Puissance (W)\n" + "".join(days[::-1]))


@case
def weekdays_in_finnish():
    names = np.array(["maanantai", "tiistai", "keskiviikko", "torstai", "perjantai", "lauantai", "sunnuntai"])
    return Case(
        csv(frame(Aika=names[TIMES.day_of_week] + TIMES.strftime(" %d.%m.%Y %H:%M"), kWh=LOAD), sep=";")
    )


@case
def each_line_in_quotes():
    return Case(csv(frame(line=csv(frame(time=TIMES, kwh=LOAD), quoting=1).splitlines()), header=False))


@case
def dates_either_way_round():
    table = frame(time=TIMES.strftime("%m/%d/%Y %H:%M"), kwh=LOAD)
    return Case(csv(table[: 6 * 48]), LOAD[:6])


@case
def a_counter_without_a_unit():
    return Case(csv(frame(time=EDGES, state=counted(LOAD, 500))))


@case
def sensors_that_report_changes():
    parts = []
    for name, kwh, first in (("sensor.p1_import", IMPORT, 9000), ("sensor.p1_export", EXPORT, 300)):
        table = frame(entity_id=name, state=counted(kwh, first), last_changed=in_utc(EDGES))
        parts.append(table[table.state.diff() != 0])
    return Case(csv(pd.concat(parts)), IMPORT, EXPORT, IN_BERLIN)


@case
def a_sensor_that_reports_every_few_seconds_at_last():
    times = EDGES[:-9].union(pd.date_range(EDGES[-9], EDGES[-1], freq="10s"))
    state = np.interp(times.as_unit("s").asi8, EDGES.as_unit("s").asi8, counted(LOAD, 500))
    return Case(
        csv(frame(entity_id="sensor.meter", state=state, last_changed=in_utc(times))), given=IN_BERLIN
    )


@case
def a_power_sensor_at_uneven_times():
    extra = TIMES + pd.to_timedelta(np.random.default_rng(2).integers(100, 1700, len(TIMES)), "s")
    parts = [frame(time=times, watts=LOAD * 2000) for times in (TIMES, extra)]
    return Case(stacked(*parts, frame(time=ENDS[-1:], watts=1.0)))


@case
def times_along_the_header():
    rows = {
        ("sensor.feed_in_tariff_1", "grid_return", "kWh"): EXPORT.ravel(),
        ("sensor.t1", "grid_consumption", "kWh"): IMPORT.ravel() * BY_DAY,
        ("sensor.t2", "grid_consumption", "kWh"): IMPORT.ravel() * ~BY_DAY,
        ("sensor.cost", "grid_consumption_cost", "EUR"): IMPORT.ravel() * 0.3,
        ("sensor.roof", "solar_production", "kWh"): PV.ravel(),
        ("sensor.fridge", "device_consumption", "kWh"): LOAD.ravel() / 9,
    }
    table = pd.DataFrame(rows, in_utc(TIMES).strftime("%Y-%m-%dT%H:%M:%S.000Z")).T
    return Case(table.to_csv(index_label=["entity_id", "type", "unit"]), LOAD, PV, IN_BERLIN)


@case
def a_zone_in_the_header():
    table = frame(**{"Time (CET/CEST)": TIMES - pd.Timedelta("1h")}, kwh=LOAD)
    return Case(csv(table), given={"timezone": "Europe/Helsinki"})


@case
def a_zone_above_times_in_utc():
    return Case("Time zone,Europe/Berlin\n\n" + csv(frame(time=in_utc(TIMES), kwh=LOAD)))


@case
def bare_values_with_decimal_commas():
    text = csv(frame(kw=LOAD * 2), header=False, sep=";", decimal=",")
    return Case(text, given={"start": "2021-06-07", "step": 30})


@case
def dates_without_a_year():
    table = frame(time=TIMES.strftime("%b %d, %I:%M %p"), load_kwh=LOAD)
    return Case(csv(table), given={"start": "2021-01-01"})


HOURLY_PV = PV.reshape(DAYS, 24, 2).mean(axis=2)


@case
def pvgis_of_another_year():
    times = (in_utc(TIMES[::2]) - pd.DateOffset(years=5)).strftime("%Y%m%d:%H10")
    table = frame(time=times, P=HOURLY_PV * 2000, **{"G(i)": HOURLY_PV * 50}, H_sun=HOURLY_PV, T2m=10)
    solar = f"Elevation (m):\t200\n\n{csv(table)}\nP: PV system power (W)\n"
    return Case(columns(load_kwh=LOAD), LOAD, HOURLY_PV.repeat(2, axis=1), IN_BERLIN, solar)


@case
def pvwatts_in_standard_time():
    hours = TIMES[::2] - pd.Timedelta("1h")
    watts = {"DC Array Output (W)": HOURLY_PV * 2100, "AC System Output (W)": HOURLY_PV * 2000}
    solar = '"DC System Size (kW)","4"\n\n' + csv(
        frame(Month=hours.month, Day=hours.day, Hour=hours.hour, **watts)
    )
    return Case(
        columns(load_kwh=LOAD), LOAD, HOURLY_PV.repeat(2, axis=1), IN_BERLIN, solar + "Totals,,,9,9\n"
    )


@case
def solar_of_last_year():
    return Case(
        columns(load_kwh=LOAD), LOAD, PV, solar=csv(frame(time=TIMES - pd.DateOffset(years=1), kwh=PV))
    )


@case
def solar_in_its_own_zone():
    solar = csv(frame(time=in_utc(TIMES).tz_localize(None), kwh=PV))
    return Case(columns(load_kwh=LOAD), LOAD, PV, IN_BERLIN | {"pv_timezone": "UTC"}, solar)


def green_button(streams, clock="<tzOffset>-18000</tzOffset><dstOffset>3600</dstOffset>"):
    """`streams` holds a meter, a direction, a unit's code, the starts and kWh. Reading types come last."""

    def entry(kind, content, **links):
        tags = "".join(f'<link rel="{rel.rstrip("_")}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{tags}<content><espi:{kind}>{content}</espi:{kind}></content></entry>"

    entries, types = [entry("LocalTimeParameters", clock)], []
    for n, (meter, direction, unit, starts, kwh) in enumerate(streams):
        own = f"UsagePoint/{meter}/MeterReading/{n}"
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>1800</duration><start>{start}</start></timePeriod>"
            f"<value>{value * 100:.0f}</value></IntervalReading>"
            for start, value in zip(starts.as_unit("s").asi8, kwh.ravel(), strict=True)
        )
        entries.append(
            entry("MeterReading", "", self=own, related=f"Type/{n}", related_=f"{own}/IntervalBlock")
        )
        entries.append(entry("IntervalBlock", readings, up=f"{own}/IntervalBlock"))
        about = f"<flowDirection>{direction}</flowDirection><powerOfTenMultiplier>1</powerOfTenMultiplier>"
        types.append(entry("ReadingType", f"{about}<uom>{unit}</uom>", self=f"Type/{n}"))
    return f'<?xml version="1.0"?><feed xmlns:espi="http://naesb.org/espi">{"".join(entries + types)}</feed>'


@case
def green_button_with_export_gas_and_a_second_meter():
    starts = TIMES.tz_localize("America/New_York")
    streams = [(1, 19, 72, EXPORT), (1, 1, 72, IMPORT), (2, 1, 169, PV), (3, 1, 72, LOAD)]
    return Case(green_button([(*about, starts, kwh) for *about, kwh in streams]), IMPORT, EXPORT)

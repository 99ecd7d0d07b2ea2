"""One made-up site in each layout. Every file holds the same power, so each must read as LOAD and PV."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from longcycle.envs import InputError

DAYS = 14
START = "2021-06-07"
_random = np.random.default_rng(0)
_daylight = np.maximum(np.sin((np.arange(48) - 12) / 26 * np.pi), 0) * (np.arange(48) > 12)
LOAD = _random.uniform(2, 20, (DAYS, 48)).round(2)  # kWh per half hour
PV = (_daylight * _random.uniform(15, 30, (DAYS, 48))).round(2)
TIMES = pd.date_range(START, periods=DAYS * 48, freq="30min")
DATES = TIMES[::48]
ENDS = TIMES + pd.Timedelta("30min")
IMPORT = np.maximum(LOAD - PV, 0).round(2)
EXPORT = np.maximum(PV - LOAD, 0).round(2)


def frame(**columns):
    return pd.DataFrame(
        {name: np.ravel(v) if isinstance(v, np.ndarray) else v for name, v in columns.items()}
    )


def tidy_frame():
    return frame(time=TIMES, load_kwh=LOAD, pv_kwh=PV)


def csv(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def tidy():
    return csv(tidy_frame())


def watts():
    table = frame(time=TIMES, load=(LOAD * 2000).round().astype(int), pv=(PV * 2000).round().astype(int))
    return csv(table, header=["Timestamp", "Consumption (W)", "Solar [W]"])


def emsx():
    forecasts = {f"{kind}_{i:02}": LOAD + 1 for kind in ("load", "pv") for i in range(48)}
    stamps = TIMES.strftime("%Y-%m-%dT%H:%M:%S+02:00")
    table = frame(timestamp=stamps, site_id=70, actual_consumption=LOAD, actual_pv=PV, **forecasts)
    return csv(table.sample(frac=1, random_state=0), sep=";")


def uk_half_hourly():
    table = pd.DataFrame(LOAD, columns=[f"HH{i:02}" for i in range(1, 49)])
    table.insert(0, "Date", DATES.strftime("%d/%m/%Y"))
    table.insert(0, "MPAN", 1200012345678)
    return "Half-hourly consumption in kWh\n" + csv(table)


def ausgrid(customers=(1,)):
    slots = [f"{end.hour}:{end.minute:02}" for end in ENDS[:48]]
    header = [
        "Customer",
        "Generator Capacity",
        "Postcode",
        "Consumption Category",
        "date",
        *slots,
        "Row Quality",
    ]
    rows = [
        [customer, 3.78, 2076, category, f"{date.day}-Jun-21", *(values[day] * customer).round(2), ""]
        for customer in customers
        for day, date in enumerate(DATES)
        for category, values in (("GC", LOAD - 1), ("CL", np.ones_like(LOAD)), ("GG", PV))
    ]
    return "Solar home electricity data\n" + csv(pd.DataFrame(rows, columns=header))


def enedis():
    table = frame(Horodate=ENDS.strftime("%Y-%m-%dT%H:%M:%S+02:00"), Valeur=(LOAD * 2000).round().astype(int))
    names = "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Unite;Pas en minutes"
    values = "12345678901234;Courbe de charge;07/06/2021;21/06/2021;Energie active;W;"
    return f"\ufeff{names}\n{values}\n" + csv(table, sep=";")


def green_button():
    table = frame(
        kind="Electric usage",
        date=TIMES.strftime("%Y-%m-%d"),
        start=TIMES.strftime("%H:%M"),
        end=(ENDS - pd.Timedelta("1min")).strftime("%H:%M"),
        bought=IMPORT,
        sold=EXPORT,
        cost=[f"${kwh * 0.3:.2f}" for kwh in IMPORT.ravel()],
        notes="",
    )
    header = ["TYPE", "DATE", "START TIME", "END TIME", "IMPORT (kWh)", "EXPORT (kWh)", "COST", "NOTES"]
    preamble = 'Name,A CUSTOMER\nAddress,"1 SOLAR ST, TOWN CA 90000"\nAccount Number,1234567890\n\n'
    return preamble + csv(table, header=header)


def campus():
    stamps = [f"{t.month}/{t.day}/{t.year} {t:%I:%M %p}" for t in TIMES]
    table = frame(DateTime=stamps, power=LOAD * 2, reactive=LOAD / 2)
    return csv(table[::-1], header=["DateTime", "RealPower (kW)", "ReactivePower (kvar)"])


def counter():
    load, pv = (np.cumsum([5000, *values.ravel()]).round(2) for values in (LOAD, PV))
    table = frame(time=TIMES.union(ENDS), load=load, pv=pv)
    return csv(table, header=["Time", "Consumption (kWh)", "Total yield (kWh)"])


def german():
    table = frame(day=TIMES.strftime("%d.%m.%Y"), start=TIMES.strftime("%H:%M"), load=LOAD * 2, pv=PV * 2)
    return csv(table, sep=";", decimal=",", header=["Datum", "von", "Verbrauch [kW]", "Erzeugung [kW]"])


def long_rows():
    parts = [
        frame(time=TIMES, register=name, value=values, unit="kWh")
        for name, values in (("Consumption", LOAD), ("Generation", PV))
    ]
    return csv(pd.concat(parts).sort_values("time", kind="stable"))


def nem12():
    lines = ["100,NEM12,202107010000,FROM,TO"]
    for suffix, values in (("E1", IMPORT), ("B1", EXPORT)):
        lines.append(f"200,NMI0000001,E1B1,{suffix},{suffix},N1,METER1,kWh,30,")
        for date, day in zip(DATES, values, strict=True):
            lines.append(f"300,{date:%Y%m%d},{','.join(map(str, day))},A,,,20210701000000,")
    return "\n".join([*lines, "900", ""])


WITH_SOLAR = (tidy, watts, emsx, ausgrid, counter, german, long_rows)
LOAD_ONLY = (uk_half_hourly, enedis, campus)
IMPORT_AND_EXPORT = (green_button, nem12)


def assert_is_sample(site, load=LOAD, pv=PV):
    np.testing.assert_array_equal(site.dates, DATES.to_numpy().astype("datetime64[D]"))
    np.testing.assert_allclose(site.load, load, atol=1e-6)
    np.testing.assert_allclose(site.pv, pv, atol=1e-6)


def noted(result, *parts):
    """Whether one of the notes holds all of `parts`."""
    return any(all(part in note for part in parts) for note in result.notes)


@contextmanager
def refused(*parts):
    """Expects an InputError that holds all of `parts`: one line, and perhaps a table."""
    with pytest.raises(InputError) as caught:
        yield
    message = str(caught.value)
    assert "\n" not in message.replace("\n  ", "")
    assert all(part in message for part in parts), message

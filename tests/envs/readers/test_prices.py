import numpy as np
import pandas as pd
import pytest
from envs.readers.samples import DATES, ENDS, TIMES, csv, frame, noted, refused

from longcycle.envs import Problem, Tariff
from longcycle.envs._model import derived
from longcycle.envs._readers.tariffs.prices import read_prices

HOURS = TIMES[::2]
PER_MWH = np.random.default_rng(1).normal(60, 60, len(HOURS)).round(2)  # about one in six is negative
PER_KWH = PER_MWH.reshape(-1, 24) / 1000


@pytest.mark.parametrize(
    ("name", "divisor"),
    [
        ("Price (EUR/MWh)", 1),
        ("$/MWh", 1),
        ("price_per_kwh", 1000),
        ("Preis ct/kWh", 10),
        ("p/kWh", 10),
        ("price", 1000),
    ],
)
def test_spot_prices_in_each_unit(write, name, divisor):
    prices = read_prices(write(csv(frame(time=HOURS, **{name: PER_MWH / divisor}), sep=";", decimal=",")))
    np.testing.assert_allclose(prices.price, PER_KWH)
    np.testing.assert_array_equal(prices.dates, DATES.to_numpy().astype("datetime64[D]"))
    assert prices.export_price is None


def test_a_large_price_needs_its_unit():
    table = frame(time=HOURS, price=PER_MWH)
    with refused("tariff.unit=MWh"):
        read_prices(table)
    np.testing.assert_allclose(read_prices(table, unit="MWh").price, PER_KWH)
    with refused("tariff.unit is 'kW'"):
        read_prices(table, unit="kW")


@pytest.mark.parametrize("negative", ["-{}", "−{}", "({})", "{}-", "-€{}"])
def test_spellings_of_a_negative_price(write, negative):
    cells = [negative.format(-price) if price < 0 else price for price in PER_MWH]
    np.testing.assert_allclose(
        read_prices(write(csv(frame(time=HOURS, price=cells))), unit="MWh").price, PER_KWH
    )


def test_a_market_export_with_ranges(write):
    spans = HOURS.strftime("%d.%m.%Y %H:%M - ") + ENDS[1::2].strftime("%d.%m.%Y %H:%M")
    columns = {
        "MTU (CET/CEST)": spans,
        "Day-ahead Price [EUR/MWh]": PER_MWH,
        "Currency": "EUR",
        "BZN|DE-LU": "",
    }
    np.testing.assert_allclose(read_prices(write(csv(frame(**columns), quoting=1))).price, PER_KWH)


def test_one_row_a_day(write):
    table = pd.DataFrame(PER_MWH.reshape(-1, 24), columns=[f"Hour {n}" for n in range(1, 25)])
    table.insert(0, "Date", DATES)
    np.testing.assert_allclose(read_prices(write(csv(table)), unit="MWh").price, PER_KWH)


def test_export_prices_and_sums():
    table = frame(time=HOURS, spot=PER_MWH / 1000, network_rate=0.1, sell=0.04)
    with refused("'spot', 'network_rate'", "tariff.price=COLUMN"):
        read_prices(table)
    prices = read_prices(table, price="spot+network_rate")
    np.testing.assert_allclose(prices.price, PER_KWH + 0.1)
    np.testing.assert_allclose(prices.export_price, 0.04)
    np.testing.assert_allclose(read_prices(table, price="spot", export_price="spot").export_price, PER_KWH)
    assert read_prices(table, price="spot", export_price="none").export_price is None
    assert noted(read_prices(table.assign(sell=""), price="spot"), "Warning: 'sell'")


def test_several_areas():
    table = pd.concat([frame(time=HOURS, area=f"NO{n}", price=PER_MWH * n) for n in (1, 2)])
    with refused("tariff.meter=NO1"):
        read_prices(table, unit="MWh")
    np.testing.assert_allclose(read_prices(table, unit="MWh", meter="NO2").price, 2 * PER_KWH)


@pytest.mark.parametrize("days", [1, 7])
@pytest.mark.parametrize(
    "times", [HOURS.strftime("%H:%M"), HOURS.hour, HOURS.hour + 1], ids=["clock", "from 0", "from 1"]
)
def test_a_pattern_without_dates(write, days, times):
    prices = read_prices(write(csv(frame(hour=times, price=PER_MWH / 1000)[: 24 * days])))
    np.testing.assert_allclose(prices.price, PER_KWH[:days])
    assert prices.dates is None


def test_named_weekdays_set_the_order_of_a_week(write):
    table = frame(day=HOURS.day_name(), time=HOURS.strftime("%H:%M"), price=PER_MWH / 1000)
    from_sunday = pd.concat([table[144:168], table[:144]])
    np.testing.assert_allclose(read_prices(write(csv(from_sunday))).price, PER_KWH[:7])


def test_a_pattern_of_three_days(write):
    with refused("tariff.path", "one day, or seven"):
        read_prices(write(csv(frame(time=HOURS.strftime("%H:%M"), price=0.2)[:72])))


def test_each_day_of_the_horizon_keeps_its_weekday(write):
    path = write(csv(frame(time=HOURS, price=(HOURS.day_of_week + 1) * 10.0)))
    table = derived(Problem(tariff=Tariff.from_file(path, unit="MWh", export_price=0.004))).prices
    np.testing.assert_allclose(table.price[table.row, 0], (np.arange(7300) % 7 + 1) / 100)
    np.testing.assert_allclose(table.export_price, 0.004)


def test_rates_in_yaml_are_a_tariff_file_too(tmp_path):
    path = tmp_path / "rates.yaml"
    path.write_text(
        "rates:\n- {price: 0.1, hours: [22, 6:30]}\n- {price: 0.3, hours: [6:30, 22]}\ncurrency: EUR"
    )
    tariff = Tariff.from_file(path, export_price=0.05)
    assert derived(Problem(tariff=tariff)).prices.price[0].tolist() == [0.1] * 13 + [0.3] * 31 + [0.1] * 4
    assert (tariff.export_price, tariff.currency) == (0.05, "EUR")


@pytest.mark.parametrize(
    ("columns", "currency"),
    [
        ({"Price [EUR/MWh]": PER_MWH}, "EUR"),
        ({"p/kWh": PER_MWH / 10}, "GBP"),
        ({"price per MWh": PER_MWH, "Currency": "NOK"}, "NOK"),
        ({"price per MWh": [f"€{price}" for price in PER_MWH]}, "EUR"),
        ({"$/MWh": PER_MWH}, None),
    ],
)
def test_the_currency_that_a_file_states(columns, currency):
    assert read_prices(frame(time=HOURS, **columns)).currency == currency


def test_two_currencies_are_not_mixed():
    with refused("EUR", "SEK", "one currency"):
        read_prices(frame(time=HOURS, **{"buy EUR/MWh": PER_MWH, "sell SEK/MWh": PER_MWH}))


DAY, HOUR = HOURS.strftime("%m/%d/%Y"), HOURS.hour + 1


@pytest.mark.parametrize(
    "times",
    [
        {"Date (HE)": DAY + [f" {hour:02}" for hour in HOUR]},
        {"Date": DAY, "HE": [f"HE{hour:02}" for hour in HOUR]},
        {"Date": DAY, "時刻": HOUR},
        {"Date": DAY, "Hour": HOUR, "Hour 1 predispatch": PER_MWH[::-1]},
        {"a": HOURS.year, "b": HOURS.month, "c": HOURS.day, "d": HOUR},
        {"Stamp": HOURS.strftime("%Y%m%d:%H")},
        {"Stamp": HOURS, "OPR_HR": HOUR, "PTID": 61757, "PriceArea": 2},
        {"Date": DAY, "Hours": [f"{hour - 1:02}Ê-Ê{hour % 24:02}" for hour in HOUR]},
    ],
    ids=" ".join,
)
def test_hours_by_number_and_identifiers_are_no_price(write, times):
    prices = read_prices(write(csv(frame(**times, x=PER_MWH))), unit="MWh")
    assert prices.dates[0] == DATES[0].to_datetime64()
    np.testing.assert_allclose(prices.price, PER_KWH)


@pytest.mark.parametrize("parts", [[1, 2], [0, 30], [30, 60]])
def test_a_time_in_three_columns(write, parts):
    price = np.arange(len(TIMES)) % 97 / 100
    table = frame(Date=TIMES.date, Hour=TIMES.hour + 1, Interval=np.tile(parts, len(HOURS)), price=price)
    np.testing.assert_allclose(read_prices(write(csv(table))).price.ravel(), price)
    renamed = write(csv(table, header=["a", "b", "c", "price"]))
    with refused("tariff.time=A+B+C"):
        read_prices(renamed)
    np.testing.assert_allclose(read_prices(renamed, time="a+b+c").price.ravel(), price)


def test_the_repeated_hour_in_two_columns(write):
    table = pd.DataFrame(PER_MWH.reshape(-1, 24), columns=[f"Hour {n}" for n in range(1, 25)])
    table = table.rename(columns={"Hour 3": "Hour 3A"}).set_index(pd.date_range("2021-10-25", periods=14))
    table.insert(3, "Hour 3B", np.where(table.index.day == 31, table["Hour 3A"] + 20, np.nan))
    expected = PER_KWH.copy()
    expected[6, 2] += 0.01
    np.testing.assert_allclose(read_prices(write(table.to_csv()), unit="MWh").price, expected)


@pytest.mark.parametrize("labels", [{"n": HOUR}, {"node": 61757}])
def test_a_label_is_no_price_even_if_named(labels):
    for options in ({}, {"price": 2}):
        with refused("say which column is which", "a label"):
            read_prices(frame(time=HOURS, **labels), unit="MWh", **options)


def test_a_price_among_its_components():
    parts = {"energy price": PER_MWH - 3, "congestion price": 2.5, "loss price": 0.5, "total price": PER_MWH}
    np.testing.assert_allclose(read_prices(frame(time=HOURS, **parts), unit="MWh").price, PER_KWH)
    difference = read_prices(frame(time=HOURS, **parts), unit="MWh", price="total_price-loss_price")
    np.testing.assert_allclose(difference.price, PER_KWH - 0.0005)


@pytest.mark.parametrize("name", ["Ár (fillér/kWh)", "price_bani_per_kwh"])
def test_money_that_may_be_hundredths_is_asked_for(name):
    with refused("a currency or its hundredths"):
        read_prices(frame(time=HOURS, **{name: PER_MWH / 10}))


def test_the_site_s_zone_reaches_a_table_of_prices_and_no_other_tariff(write):
    path = write(csv(frame(**{"Start (CET)": HOURS - pd.Timedelta("1h"), "EUR/MWh": PER_MWH})))
    tariff = Tariff.from_file(path, site_timezone="Europe/Helsinki")
    np.testing.assert_allclose(tariff._series.price, PER_KWH)
    assert (
        Tariff.from_file(write("price: 0.2", "a.yaml"), site_timezone="Europe/Helsinki").rates[0].price == 0.2
    )


def test_a_row_of_totals_under_a_time_in_three_columns(write):
    table = frame(
        Date=TIMES.date, Hour=TIMES.hour + 1, Interval=TIMES.minute // 30 + 1, price=TIMES.minute / 100
    )
    prices = read_prices(write(csv(table) + "Total,8400,1008,100.8\n"))
    np.testing.assert_allclose(prices.price.ravel(), table.price)


def test_zones_by_name_beside_their_numbers():
    zones = [
        frame(time=HOURS, Name=name, PTID=n, **{"LBMP ($/MWHr)": PER_MWH + n})
        for n, name in enumerate("AB", 7)
    ]
    with refused("several columns that may be the price", "'A', 'B'"):
        read_prices(pd.concat(zones))
    for options in ({"meter": "B"}, {"price": "B"}):
        np.testing.assert_allclose(read_prices(pd.concat(zones), **options).price, PER_KWH + 0.008)

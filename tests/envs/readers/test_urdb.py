"""URDB records and tariffs in YAML, all made up."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from longcycle.envs import InputError, Tariff
from longcycle.envs._model import cover
from longcycle.envs._readers.tariffs.urdb import terms_of_record
from longcycle.envs._readers.tariffs.urdb_record import Fields

DAY = [0] * 8 + [1] * 4 + [2] * 6 + [1] * 3 + [0] * 3
RECORD = {
    "name": "Général",
    "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.15, "adj": 0.05}], [{"rate": 0.3}]],
    "energyweekdayschedule": [DAY] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "demandratestructure": [[{"rate": 0}], [{"rate": 5}], [{"rate": 20}]],
    "demandweekdayschedule": [DAY] * 12,
    "demandweekendschedule": [[0] * 24] * 12,
    "flatdemandstructure": [[{"rate": 10}], [{"rate": 10}]],
    "flatdemandmonths": [0] * 6 + [1] * 6,
    "fixedchargefirstmeter": 12,
    "fixedchargeunits": "$/day",
}


@pytest.fixture
def read(write):
    return lambda changes=None, **options: Tariff.from_file(
        write(json.dumps(RECORD | (changes or {})), "rate.json"), **options
    )


def warnings(tariff):
    return " ".join(note for note in tariff.notes if note.startswith("Warning: "))


def test_periods_become_few_charges(read):
    tariff = read()
    whole, split, noon = tariff.demand_charges
    assert (whole.price_per_kw, cover(whole).all()) == (10, True)
    assert (split.price_per_kw, split.hours, [window.hours for window in split.also]) == (
        5,
        (8, 12),
        [(18, 21)],
    )
    assert (noon.price_per_kw, noon.hours, len(noon.weekdays)) == (20, (12, 18), 5)
    assert {rate.price for rate in tariff.rates} == {0.1, 0.2, 0.3}
    assert (tariff.fixed_per_month, warnings(tariff)) == (365, "")


def test_periods_of_one_price_in_one_month_keep_their_own_peaks(read):
    assert (
        len(read({"demandratestructure": [[{"rate": 0}], [{"rate": 5}], [{"rate": 5}]]}).demand_charges) == 3
    )


@settings(max_examples=15, deadline=None)
@given(arrays(int, (2, 12, 24), elements=st.integers(0, 2)))
def test_any_schedule_is_covered_exactly(schedule):
    names = [f"{kind}{days}schedule" for kind in ("energy", "demand") for days in ("weekday", "weekend")]
    record = RECORD | dict(zip(names, [*schedule.tolist()] * 2, strict=True)) | {"flatdemandstructure": None}
    tariff = Tariff(**terms_of_record(Fields(record), {}))
    period = schedule[[0] * 5 + [1] * 2].transpose(1, 0, 2).repeat(2, axis=2)
    assert sum(rate.price * cover(rate, 48) for rate in tariff.rates) == pytest.approx(
        np.array([0.1, 0.2, 0.3])[period]
    )
    demand = sum(charge.price_per_kw * cover(charge, 48) for charge in tariff.demand_charges)
    assert (demand == np.array([0, 5, 20])[period]).all()


def bulk(record):
    """As the database's bulk download spells it."""
    spelled = {}
    for key, value in record.items():
        if key.endswith("structure"):
            value = [{key.replace("structure", "Tiers"): tiers} for tiers in value]
        spelled[
            key.replace("structure", "Strux").replace("schedule", "Sched").replace("name", "rateName")
        ] = value
    return spelled


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (json.dumps({"items": [RECORD]}), "rate.json"),
        (json.dumps([RECORD]), "RATE.JSON"),
        (json.dumps(json.dumps({"items": [RECORD]})), "rate.json"),
        (json.dumps({"ElectricTariff": {"urdb_response": RECORD}}), "rate.json"),
        (json.dumps({key.upper(): value for key, value in RECORD.items()}), "rate.json"),
        (json.dumps(bulk(RECORD)), "rate.json"),
        (json.dumps(RECORD | {"flatdemandmonths": [0.0] * 6 + ["1"] * 6}), "rate.json"),
        (json.dumps(RECORD).replace(": ", ":\u00a0"), "rate.yaml"),
        (json.dumps(RECORD).encode("utf-16"), "rate.txt"),
        (json.dumps(RECORD, ensure_ascii=False).encode("cp1252"), "rate.json"),
        (json.dumps(RECORD).encode("utf-8-sig"), "rate.json"),
    ],
    ids=lambda value: value if len(value) < 10 else "",
)
def test_every_wrapping_gives_the_same_tariff(read, write, content, name):
    assert asdict(Tariff.from_file(write(content, name))) == asdict(read())


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"aFieldOfTomorrow": 3}, "afieldoftomorrow"),
        ({"demandReactPwrCharge": 0.25}, "demandreactivepowercharge"),
        ({"coincidentratestructure": [[{"rate": 4}]]}, "coincidentratestructure"),
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage"),
        ({"flatdemandstructure": [[{"rate": 1, "levy": 2}]] * 2}, "flatdemandstructure[0].levy"),
        ({"mincharge": 900, "minchargeunits": "$/year"}, "900 a year"),
        ({"fixedmonthlycharge": 7}, "fixedmonthlycharge"),
        ({"FixedChargeFirstMeter": 13}, "a second time"),
        ({"flatdemandstructure": [[{"rate": None, "adj": 2}]] * 2}, "[0][0] has no rate"),
        ({"demandwindow": 5}, "demandwindow"),
        ({"flatdemandunit": "kVA"}, "kVA"),
        ({"demandrateunit": "kW daily"}, "by the day"),
        ({"flatdemandstructure": [[{"rate": -1}]] * 2}, "credit"),
        ({"energyratestructure": None}, "energy is free"),
        ({"dgrules": "Net Metering"}, "tariff.net_metering=true"),
        ({"dgrules": "Buy All Sell All"}, "tariff.export_price"),
    ],
)
def test_what_is_not_billed_is_named(read, changes, named):
    assert named in warnings(read(changes))


def test_empty_and_harmless_fields_raise_no_warning(read):
    changes = {"demandratchetpercentage": [0] * 12, "peakkwcapacitymin": 20, "demandwindow": 30, "uri": "x"}
    tariff = read(changes | {"description": "Minimum charge\nof $1000"})
    assert not warnings(tariff)
    assert "Minimum charge of $1000" in tariff.notes[-1]


def test_tiers_fuel_ratchets_and_units_are_billed(read):
    tiers = [{"rate": "0.2", "max": 10, "unit": "kWh daily"}, {"rate": 0.1, "max": 1e9}]
    tariff = read(
        {
            "energyratestructure": [tiers] * 3,
            "fueladjustmentsmonthly": [0.01] * 11 + [0.03],
            "flatdemandstructure": [[{"rate": 7.457, "max": 100}, {"rate": 0}]] * 2,
            "flatdemandunit": "hp",
            "lookbackpercent": 0.8,
            "lookbackmonths": [month in (7, 8) for month in range(1, 13)],
            "mincharge": 24,
            "minchargeunits": "$/day",
        }
    )
    rates = [(rate.price, rate.tiers, rate.tier_unit, len(rate.months)) for rate in tariff.rates]
    assert rates == [(0.21, ((10, 0.11),), "kWh/day", 11), (0.23, ((10, 0.13),), "kWh/day", 1)]
    charge = tariff.demand_charges[0]
    assert (charge.price_per_kw, *charge.tiers[0]) == pytest.approx((10, 74.57, 0))
    assert (charge.ratchet, charge.ratchet_months, tariff.demand_charges[1].ratchet) == (0.8, (7, 8), 0)
    assert (tariff.minimum_per_month, warnings(tariff)) == (730, "")


def test_the_user_settles_what_export_earns(read):
    sells = {"energyratestructure": [[{"rate": 0.1, "sell": 0.04}]] * 3, "dgrules": "Net Metering"}
    assert read(sells).rates[0].export_price == 0.04
    for options in ({"net_metering": True}, {"export_price": 0.02}):
        tariff = read(sells, **options)
        assert (tariff.rates[0].export_price, warnings(tariff)) == (None, "")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"energyweekdayschedule": [DAY] * 11}, "energyweekdayschedule is not a list of 12"),
        ({"demandweekendschedule": None}, "demandweekendschedule is missing"),
        ({"flatdemandmonths": [2] * 12}, "flatdemandmonths is 2"),
        ({"energyratestructure": [[{"rate": "dear"}]]}, r"energyratestructure\[0\]\[0\].rate"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, r"\[0\]\[0\].max"),
        ({"energyratestructure": [[0.1]]}, "write a tier as"),
        ({"fixedchargeunits": "$/week"}, "fixedchargeunit"),
    ],
)
def test_a_broken_record_is_refused_by_its_field(read, changes, cause):
    with pytest.raises(InputError, match=f"tariff.path: in .*rate.json, .*{cause}"):
        read(changes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps([RECORD, RECORD]), "holds 2 URDB records"),
        ('{"items": []}', "has no rates"),
        ('{\n"items": [', "not valid JSON at line 2"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=range(4),
)
def test_a_file_without_one_record_is_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        Tariff.from_file(write(content, "rate.json"))


TERMS = """currency: € # été
price: 0.2
demand_charges:
  - {price_per_kw: 6, hours: [08:30, 12:00], also: [{hours: [17:30, 21:00]}], ratchet: 0.5}
fixed_per_month: 45
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_yaml_has_the_same_terms_and_arguments_replace_them(write, encoding):
    tariff = Tariff.from_file(
        write(TERMS.encode(encoding), "t.yaml"), fixed_per_month=0, rates=[{"price": 1}]
    )
    (charge,) = tariff.demand_charges
    assert (charge.hours, charge.also[0].hours, charge.ratchet) == ((8.5, 12), (17.5, 21), 0.5)
    assert (tariff.currency, tariff.fixed_per_month, tariff.rates[0].price) == ("€", 0, 1)


def test_a_table_of_prices_takes_terms_and_gives_its_currency(write):
    path = write(
        "time,price EUR/MWh\n" + "".join(f"{hour:02}:00,{hour + 50}\n" for hour in range(24)), "p.csv"
    )
    tariff = Tariff.from_file(path, demand_charges=[{"price_per_kw": 12}], escalation=0.02)
    assert (tariff.currency, tariff.demand_charges[0].price_per_kw, tariff.escalation) == ("EUR", 12, 0.02)
    assert Tariff.from_file(path, currency="CHF").currency == "CHF"
    with pytest.raises(InputError, match=r"tariff\.rates is not a setting"):
        Tariff.from_file(path, rates=[{"price": 1}])


@pytest.mark.parametrize(("window", "minutes"), [(None, 15), (0, 15), (15, 15), ("30", 30), (60, 60)])
def test_the_demand_window_reaches_the_tariff(read, window, minutes):
    tariff = read({"demandwindow": window})
    assert (tariff.demand_minutes, warnings(tariff)) == (minutes, "")


def test_a_record_that_bills_no_peak_has_no_demand_window(read):
    assert read({"demandratestructure": None, "flatdemandstructure": None}).demand_minutes is None


def test_yaml_may_quote_its_numbers(write):
    text = """
    export_price: '0.06'
    currency: '978'
    demand_minutes: "15"
    rates: [{price: '.2', hours: ['7', '17:15']}, {price: '1e-1', hours: [17:15, 7]}]
    demand_charges: [{price_per_kw: '9', months: ['1', '2']}]
    """
    tariff = Tariff.from_file(write(text, "tariff.yaml"))
    assert (tariff.export_price, tariff.currency, tariff.demand_minutes) == (0.06, "978", 15)
    assert [(rate.price, rate.hours) for rate in tariff.rates] == [(0.2, (7, 17.25)), (0.1, (17.25, 7))]
    assert tariff.demand_charges[0].months == (1, 2)

"""A file is read rightly, or its owner is asked. Whoever pastes an offer ends at the right result."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from envs.readers import awkward, samples
from envs.readers.awkward import Case, columns
from envs.readers.samples import EXPORT, IMPORT, LOAD, PV, TIMES, csv, frame, noted, refused
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from longcycle.envs import InputError, read_meter
from longcycle.envs._readers import read_prices
from longcycle.envs._readers.offers import spelled

SETTING = r"""(?:'(?:site|tariff)\.\w+=".*?"'|(?:site|tariff)\.\w+=[^\s,]+)"""
CASES = awkward.CASES | {
    layout.__name__: lambda layout=layout, right=right: Case(layout(), *right)
    for layouts, right in (
        (samples.WITH_SOLAR, (LOAD, PV)),
        (samples.LOAD_ONLY, (LOAD, 0)),
        (samples.IMPORT_AND_EXPORT, (IMPORT, EXPORT)),
    )
    for layout in layouts
}


def pasted(text):
    """The options that a shell and then Hydra make of `text`."""
    overrides = OverridesParser.create().parse_overrides(shlex.split(text))
    return {o.key_or_group.split(".")[1]: OmegaConf.create({"v": o.value()}).v for o in overrides}


def following_offers(path, options, read=read_meter):
    for _ in range(5):
        try:
            return read(path, **options)
        except InputError as error:
            first = re.search(rf": set ({SETTING}(?: {SETTING})*)", str(error))
            assert first, error
            options = options | pasted(first[1])
    raise AssertionError(f"the offers do not end: {options}")


@pytest.mark.parametrize("name", CASES)
def test_the_first_offers_lead_to_the_right_result(write, name):
    case = CASES[name]()
    options = (case.given or {}) | ({"pv_path": write(case.solar, "solar.csv")} if case.solar else {})
    if case.answer:
        with refused("say which column is which", "Mean day", "site.load=COLUMN"):
            read_meter(write(case.text), **options)
    site = following_offers(write(case.text), options | (case.answer or {}))
    assert site.dates[0] == np.datetime64(samples.START)
    np.testing.assert_allclose(site.load, case.load, atol=1e-6)
    np.testing.assert_allclose(site.pv, case.pv, atol=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        frame(time=TIMES, price=LOAD * 10),
        frame(time=TIMES, price=LOAD),
        frame(time=TIMES, area=10001, n=TIMES.hour + 1, **{"Spot, [DE]": LOAD / 100}),
    ],
    ids=["per MWh", "in cents", "beside labels"],
)
def test_the_first_offers_lead_to_the_right_prices(table):
    np.testing.assert_allclose(following_offers(table, {}, read_prices).price, LOAD / 100)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.text("aé1._,+-[]() '\"\\${}=*:", min_size=1, max_size=8)
    | st.sampled_from(["null", "1e3", "007", "Inf"])
)
def test_any_name_survives_the_shell_and_hydra(name):
    assert str(pasted(spelled("site.load", name))["load"]) == name


def test_an_offer_that_cannot_work_is_not_made():
    parts = [
        frame(time=TIMES, meter=name, kwh=LOAD)[:rows] for name, rows in (("A", 600), ("B", 600), ("C", 20))
    ]
    with pytest.raises(InputError, match=r"site.meter=A, or site.meter=B$"):
        read_meter(pd.concat(parts))


def test_if_no_offer_works_the_refusal_names_what_lies_behind(read):
    with refused("does not give the unit", "no whole day"):
        read(csv(frame(time=TIMES, usage=LOAD)[:30]))


@pytest.mark.parametrize(("column", "declined"), [(PV, "pv"), (EXPORT, "pv"), (EXPORT, "grid_export")])
def test_what_looks_like_solar_stops_the_read_until_it_is_declined(read, column, declined):
    load = LOAD if column is PV else IMPORT
    text = columns(usage_kwh=load, x7=column)
    with refused("'x7'", "may be the solar output"):
        read(text, load="usage_kwh")
    samples.assert_is_sample(read(text, load="usage_kwh", **{declined: "none"}), load, 0)


def test_a_whole_load_beside_an_export_is_not_taken_for_the_import(read):
    text = columns(usage_kwh=LOAD, export_kwh=EXPORT)
    with refused("goes on while 'export_kwh' exports", "none says that there is none"):
        read(text)
    samples.assert_is_sample(read(text, grid_export="none"), pv=0)


def test_a_register_that_the_user_leaves_out_is_pointed_out(read):
    text = columns(load_day_kwh=LOAD.ravel() * awkward.BY_DAY, load_night_kwh=LOAD.ravel() * ~awkward.BY_DAY)
    assert noted(read(text, load="load_day"), "Warning: 'load_night_kwh' was not used")


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    drawn=st.sampled_from(["Import kWh", "Usage kWh", "kWh", "Pobór kWh", "A+ kWh"]),
    sent=st.sampled_from(["Export kWh", "Oddanie kWh", "Export tariff 1 kWh", "2.8.0 kWh"]),
    named=st.sampled_from([None, "load", "grid_import"]),
    as_rows=st.booleans(),
    order=st.sampled_from([1, -1]),
)
def test_export_is_never_lost(drawn, sent, named, as_rows, order):
    table = frame(time=TIMES, **dict([(drawn, IMPORT), (sent, EXPORT)][::order]))
    if as_rows:
        table = table.melt("time", var_name="what", value_name="value")
    options = {named: drawn} if named else {}
    if sent.startswith("Oddanie"):  # an unknown name
        with refused("Oddanie", "follows the sun"):
            read_meter(table, **options)
        options["grid_export"] = sent
    site = following_offers(table, options)
    np.testing.assert_allclose(site.net_load, IMPORT - EXPORT)

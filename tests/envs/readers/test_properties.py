import numpy as np
import pandas as pd
import pytest
from envs.readers import samples
from envs.readers.samples import LOAD, PV, csv, frame, tidy_frame
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from longcycle.envs import InputError, read_meter

quick = settings(
    max_examples=50, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
PER_KW = {"W": 1000, "kW": 1, "MW": 0.001}


@quick
@given(
    start=st.dates(pd.Timestamp("1995-01-01").date(), pd.Timestamp("2040-01-01").date()),
    minutes=st.sampled_from([5, 10, 15, 20, 30, 60]),
    unit=st.sampled_from(list(PER_KW)),
    meaning=st.sampled_from(["power", "energy", "counter"]),
    spelling=st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M %p"]),
    marks=st.sampled_from([",.", ";,", "\t."]),
    ends=st.booleans(),
    order=st.sampled_from([1, -1]),
)
def test_any_record_of_the_same_power_reads_alike(
    read, start, minutes, unit, meaning, spelling, marks, ends, order
):
    kw = np.random.default_rng(start.toordinal()).uniform(1, 500, 3 * 24)
    values = np.repeat(kw, 60 // minutes) * PER_KW[unit] * (1 if meaning == "power" else minutes / 60)
    edges = pd.date_range(start, periods=len(values) + 1, freq=f"{minutes}min")
    times = edges[1:] if ends else edges[:-1]
    if meaning == "counter":
        times, values = edges, np.cumsum([0, *values])
    name = f"Load ({unit}{'' if meaning == 'power' else 'h'})"
    site = read(
        csv(frame(time=times.strftime(spelling), **{name: values})[::order], sep=marks[0], decimal=marks[1])
    )
    assert site.dates[0] == np.datetime64(start)
    np.testing.assert_allclose(site.load.ravel(), np.repeat(kw, 2) / 2)


def test_the_step_changes_neither_energy_nor_bill():
    load, pv = LOAD[:, ::2].ravel(), PV[:, ::2].ravel()  # kW in each hour
    hourly_price = np.repeat([0.0255, 0.0644, 0.2485, 0.0255], [7, 10, 5, 2])
    bill = np.maximum(load - pv, 0) @ np.tile(hourly_price, samples.DAYS)
    for per_hour in (4, 2, 1):
        times = pd.date_range(samples.START, periods=len(load) * per_hour, freq=f"{60 // per_hour}min")
        site = read_meter(frame(time=times, load_kw=load.repeat(per_hour), pv_kw=pv.repeat(per_hour)))
        assert (site.load.sum(), site.pv.sum()) == pytest.approx((load.sum(), pv.sum()))
        assert (np.maximum(site.net_load, 0) @ hourly_price.repeat(2)).sum() == pytest.approx(bill)


@quick
@given(st.lists(st.tuples(st.integers(0, LOAD.size - 1), st.integers(1, 12)), min_size=1, max_size=6))
def test_gaps_never_move_the_other_readings(gaps):
    missing = np.zeros(LOAD.size, bool)
    for first, length in gaps:
        missing[first : first + length] = True
    site = read_meter(tidy_frame()[~missing], pv="none")
    days = (site.dates - np.datetime64(samples.START)).astype(int)
    missing = missing.reshape(LOAD.shape)
    assert set(np.flatnonzero(~missing.any(axis=1))) <= set(days)
    np.testing.assert_allclose(site.load[~missing[days]], LOAD[days][~missing[days]])
    assert any("filled" in note or "dropped" in note for note in site.notes)


LAYOUTS = [
    layout().encode() for layout in (samples.tidy, samples.ausgrid, samples.nem12, samples.green_button)
]
DAMAGE = st.binary(max_size=4) | st.text('0123456789,;:.-/"\n e', max_size=6).map(str.encode)


@settings(quick, max_examples=100)
@given(
    st.sampled_from(LAYOUTS), st.lists(st.tuples(st.integers(0, 600), st.integers(0, 30), DAMAGE), max_size=4)
)
def test_damage_gives_a_site_or_one_line(read, content, edits):
    for place, length, inserted in edits:
        content = content[:place] + inserted + content[place + length :]
    try:
        lines = read(content).notes
    except InputError as error:
        lines = str(error).split("\n  ")
    assert all(line.isprintable() for line in lines)

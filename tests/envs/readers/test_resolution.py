"""Steps of 15, 30 and 60 minutes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from longcycle.envs import InputError, read_meter
from longcycle.envs._readers import read_prices, read_record


def rows(minutes, start="2024-01-01", days=3, seed=0, zone=None):
    times = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min", tz=zone)
    return pd.DataFrame({"time": times, "load kW": np.random.default_rng(seed).uniform(1, 9, len(times))})


@pytest.mark.parametrize(
    ("minutes", "finest"), [(1, 15), (5, 15), (10, 15), (15, 15), (20, 30), (30, 30), (60, 60)]
)
def test_each_step_holds_the_energy_of_its_minutes(minutes, finest):
    frame = rows(minutes)
    record, by_minute = read_record(frame), frame["load kW"].to_numpy().repeat(minutes) / 60
    assert record.finest_minutes == finest
    for step in (15, 30, 60):
        assert record.site(step).load == pytest.approx(by_minute.reshape(3, -1, step).sum(axis=2))
    spread = any("spread evenly" in note for note in read_meter(frame, resolution=15).notes)
    assert spread == (minutes > 15)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from([5, 15, 30, 60]),
    st.sampled_from(["2024-03-29", "2024-10-25"]),
    st.integers(0, 999),
    st.booleans(),
)
def test_the_steps_agree_through_clock_changes_and_gaps(minutes, start, seed, with_offsets):
    frame = rows(minutes, start, 6, seed, "Europe/Paris")
    if not with_offsets:
        frame["time"] = frame["time"].dt.tz_localize(None)
    record = read_record(frame.drop(np.random.default_rng(seed).choice(len(frame), 4)))
    fine = record.site(15)
    for step in (30, 60):
        site = record.site(step)
        assert (site.dates == fine.dates).all()
        assert site.load == pytest.approx(fine.load.reshape(*site.load.shape, -1).sum(axis=2))


def test_the_clock_s_hours_are_repaired_by_the_quarter():
    spring, autumn = (rows(15, start, 3, zone="Europe/Paris") for start in ("2024-03-30", "2024-10-26"))
    kw = spring["load kW"].to_numpy()
    skipped = read_meter(spring, resolution=15).load[1, 7:13] * 4
    assert skipped == pytest.approx(np.linspace(kw[103], kw[104], 6))
    kw = autumn["load kW"].to_numpy()
    assert read_meter(autumn, resolution=15).load[1, 8:12] * 4 == pytest.approx(
        (kw[104:108] + kw[108:112]) / 2
    )


def test_the_peak_is_that_of_the_step():
    frame = rows(15)
    frame.loc[frame.time == "2024-01-02 13:45", "load kW"] = 40
    assert (
        "Peak: load 40.000 kW, in the quarter hour from 2024-01-02 13:45."
        in read_meter(frame, resolution=15).notes
    )


@pytest.mark.parametrize("resolution", [20, 0, "fine", True])
def test_other_steps_are_refused(resolution):
    with pytest.raises(InputError, match="15, 30 or 60"):
        read_meter(rows(15), resolution=resolution)


@pytest.mark.parametrize(("minutes", "steps"), [(5, 96), (15, 96), (30, 48), (60, 24)])
def test_prices_keep_their_own_step(minutes, steps):
    frame = rows(minutes).rename(columns={"load kW": "price per kWh"})
    expected = frame["price per kWh"].to_numpy().reshape(3, steps, -1).mean(axis=2)
    assert read_prices(frame).price == pytest.approx(expected)

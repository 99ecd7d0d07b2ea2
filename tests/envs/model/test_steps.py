"""Steps of 15, 30 and 60 minutes describe one model."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from longcycle.envs import DemandCharge, InputError, Problem, Rate, Scenarios, Site, Tariff
from longcycle.envs._model import derived, tariff_minutes

QUARTERS = Site(np.random.default_rng(0).uniform(0, 30, (28, 96)), np.full((28, 96), 2.0))
LATE = Tariff([Rate(0.1, (0, 17.25)), Rate(0.5, (17.25, 24))])


@given(st.sampled_from([15, 30, 60]), st.sampled_from([15, 30, 60]))
@settings(derandomize=True, deadline=None)
def test_resampling_keeps_each_hours_energy(first, second):
    site = QUARTERS.resampled(first).resampled(second)
    assert (site.step_minutes, site.steps * site.step_hours) == (second, 24)
    hourly = site.net_load.reshape(28, 24, -1).sum(axis=2)
    np.testing.assert_allclose(hourly, QUARTERS.net_load.reshape(28, 24, 4).sum(axis=2))


@pytest.mark.parametrize(("minutes", "price"), [(15, 0.1), (30, 0.3), (60, 0.4)])
def test_a_step_in_which_the_price_changes_has_the_mean_price(minutes, price):
    prices = derived(Problem(QUARTERS.resampled(minutes), tariff=LATE, days=7)).prices
    assert prices.price[0, 17 * 60 // minutes] == pytest.approx(price)


def test_a_tariff_says_which_step_it_needs():
    peak = Tariff(demand_charges=[DemandCharge(10, (8.5, 12))])
    assert [tariff_minutes(tariff) for tariff in (Tariff(), peak, LATE)] == [60, 30, 15]
    assert tariff_minutes(replace(peak, demand_minutes=15)) == 15
    assert tariff_minutes(Tariff(demand_minutes=15)) == 60  # there is no demand to meter
    with pytest.raises(InputError, match=r"demand_charges\[0\] begins or ends inside a step.*of 30 minutes"):
        Problem(QUARTERS.resampled(60), tariff=peak)


@pytest.mark.parametrize(
    "make", [lambda: Site(np.ones((7, 72))), lambda: QUARTERS.resampled(20), lambda: Tariff(demand_minutes=5)]
)
def test_other_steps_are_refused(make):
    with pytest.raises(InputError, match=r"24 or 96 columns|15, 30 or 60"):
        make()


@pytest.mark.parametrize("kind", ["true", "white_noise"])
def test_a_seed_gives_the_same_quotes_and_weeks_at_any_step(kind):
    fine, coarse = (Scenarios(Problem(QUARTERS.resampled(m), days=40), kind, 3)[1] for m in (15, 60))
    np.testing.assert_array_equal(fine.battery_price, coarse.battery_price)
    same_loads = np.allclose(fine.net_load.reshape(40, 24, 4).sum(axis=2), coarse.net_load)
    assert same_loads == (kind == "true")


def test_white_noise_quarter_hours_are_independent_of_each_other_and_of_the_next_days():
    ramp = Site(np.arange(364.0)[:, None] % 7 * np.ones(96))  # a shared draw would give equal loads
    loads = Scenarios(Problem(ramp, days=3000), "white_noise")[0].net_load
    correlation = np.corrcoef(np.c_[loads[:-1], loads[1:]].T)
    assert np.abs(correlation - np.eye(192)).max() < 0.1

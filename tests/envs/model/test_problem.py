import copy
import pickle

import numpy as np
import pytest

from longcycle.envs import (
    Battery,
    BatteryPrice,
    BatteryVectorEnv,
    InputError,
    Problem,
    Rate,
    Scenarios,
    Site,
    Tariff,
)
from longcycle.envs._model import derived, sizes_for


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: Battery(charge_efficiency=1.2), "battery.charge_efficiency"),
        (lambda: Battery(sizes_kwh=[]), "battery.sizes_kwh"),
        (lambda: Battery(sizes_kwh=range(1, 1001)), "1,000 sizes: give at most"),
        (lambda: BatteryVectorEnv(10**9), "num_envs"),
        (lambda: Battery(sizes_kwh=[100, -1]), "battery.sizes_kwh"),
        (lambda: Battery(c_rate=float("nan")), "battery.c_rate"),
        (lambda: Battery(fixed_cost="5"), "battery.fixed_cost"),
        (lambda: BatteryPrice(per_kwh=[300, 200], years=[0]), "battery_price.years"),
        (lambda: Tariff([Rate(0.1, (0, 12))]), "tariff.rates has no price at 12:00"),
        (lambda: Tariff([Rate(0.1), Rate(0.2, (17, 18))]), "tariff.rates overlap at 17:00"),
        (lambda: Tariff([{"price": 0.1, "hour": (0, 24)}]), "tariff.rates"),
        (lambda: Problem(days=0), "days"),
        (lambda: Problem(days=1.5), "days"),
        (lambda: Problem(holdout=0.001), "scenarios.holdout"),
        (lambda: Problem(site="office"), "site"),
        (lambda: Problem(site=Site(np.ones((6, 48)))), "whole week"),
        (lambda: Site(np.ones((7, 25))), "site.load"),
        (lambda: Site(np.ones((7, 48)), dates=["Monday"] * 7), "site.dates"),
        (lambda: Scenarios("office"), "give a longcycle.envs.Problem"),
    ],
)
def test_an_impossible_setting_is_named_in_one_line(make, key):
    with pytest.raises(InputError, match=key) as caught:
        make()
    assert "\n" not in str(caught.value)


def test_weekday_and_monthly_rates_stay_in_place_for_twenty_years():
    workdays = ("mon", "tue", "wed", "thu", "fri")
    rates = [
        Rate(1, weekdays=("sat", "sun")),
        Rate(2, weekdays=workdays, months=range(1, 12)),
        Rate(3, (22.5, 7), workdays, [12], export_price=0.5),
        Rate(4, (7, 22.5), workdays, [12]),
    ]
    price, export_price, row = derived(Problem(tariff=Tariff(rates, export_price=0.1))).prices
    day = np.arange(7300)
    for step, in_december in ((13, 3), (14, 4), (44, 4), (45, 3)):
        expected = np.where(day % 7 >= 5, 1, np.where(day % 365 >= 334, in_december, 2))
        assert (price[row, step] == expected).all()
        assert (export_price[row, step] == np.where(expected == 3, 0.5, 0.1)).all()


def test_the_forecast_joins_its_points_and_then_holds():
    forecast = BatteryPrice(per_kwh=[300, 100], years=[0, 2]).forecast(1000)
    assert forecast[[0, 365, 730, 999]] == pytest.approx([300, 200, 100, 100])


def test_sizes_follow_the_load_or_the_reusable_surplus():
    load = np.full((7, 48), 300 / 48)
    assert sizes_for(Site(load))[::14] == (10, 150)
    pv = np.zeros((7, 48))
    pv[:, 20:28] = 100  # the other 40 half hours can reuse 250 kWh a day
    assert sizes_for(Site(load, pv))[-1] >= 250 / 0.8


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from arrays_in(part)


@pytest.mark.parametrize("twin", [lambda p: p, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_nothing_derived_from_a_problem_can_be_written_to(twin):
    problem = Problem(days=14)
    assert derived(problem).digest
    arrays = derived(twin(problem))
    values = tuple(getattr(arrays, name) for name in dir(arrays) if not name.startswith("_"))
    found = list(arrays_in(values))
    assert len(found) > 12
    assert not any(array.flags.writeable for array in found)
    with pytest.raises(AttributeError):
        arrays.discounts = np.ones(15)

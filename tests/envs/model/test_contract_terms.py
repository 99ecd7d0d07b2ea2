"""Fees, VAT, price years, true-ups, tiers in blocks, the rules on charging and the reserve, each by hand."""

import json
from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from longcycle.envs import Battery, Connection, DemandCharge, InputError, Problem, Rate, Scenario, Tariff
from longcycle.envs._gym.plain_problem import plain_problem, problem_from
from longcycle.envs._model import MONTH_DAYS, State, advance, derived, price_years
from longcycle.experiments import evaluate
from longcycle.policies import no_battery


def monthly(tariff, kwh_by_month, **more):
    """The bills of months from January, each of which takes so many kWh in its first step."""
    lengths = np.resize(MONTH_DAYS, len(kwh_by_month))
    firsts, net_load = np.cumsum(lengths) - lengths, np.zeros((lengths.sum(), 48))
    net_load[firsts, 0] = kwh_by_month
    return np.add.reduceat(daily(tariff, net_load, **more), firsts)


def daily(tariff, net_load, **more):
    problem = Problem(tariff=tariff, days=len(net_load), discount_rate=0, **more)
    return evaluate(no_battery(problem), problem, Scenario(net_load, np.ones(len(net_load)))).daily["cost"]


def table(first, days, price, name="spot (EUR/kWh)", freq="h"):
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq=freq, inclusive="left")
    return pd.DataFrame({"time": times, name: price(times) if callable(price) else price})


def by_day(tariff, days):
    prices = derived(Problem(tariff=tariff, days=days)).prices
    return prices.price[prices.row], prices.export_price[prices.row]


def test_vat_falls_on_all_but_export():
    rate = Rate(0.2, tiers=[{"above": 60, "price": 0.3}])
    terms = {"demand_charges": [DemandCharge(2)], "fixed_per_month": 5, "minimum_per_month": 40}
    tariff = Tariff([rate], 0.08, fee=0.1, vat=0.19, export_fee=0.01, **terms)
    energy = 60 * 0.3 + 40 * 0.4
    assert monthly(tariff, [100, 1]) == pytest.approx([1.19 * (energy + 2 * 200 + 5), 1.19 * 40])
    assert monthly(replace(tariff, minimum_per_month=0), [-100]) == pytest.approx([1.19 * 5 - 7], abs=0.001)


def test_a_spot_contract_has_fees_by_the_simulated_days_own_time_and_exports_at_the_same_column():
    fee = [Rate(0.1, (6, 22)), Rate(0.02, (22, 6), months=[1]), Rate(0.04, (22, 6), months=range(2, 13))]
    spot = table("2024-01-01", 7, lambda times: 0.01 * times.hour - 0.05)
    tariff = Tariff.from_file(spot, fee=fee, vat=0.2, export_price="spot", export_fee=0.01)
    price, export_price = by_day(tariff, 40)
    assert price[[0, 0, 39], [0, 24, 0]] == pytest.approx(1.2 * np.array([-0.03, 0.17, -0.01]))
    assert export_price[39, [0, 24]] == pytest.approx([-0.06, 0.06])


@pytest.mark.parametrize(
    ("tables", "names", "levels"),
    [
        ([table("2023-01-01", 731, lambda t: t.year / 1e4)], ["2023", "2024"], [0.2023, 0.2024]),
        (
            [table("2024-01-01", 366, 0.3), table("2020-01-01", 366, 0.1, freq="30min")],
            ["2020", "2024"],
            [0.1, 0.3],
        ),
        ([table("2022-07-01", 365, 0.1), table("2023-07-01", 366, 0.3)], ["2022/23", "2023/24"], [0.1, 0.3]),
    ],
)
def test_the_simulated_years_take_the_recorded_ones_in_turn(tables, names, levels):
    tariff = Tariff.from_file(tables)
    assert by_day(tariff, 5 * 365)[0].reshape(5, -1) == pytest.approx(
        np.resize(levels, (5, 1)) * np.ones(365 * 48)
    )
    years = price_years(tariff)
    assert list(years) == names
    assert [set(by_day(own, 800)[0].ravel().round(4)) for own in years.values()] == [{x} for x in levels]


def test_a_part_of_a_year_borrows_the_seasons_that_it_lacks():
    price = by_day(Tariff.from_file(table("2023-01-01", 365 + 244, lambda t: t.year / 1e4)), 730)[0][:, 0]
    assert price[[100, 320, 365 + 100, 365 + 320]] == pytest.approx([0.2023, 0.2023, 0.2024, 0.2023])
    assert not price_years(Tariff.from_file(table("2023-01-01", 400, 0.1)))


def test_each_table_may_have_its_own_options():
    tables = [table("2020-01-01", 366, 10.0, "cents"), table("2024-01-01", 366, 300.0, "Preis")]
    tariff = Tariff.from_file(tables, unit=["ct/kWh", "MWh"], export_price=["cents", "Preis"])
    assert by_day(tariff, 730)[1][[0, 365], 0] == pytest.approx([0.1, 0.3])
    with pytest.raises(InputError, match="one for each of 2 tables"):
        Tariff.from_file(tables, unit=["MWh"])


@pytest.mark.parametrize(
    ("terms", "bills"),
    [
        ({}, [50, 0, 0, 0, 30]),
        ({"true_up_month": 3}, [50, 0, 0, 40, 60]),
        ({"true_up_month": 3, "yearly_netting": True}, [50, -50, 0, 40, 60]),
        ({"yearly_netting": True}, [50, -50, 0, 20, 60]),
        ({"yearly_netting": True, "minimum_per_month": 10}, [50, -30, 10, 10, 60]),
        ({"export_fee": 0.5}, [50, 0, 0, 10, 60]),
    ],
)
def test_credit_lasts_until_the_true_up(terms, bills):
    tariff = Tariff([Rate(1)], net_metering=True, **terms)
    assert monthly(tariff, [50, -80, 10, 40, 60]) == pytest.approx(bills)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(-90, 90), min_size=14, max_size=14), st.integers(1, 12))
def test_with_yearly_netting_each_year_pays_for_its_net_energy(kwh, month):
    paid = monthly(Tariff([Rate(1)], net_metering=True, true_up_month=month, yearly_netting=True), kwh)
    starts = [start for start in (0, month, month + 12) if start < len(kwh)]
    assert np.add.reduceat(paid, starts) == pytest.approx(np.add.reduceat(kwh, starts).clip(0), abs=1e-9)


def test_a_surplus_is_credited_through_the_same_tiers():
    tariff = Tariff([Rate(1, tiers=[{"above": 10, "price": 2}])], net_metering=True)
    assert monthly(tariff, [-30, 100]) == pytest.approx([0, 190 - 50])


def test_tiers_by_the_day_count_only_the_days_from_the_start():
    tariff = Tariff([Rate(0, tiers=[{"above": 10, "price": 1}], tier_unit="kWh/day")])
    bills = daily(tariff, np.full((11 + 28, 48), 0.5), start="2027-01-21")
    assert bills[[10, -1]] == pytest.approx([11 * 14, 28 * 14])


def urdb(tmp_path, tiers, **fields):
    (tmp_path / "rate.json").write_text(json.dumps({"energyratestructure": [tiers], **fields}))
    return Tariff.from_file(tmp_path / "rate.json")


def test_steps_of_kwh_end_with_their_block_of_kwh_per_kw(tmp_path):
    """All of a month's energy falls in one half hour, so it has 0.5 kWh per kW."""
    block = {"max": 0.2, "unit": "kWh/kW", "rate": 99}
    steps = [{"max": 30, "unit": "kWh", "rate": 5}, {"unit": "kWh", "rate": 3}]
    tariff = urdb(
        tmp_path, [block, *steps, {"max": 0.4, "unit": "kWh/kW", "rate": 2}, {"unit": "kWh/kW", "rate": 1}]
    )
    assert monthly(tariff, [100, 50]) == pytest.approx([30 * 5 + 10 * 3 + 40 * 2 + 20, 20 * 5 + 20 * 2 + 10])
    assert not [note for note in tariff.notes if "Warning" in note]
    problem = Problem(tariff=tariff, days=3)
    assert (
        derived(problem_from(json.loads(json.dumps(plain_problem(problem))))).digest
        == derived(problem).digest
    )


@pytest.mark.parametrize("per_kw", [0, 3])
def test_tiers_of_kwh_per_kw_follow_the_ratchet(tmp_path, per_kw):
    tiers = [{"max": 0.1, "unit": "kWh/kW", "rate": 1}, {"unit": "kWh/kW", "rate": 0}]
    tariff = urdb(
        tmp_path, tiers, flatdemandstructure=[[{"rate": per_kw}]], lookbackpercent=0.9, lookbackrange=11
    )
    assert monthly(tariff, [100, 50]) == pytest.approx((0.1 + per_kw) * np.array([200, 180]))


def test_a_negative_demand_price_is_a_credit(tmp_path):
    tariff = urdb(tmp_path, [{"rate": 1}], flatdemandstructure=[[{"rate": -0.1}]])
    assert monthly(tariff, [100]) == pytest.approx([100 - 20])
    assert "not planned for" in tariff.notes[-1]


@pytest.mark.parametrize(
    ("rules", "net_load", "asked", "done"),
    [
        ({"grid_charging": False}, 5, 9, 0),
        ({"grid_charging": False}, -5, 9, 5),
        ({"grid_charging": False}, 5, -9, -9),
        ({"battery_export": False}, 5, -9, -5),
        ({"battery_export": False}, -5, -9, 0),
        ({"battery_export": False}, 5, 9, 9),
    ],
)
def test_the_rules_cut_a_request_and_leave_surplus_to_be_sold(rules, net_load, asked, done):
    physics = derived(Problem(connection=Connection(**rules), days=1)).physics
    outcome = advance(physics, State(0, 0, net_load, 1.0, 0.5, 40.0, 1e6, 100.0, 1.0), asked, 0.0, None)
    grid = net_load + done
    assert (outcome.charge_kwh, outcome.energy_cost) == (done, grid * (1 if grid > 0 else 0.5))


def test_an_environment_plays_only_what_lies_above_the_reserve():
    battery = Battery([100], c_rate=4, installed_kwh=100, reserve=0.25)
    env = gymnasium.make("longcycle/Battery-v0", problem=Problem(battery=battery, days=2))
    env.reset(seed=0)
    observation, *_, info = env.step(np.array([1, -1], np.float32))
    assert (info["stored_kwh"], observation[7]) == pytest.approx((60, 1))


def test_each_option_has_its_own_digest_and_survives_a_spec():
    plain = Problem(tariff=Tariff(net_metering=True), days=3)
    terms = [
        {"true_up_month": 3},
        {"yearly_netting": True},
        {"fee": [Rate(0.1)]},
        {"vat": 0.1},
        {"export_fee": 0.01},
    ]
    problems = [plain, replace(plain, battery=Battery(reserve=0.1))]
    problems += [replace(plain, tariff=replace(plain.tariff, **own)) for own in terms]
    problems += [
        replace(plain, connection=Connection(**{rule: False})) for rule in ("grid_charging", "battery_export")
    ]
    digests = [derived(problem).digest for problem in problems]
    assert len(set(digests)) == len(problems)
    assert [
        derived(problem_from(json.loads(json.dumps(plain_problem(p))))).digest for p in problems
    ] == digests


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"vat": 19}, "tariff.vat"),
        ({"fee": [Rate(0.1, (6, 22))]}, "tariff.fee has no price at 00:00"),
        ({"fee": [Rate(0.1, export_price=1)]}, "only a price"),
        ({"true_up_month": 3}, "net_metering=true"),
        ({"net_metering": True, "true_up_month": 0}, "from 1 to 12"),
    ],
)
def test_terms_that_make_no_sense_are_refused(terms, cause):
    with pytest.raises(InputError, match=cause):
        Tariff(**terms)

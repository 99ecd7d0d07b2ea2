import pytest
from hypothesis import given
from hypothesis import strategies as st

from longcycle.envs import Battery, Connection
from longcycle.envs._model.physics import State, final_cost, physics_of
from longcycle.envs._model.physics import advance as step_function


def made(connection=None, **battery):
    return physics_of(Battery(**battery), connection or Connection(), 48)


def advance(*arguments):
    return step_function(*arguments, None)


PLAIN = made()  # at 100 kWh: 80 usable, 12.5 kWh a step


def state(step=0, net_load=10.0, stored=40.0, health=1000.0):
    return State(0, step, net_load, 0.2, 0.05, stored, health, 100.0, 300.0)


@pytest.mark.parametrize(
    ("before", "request_kwh", "charge", "stored", "cost"),
    [
        (state(), 10.0, 10.0, 40 + 9.5, 20 * 0.2),
        (state(), -9.5, -9.5, 30.0, 0.5 * 0.2),
        (state(), 1e9, 12.5, 40 + 12.5 * 0.95, 22.5 * 0.2),
        (state(stored=78.1), 1e9, 2.0, 80.0, 12 * 0.2),
        (state(stored=2.0), -1e9, -1.9, 0.0, 8.1 * 0.2),
        (state(health=3.0), -1e9, -3.0, 40 - 3 / 0.95, 7 * 0.2),
        (state(net_load=-20.0), 5.0, 5.0, 44.75, -15 * 0.05),
    ],
)
def test_the_clipped_charge_is_stored_worn_and_billed(before, request_kwh, charge, stored, cost):
    after = advance(PLAIN, before, request_kwh, 0.0)
    assert after[:6] == pytest.approx((charge, cost, 0.0, stored, before.health_kwh - abs(charge), 100.0))


def test_a_purchase_counts_on_the_last_step_only():
    physics = made(fixed_cost=50)
    assert advance(physics, state(step=46), 0.0, 200.0)[2:6] == (0.0, 40.0, 1000.0, 100.0)
    assert advance(physics, state(step=47), 0.0, 200.0)[2:6] == (300 * 200 + 50, 0.0, 4000 * 200, 200.0)


def test_an_idle_battery_ages_to_death_and_salvage_follows_health():
    physics = made(calendar_life_years=10, salvage_per_kwh=40)
    a_day = 4000 * 100 / 3650
    assert advance(physics, state(step=47), 0.0, 0.0).health_kwh == pytest.approx(1000 - a_day)
    assert advance(physics, state(step=47, health=a_day / 2), 0.0, 0.0).health_kwh == 0
    assert final_cost(physics, 4000 * 100 / 2) == pytest.approx(-40 * 100 / 2)


@given(
    gain=st.floats(0.5, 1),
    loss=st.floats(0.5, 1),
    power_kw=st.none() | st.floats(1, 100),
    stored=st.floats(0, 80),
    health=st.floats(0, 50),
    request_kwh=st.floats(-100, 100),
)
def test_no_request_makes_energy_or_passes_a_limit(gain, loss, power_kw, stored, health, request_kwh):
    physics = made(charge_efficiency=gain, discharge_efficiency=loss, power_kw=power_kw)
    after = advance(physics, state(stored=stored, health=health), request_kwh, 0.0)
    assert 0 <= after.stored_kwh <= 80
    assert 0 <= after.health_kwh <= health
    assert after.stored_kwh - stored <= after.charge_kwh + 1e-12
    assert abs(after.charge_kwh) <= min(abs(request_kwh), 12.5, (power_kw or 25) / 2)
    assert after.charge_kwh * request_kwh >= 0


def test_fade_shrinks_the_store_but_not_the_power_and_what_is_above_it_is_lost_first():
    physics = made(end_of_life_capacity=0.6, fade_exponent=0.5)
    worn = 0.75 * 4000 * 100  # a quarter is gone, so 80 · (1 - 0.4 · 0.5) = 64 kWh are usable
    assert advance(physics, state(stored=60, health=worn), 1e9, 0.0).stored_kwh == pytest.approx(64)
    assert advance(physics, state(stored=70, health=worn), -9.5, 0.0).stored_kwh == pytest.approx(54)
    assert advance(physics, state(stored=0, health=worn), 1e9, 0.0).charge_kwh == 12.5


def test_a_purchase_pays_for_power_less_the_incentive_and_upkeep_is_due_while_there_is_health():
    physics = made(fixed_cost=1000, cost_per_kw=400, power_kw=30, incentive=0.3, upkeep_per_kwh_year=7.3)
    paid = advance(physics, state(step=47), 0.0, 200.0).purchase_cost
    assert paid == pytest.approx(0.7 * (300 * 200 + 400 * 30 + 1000))
    due = [
        advance(physics, before, 0.0, 0.0).upkeep_cost for before in (state(), state(1), state(health=0.0))
    ]
    assert due == pytest.approx([2, 0, 0])


@pytest.mark.parametrize(
    ("connection", "net_load", "export_price", "request_kwh", "charge", "cost"),
    [
        (Connection(import_kw=24), 10, 0.05, 9, 2, 12 * 0.2),
        (Connection(import_kw=10), 10, 0.05, 9, 0, 10 * 0.2),
        (Connection(export_kw=8), 2, 0.05, -9, -6, -4 * 0.05),
        (Connection(export_kw=8), -20, 0.05, -9, 0, -4 * 0.05),
        (Connection(export_kw=8), -20, 0.05, 12, 12, -4 * 0.05),
        (Connection(), -20, -0.05, 5, 5, 15 * 0.05),
        (Connection(curtail=True), -20, -0.05, 5, 5, 0),
        (Connection(curtail=True), -20, -0.05, -5, -5, 5 * 0.05),
        (Connection(curtail=True), 2, -0.05, -5, -5, 3 * 0.05),
        (Connection(curtail=True), -20, 0.05, 5, 5, -15 * 0.05),
    ],
)
def test_the_connection_holds_back_the_battery_and_the_panels(
    connection, net_load, export_price, request_kwh, charge, cost
):
    before = state(net_load=float(net_load))._replace(export_price=export_price)
    assert advance(made(connection), before, float(request_kwh), 0.0)[:2] == pytest.approx((charge, cost))

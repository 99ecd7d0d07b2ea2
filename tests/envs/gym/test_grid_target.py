from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from longcycle.envs import Battery, BatteryDailyEnv, DemandCharge, InputError, Problem, Site, Tariff, wrappers

# 100 kW, but for a half hour of 300 kW each day; the battery has 120 kW. So no ceiling is below 180 kW.
LOAD = np.tile(np.where(np.arange(48) == 20, 150.0, 50.0), (14, 1))
PEAKED = Problem(
    Site(LOAD),
    Battery([240], c_rate=0.5, installed_kwh=240),
    Tariff(demand_charges=[DemandCharge(9)]),
    days=9,
)


def grid_kw(action, load_kw, peak_kw=None, export=False):
    problem = replace(PEAKED, tariff=Tariff()) if peak_kw is None else PEAKED
    env = wrappers.GridTarget(gymnasium.make("longcycle/Battery-v0", problem=problem), export)
    env.reset(seed=0)
    state = env.unwrapped.state._replace(net_load_kwh=load_kw / 2, stored_kwh=100.0)
    env.reset(options={"state": state if peak_kw is None else state._replace(peaks_kw=(peak_kw,))})
    return load_kw + 2 * env.step(np.array([action, -1]))[4]["charge_kwh"]


@pytest.mark.parametrize(
    ("case", "drawn"),
    [
        ((-1, 100), 0),
        ((-1, 100, None, True), -20),
        ((-0.35, 100), 50),
        ((-0.35, 400), 340),
        ((0.1, 100), 100),
        ((0, -70), 0),
        ((0.6, 100), 220),
        ((1, 100, 200), 200),
        ((1, 100, 0), 180),
        ((0, 250, 200), 200),
        ((0.6, 250, 200), 200),
        ((0.8, 250, 200), 225),
        ((1, 250, 200), 250),
    ],
)
def test_the_site_draws_what_the_action_says(case, drawn):
    assert grid_kw(*case) == pytest.approx(drawn)


def test_no_action_exports_or_sets_a_peak_by_charging_and_a_vector_acts_alike():
    envs = wrappers.vector.GridTarget(gymnasium.make_vec("longcycle/Battery-v0", 32, problem=PEAKED))
    env = wrappers.GridTarget(wrappers.DispatchOnly(gymnasium.make("longcycle/Battery-v0", problem=PEAKED)))
    envs.reset(seed=0), env.reset(seed=0)
    for actions in np.random.default_rng(0).uniform(-1.2, 1.2, (300, 32, 2)).astype(np.float32):
        actions[:, 1] = -1
        loads, peaks = np.transpose(
            [(2 * state.net_load_kwh, *state.peaks_kw) for state in envs.unwrapped.states]
        )
        charges = envs.step(actions)[4]["charge_kwh"]
        drawn = loads + 2 * charges
        assert (drawn >= -1e-9).all() and (drawn <= np.maximum(np.maximum(peaks, 180), loads) + 1e-9).all()
        assert env.step(actions[0, :1])[4]["charge_kwh"] == charges[0]


def test_a_daily_environment_and_an_action_that_is_no_number_are_refused():
    with pytest.raises(InputError, match="daily"):
        wrappers.GridTarget(BatteryDailyEnv(PEAKED, dispatch=lambda state, wear: 0, top_wear_price=1))
    with pytest.raises(InputError, match="finite numbers"):
        grid_kw(np.nan, 100)

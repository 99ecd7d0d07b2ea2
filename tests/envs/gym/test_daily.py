import gymnasium
import numpy as np
import pytest
from envs.gym.small import DAILY, SHORT, Shifter, make, play, random_actions, total_reward

from longcycle.envs import BatteryDailyEnv, InputError
from longcycle.experiments import evaluate
from longcycle.policies import SolverSettings
from longcycle.policies._dispatch.thresholds import charge_at, thresholds_for


class ByTheDay:
    """Carries out daily actions half hour by half hour, from their definition."""

    def __init__(self, actions):
        self.actions, self.thresholds = np.array(actions, float), thresholds_for(SHORT)
        self.wear_price = self.thresholds.wear_prices[-1] / 4

    def act(self, state):
        level, purchase = self.actions[state.day]
        if state.step == 47:
            self.wear_price = self.thresholds.wear_prices[-1] * ((level + 1) / 2) ** 2
        sizes = SHORT.battery.sizes_kwh
        size = sizes.index(state.capacity_kwh) if state.capacity_kwh else 0
        wear = np.abs(self.thresholds.wear_prices - self.wear_price).argmin()
        bought = sizes[int(np.ceil(purchase * 3)) - 1] if purchase > 0 else 0
        return charge_at(self.thresholds, size, wear, 1.0, state), bought


def test_a_day_is_48_half_hours_of_the_thresholds():
    env = make(DAILY)
    actions = random_actions(env, SHORT.days)
    env.reset(seed=3)
    results = play(env, actions)
    expected = evaluate(ByTheDay(actions), SHORT, n=1, seed=3)
    assert expected.throughput_kwh[0] > 1000
    assert -total_reward(results) == pytest.approx(expected.cost[0], rel=1e-12)


def test_a_dispatch_rule_of_ones_own_gets_the_wear_price():
    asked = []

    def dispatch(state, wear_price):
        asked.append(wear_price)
        return Shifter().act(state)[0]

    env = BatteryDailyEnv(SHORT, dispatch=dispatch, top_wear_price=0.08)
    env.reset(seed=1)
    results = [env.step([1, 0.5 if env.state.health_kwh < 100 else -1]) for _ in range(SHORT.days)]
    assert asked == [0.02] * 47 + [0.08] * (48 * SHORT.days - 47)
    assert -total_reward(results) == pytest.approx(evaluate(Shifter(), SHORT, n=1, seed=1).cost[0])


@pytest.mark.parametrize("answer", [np.nan, None, "a lot"])
def test_a_dispatch_rule_must_return_a_number(answer):
    with pytest.raises(InputError, match="dispatch returned"):
        BatteryDailyEnv(SHORT, dispatch=lambda state, wear_price: answer, top_wear_price=1).reset()


def test_a_higher_wear_price_spares_the_battery():
    env, health = make(DAILY), []
    for level in (-1, 0.5, 1):
        env.reset(seed=0)
        health.append(play(env, [[level, 1], [level, -1], [level, -1]])[-1][4]["health_kwh"])
    assert health[0] <= health[1] < health[2]


def test_the_quote_that_is_seen_is_the_one_that_is_paid():
    env = make(DAILY)
    env.reset(seed=0)
    for _ in range(SHORT.days):
        quote = env.unwrapped.state.quote
        assert env.step([0, 1])[4]["purchase_cost"] == pytest.approx(800 * quote + 3)


def test_the_default_episode_has_7300_steps():
    env = gymnasium.make(DAILY, settings=SolverSettings.preset("fast"))
    env.reset(seed=0)
    results = play(env, [np.zeros(2)] * 8000)
    assert (len(results), *results[-1][2:4]) == (7300, True, False)

"""Evaluate a policy of your own. It needs one method, `act`."""

from longcycle.envs import BatteryPrice, Problem
from longcycle.experiments import evaluate
from longcycle.policies import Decision, State


class NightToEvening:
    """Fill up before 7:00 and cover the load from 17:00 to 22:00. Buy 800 kWh when there is none to use."""

    def act(self, state: State) -> Decision:
        hour = state.step / 2
        charge_kwh = state.capacity_kwh if hour < 7 else -state.net_load_kwh if 17 <= hour < 22 else 0.0
        return Decision(charge_kwh, 800.0 if state.health_kwh == 0 else 0.0)


if __name__ == "__main__":
    problem = Problem(battery_price=BatteryPrice(150), days=5 * 365)
    result = evaluate(NightToEvening(), problem, "true", n=2)
    print(f"Mean cost {result.cost.mean():,.0f}, of which batteries {result.purchase_cost.mean():,.0f}")
    print(f"That is {result.saving.mean():,.0f} less than with no battery")

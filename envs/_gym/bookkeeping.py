"""Day by day accounts of whole episodes, in the terms of the compiled evaluator."""

from collections.abc import Sequence

import numpy as np
from gymnasium.vector import VectorEnv

from longcycle.envs._gym.episodes import Agent, batches_of, play_whole
from longcycle.envs._gym.stepping import INFO, NO_BATTERY_COST, REWARD, WEAR_KWH
from longcycle.envs._model import derived

_PURCHASE, _HEALTH, _CAPACITY, _DEMAND, _UPKEEP = map(
    INFO.index, ("purchase_cost", "health_kwh", "capacity_kwh", "demand_cost", "upkeep_cost")
)
_SUMS = [REWARD, NO_BATTERY_COST, WEAR_KWH, _PURCHASE, _DEMAND, _UPKEEP]


def _a_day_later(values: np.ndarray) -> np.ndarray:
    later = np.zeros_like(values)
    later[:, 1:] = values[:, :-1]
    later[:, -1] += values[:, -1]
    return later


def accounts(agent: Agent, envs: VectorEnv, seed: int, numbers: Sequence[int]) -> dict[str, np.ndarray]:
    """Play whole scenarios. Each array is by environment and day, and money is discounted.

    A daily step begins just before midnight. All of it but the purchase is entered under the later day.
    """
    batch = batches_of(envs)[0]
    problem, arrays = batch.problem, derived(batch.problem)
    table = np.zeros((len(_SUMS) + 2, envs.num_envs, problem.days))

    def enter(places: slice, day: int, total: np.ndarray, last: np.ndarray) -> None:
        table[:-2, places, day] = total[:, _SUMS].T
        table[-2:, places, day] = last[:, [_HEALTH, _CAPACITY]].T

    play_whole(agent, envs, seed, numbers, enter)
    reward, bare, wear, purchase, demand, upkeep, health, capacity = table
    discounts, final = arrays.discounts[:-1], np.zeros_like(reward)
    final[:, -1] = -arrays.discounts[-1] * arrays.physics.salvage_per_health * health[:, -1]
    purchase *= discounts
    running = -reward - purchase - final
    if batch.steps_per_day == 1:
        running, bare, wear, demand, upkeep = map(_a_day_later, (running, bare, wear, demand, upkeep))
        health = np.c_[np.full(len(health), arrays.start_health_kwh), health[:, :-1]]
        health = np.where(purchase > 0, capacity * problem.battery.lifetime_throughput, health)
    return {
        "energy_cost": running - upkeep * discounts,
        "purchase_cost": purchase,
        "final_cost": final,
        "no_battery_cost": bare,
        "throughput_kwh": wear / discounts,
        "purchase_kwh": np.where(purchase > 0, capacity, 0.0),
        "health_kwh": health,
        "capacity_kwh": capacity,
        "demand_cost": demand * discounts,
        "upkeep_cost": upkeep * discounts,
    }

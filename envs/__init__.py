"""The problem, its scenarios and its Gymnasium environments."""

from typing import TYPE_CHECKING, Any

import gymnasium

from longcycle.envs._battery import Battery, BatteryPrice
from longcycle.envs._bundled import bundled_site
from longcycle.envs._errors import InputError
from longcycle.envs._gym._daily import BatteryDailyEnv, BatteryDailyVectorEnv
from longcycle.envs._gym._play import record, score
from longcycle.envs._gym._single import BatteryEnv
from longcycle.envs._gym._vector import BatteryVectorEnv
from longcycle.envs._problem import Problem
from longcycle.envs._scenarios import Scenario, Scenarios
from longcycle.envs._site import Site
from longcycle.envs._tariff import Rate, Tariff

if TYPE_CHECKING:
    from longcycle.envs._meter import read_meter

__all__ = [
    "Battery",
    "BatteryDailyEnv",
    "BatteryDailyVectorEnv",
    "BatteryEnv",
    "BatteryPrice",
    "BatteryVectorEnv",
    "InputError",
    "Problem",
    "Rate",
    "Scenario",
    "Scenarios",
    "Site",
    "Tariff",
    "bundled_site",
    "read_meter",
    "record",
    "score",
]

gymnasium.register(
    "longcycle/Battery-v0",
    entry_point="longcycle.envs:BatteryEnv",
    vector_entry_point="longcycle.envs:BatteryVectorEnv",
)
gymnasium.register(
    "longcycle/BatteryDaily-v0",
    entry_point="longcycle.policies._daily:daily_env",
    vector_entry_point="longcycle.policies._daily:daily_vector_env",
)


def __getattr__(name: str) -> Any:
    if name == "read_meter":  # it imports pandas, which training processes do without
        from longcycle.envs._meter import read_meter

        return read_meter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

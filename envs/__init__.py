"""The problem, its scenarios and its Gymnasium environments."""

from typing import TYPE_CHECKING, Any

import gymnasium

from longcycle.envs._gym import FORMS as _FORMS
from longcycle.envs._gym import (
    SUITES,
    TASKS,
    BatteryDailyEnv,
    BatteryDailyVectorEnv,
    BatteryEnv,
    BatteryVectorEnv,
    minari_dataset,
    record,
    score,
)
from longcycle.envs._model import (
    Battery,
    BatteryPrice,
    Connection,
    DemandCharge,
    Problem,
    Rate,
    Scenario,
    Scenarios,
    Site,
    Tariff,
    Transition,
    bundled_site,
    transition,
)
from longcycle.envs._support import InputError

if TYPE_CHECKING:
    from longcycle.envs._readers import read_meter

__all__ = [
    "SUITES",
    "TASKS",
    "Battery",
    "BatteryDailyEnv",
    "BatteryDailyVectorEnv",
    "BatteryEnv",
    "BatteryPrice",
    "BatteryVectorEnv",
    "Connection",
    "DemandCharge",
    "InputError",
    "Problem",
    "Rate",
    "Scenario",
    "Scenarios",
    "Site",
    "Tariff",
    "Transition",
    "bundled_site",
    "minari_dataset",
    "read_meter",
    "record",
    "score",
    "transition",
]

gymnasium.register(
    "longcycle/Battery-v0",
    entry_point="longcycle.envs:BatteryEnv",
    vector_entry_point="longcycle.envs:BatteryVectorEnv",
)
gymnasium.register(
    "longcycle/BatteryDaily-v0",
    entry_point="longcycle.envs._gym:daily_env",
    vector_entry_point="longcycle.envs._gym:daily_vector_env",
)
for _task in _FORMS:
    gymnasium.register(
        _task,
        entry_point="longcycle.envs._gym:task_env",
        vector_entry_point="longcycle.envs._gym:task_vector_env",
        kwargs={"task": _task},
    )


def __getattr__(name: str) -> Any:
    if name == "read_meter":  # it imports pandas, which training processes do without
        from longcycle.envs._readers import read_meter

        return read_meter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

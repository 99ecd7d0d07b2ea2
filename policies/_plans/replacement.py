"""When a rule of thumb buys a battery."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import State
from longcycle.envs._support import lean_kernel
from longcycle.policies._core import rule
from longcycle.policies._plans.archive import stored_as


@stored_as("replacement")
class Replacement(NamedTuple):
    """Between two dates, buy one size whenever the battery is worn and the quote is low enough."""

    size_kwh: float
    first_day: float
    last_day: float
    worn_below: float  # health for each kWh of capacity
    highest_quote: float


NEVER = Replacement(size_kwh=0.0, first_day=0.0, last_day=0.0, worn_below=0.0, highest_quote=0.0)


@lean_kernel
def replaces(table: Replacement, state: State) -> float:
    """The size to buy at the end of this day, or 0."""
    worn = state.health_kwh <= table.worn_below * state.capacity_kwh
    due = table.first_day <= state.day <= table.last_day and state.quote <= table.highest_quote
    return table.size_kwh if worn and due else 0.0


@rule(Replacement)
def _replace(table: Replacement, memory: np.ndarray, state: State) -> float:
    return replaces(table, state)

"""The dispatch rule of plans for months with peaks."""

from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import capacity_share
from longcycle.policies._core import rule
from longcycle.policies._dispatch import PeakThresholds, follow
from longcycle.policies._plans.archive import stored_as
from longcycle.policies._plans.plan import CHOICE, SHARE, SIZE, Plan, starts_day, wear_price


@stored_as("monthly")
class MonthlyDispatch(NamedTuple):
    """Each morning read the wear price from the plan, and follow the thresholds that cost least at it."""

    plan: Plan
    thresholds: PeakThresholds
    costs: np.ndarray  # of a day, as the trials found them: by size, month and wear price
    wears: np.ndarray


@rule(MonthlyDispatch)
def _dispatch_monthly(tables: MonthlyDispatch, memory: np.ndarray, state: Any) -> float:
    if state.health_kwh <= 0:
        return 0.0
    thresholds = tables.thresholds
    if starts_day(tables.plan, memory, state):
        size, month = int(memory[SIZE]), thresholds.layout.month[thresholds.layout.page_of_day[state.day]]
        worth, least = wear_price(tables.plan, size, state), np.inf
        for choice in range(len(thresholds.wear_prices)):
            total = tables.costs[size, month, choice] + worth * tables.wears[size, month, choice]
            if total < least:
                memory[CHOICE], least = choice, total
        memory[SHARE] = capacity_share(thresholds.physics, state.health_kwh, state.capacity_kwh)
    return follow(thresholds, int(memory[SIZE]), int(memory[CHOICE]), memory[SHARE], state)

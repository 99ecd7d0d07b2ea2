"""The prices that a controller is told, laid over those of its plan."""

import math
from collections.abc import Callable

import numpy as np

from longcycle.envs._model import WEEK
from longcycle.envs._support import InputError
from longcycle.policies._plans.day_ahead import Told
from longcycle.policies._plans.outlook import Outlook


def _checked(key: str, given: object, most: int) -> np.ndarray:
    try:
        values = np.array(() if given is None else given, np.float64)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(
            f"{key} is no list of finite numbers: give a price per kWh for each step from this one on"
        )
    return values[:most]


def told_prices(
    outlook: Outlook,
    elapsed: int,
    step: int,
    model_day: Callable[[int], int],
    prices: object,
    export_prices: object,
) -> Told:
    """Whole days from today, at least two and at most a week, in the money of the plan's first day.

    `model_day` gives the day of the plan that stands for the one so many days from today.
    """
    steps, growth = outlook.physics.steps, math.exp(outlook.daily_escalation * elapsed)
    bought = _checked("prices", prices, WEEK * steps - step) / growth
    sold = _checked("export_prices", export_prices, WEEK * steps - step) / growth
    days = max(math.ceil((step + max(len(bought), len(sold))) / steps), 2)
    rows = outlook.prices.row[[model_day(ahead) for ahead in range(days)]]
    price, export_price = outlook.prices.price[rows].ravel(), outlook.prices.export_price[rows].ravel()
    known = slice(step, step + len(bought))
    export_price[known] += outlook.export_share * (bought - price[known])
    price[known], export_price[step : step + len(sold)] = bought, sold
    return Told(price, export_price)

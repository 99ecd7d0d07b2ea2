"""What a rollout is given: the days to be played, and the battery that it starts with."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import Physics, PriceTable, Problem, derived
from longcycle.envs._support import lean_kernel


class Course(NamedTuple):
    """The days to be played. `discounts` and `growth` also cover the day after them."""

    physics: Physics
    prices: PriceTable
    discounts: np.ndarray
    growth: np.ndarray  # of the prices


class Start(NamedTuple):
    """How a day opens. Give floats as floats, or the rollout is compiled again."""

    day: int = 0
    stored_kwh: float = 0.0
    health_kwh: float = 0.0
    capacity_kwh: float = 0.0
    quote: float = 0.0  # shown until the day's own


def course_of(problem: Problem) -> Course:
    arrays = derived(problem)
    return Course(arrays.physics, arrays.prices, arrays.discounts, arrays.growth)


def start_of(problem: Problem) -> Start:
    arrays, installed_kwh = derived(problem), problem.battery.installed_kwh
    return Start(
        health_kwh=arrays.start_health_kwh, capacity_kwh=installed_kwh, quote=float(arrays.forecast[0])
    )


@lean_kernel
def prices_at(course: Course, day: int, step: int) -> tuple[float, float]:
    """Of import and of export."""
    row, growth = course.prices.row[day], course.growth[day]
    return growth * course.prices.price[row, step], growth * course.prices.export_price[row, step]

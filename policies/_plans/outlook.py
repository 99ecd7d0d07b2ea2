"""What a controller knows of its site: the battery, the tariff and the training days."""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    MONTH_STARTS,
    Physics,
    PriceTable,
    Problem,
    capacity_share,
    day_of_year,
    days_apart,
    derived,
    export_share,
    month_of,
)
from longcycle.policies._dispatch import demand_prices, marginal_prices
from longcycle.policies._plans.archive import stored_as


@stored_as("outlook")
class Outlook(NamedTuple):
    physics: Physics
    reserve_fraction: float  # of the capacity
    prices: PriceTable  # before escalation
    daily_escalation: float
    export_share: float  # of a change in the price of import that reaches the price of export
    windows: np.ndarray  # by month, weekday and step, a bit for each demand charge that applies
    demand_prices: np.ndarray  # by month and demand charge
    net_load: np.ndarray  # of the training days
    dates: np.ndarray

    def reserve_kwh(self, health_kwh: float, capacity_kwh: float) -> float:
        if not (self.reserve_fraction and health_kwh):
            return 0.0
        return self.reserve_fraction * capacity_kwh * capacity_share(self.physics, health_kwh, capacity_kwh)

    def days_near(self, month: int, count: int) -> np.ndarray:
        """The rows of so many training days, nearest in the year to the middle of a month."""
        return np.argsort(days_apart(day_of_year(self.dates), MONTH_STARTS[month] + 15), kind="stable")[
            :count
        ]


def outlook_of(problem: Problem) -> Outlook:
    arrays, rows = derived(problem), derived(problem).record.training_days
    return Outlook(
        physics=arrays.physics,
        reserve_fraction=problem.battery.usable_fraction * problem.battery.reserve,
        prices=marginal_prices(problem),
        daily_escalation=arrays.daily_escalation,
        export_share=export_share(problem.tariff),
        windows=arrays.terms.slots["charges"].copy(),
        demand_prices=demand_prices(problem),
        net_load=problem.site.net_load[rows],
        dates=problem.site.dates[rows],
    )


def places_of(dates: np.ndarray) -> np.ndarray:
    """Each date's place in the year, with 29 February in February."""
    places = day_of_year(dates)
    return places - (month_of(places) != dates.astype("datetime64[M]").astype(np.int64) % 12)

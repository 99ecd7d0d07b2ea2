"""The periodicity classes of a problem: which days are alike, and so are solved once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longcycle.envs._model import (
    PriceTable,
    Problem,
    bills,
    capacity_share,
    derived,
    power_limit,
    read_only,
)
from longcycle.policies._core import SolverSettings
from longcycle.policies._dispatch.marginal import marginal_prices
from longcycle.policies._dispatch.priced_day import Day, Store

_MANY_CLASSES = 40  # a year of spot prices has about 400


def broken_assumption(problem: Problem) -> str | None:
    """Why no bound is proven for this problem, or None if the proofs hold."""
    price, export_price, _ = derived(problem).prices
    if price.min() < 0 or (export_price.min() < 0 and not problem.connection.curtail):
        return "the tariff has negative prices, so more stored energy is not always better"
    if derived(problem).terms.charges["tiers"][..., 1].min(initial=0) < 0:
        return "the tariff has a negative demand price, so a lower peak is not always better"
    if (export_price > price).any():
        return "the tariff pays more for export than it charges for import, so the bill is not convex"
    return None


def convex_prices(problem: Problem) -> PriceTable:
    """The tariff to plan on: at its usual tiers, and moved, if need be, to 0 <= export price <= price."""
    prices = marginal_prices(problem)
    price = np.maximum(prices.price, 0)
    return read_only(PriceTable(price, np.clip(prices.export_price, 0, price), prices.row))


def clipping_notes(problem: Problem) -> list[str]:
    """What a planner that takes `convex_prices` has to own up to."""
    reason = broken_assumption(problem)
    return [f"Planned on prices clipped to 0 <= export price <= price, because {reason}."] if reason else []


@dataclass(frozen=True)
class DayModel:
    """A class is a law of the net load with a row of the tariff. A type is a class and tomorrow's.

    Attributes:
        atoms: net load by law, step and atom.
        moves: by law, step, row and atom, the atom's probability. With one row the steps are
            independent; otherwise the row is the atom of the step before.
        law_of_day: the law of each day.
        convex: plan on `convex_prices`, and not on the tariff's own.
    """

    problem: Problem
    atoms: np.ndarray
    moves: np.ndarray
    law_of_day: np.ndarray
    convex: bool = True

    @classmethod
    def white_noise(cls, problem: Problem) -> "DayModel":
        laws = derived(problem).load_laws
        return cls(
            problem, laws.atoms.copy(), laws.weights[:, :, None, :].copy(), derived(problem).load_class
        )

    @cached_property
    def _prices(self) -> PriceTable:
        return (convex_prices if self.convex else marginal_prices)(self.problem)

    @cached_property
    def _classes(self) -> tuple[np.ndarray, np.ndarray]:
        pairs = np.column_stack([self.law_of_day, self._prices.row])
        classes, of_day = np.unique(pairs, axis=0, return_inverse=True)
        return classes, of_day.ravel()

    @property
    def class_of_day(self) -> np.ndarray:
        return self._classes[1]

    @cached_property
    def days(self) -> list[Day]:
        """Each class's day."""
        price, export_price, _ = self._prices
        rules = self.problem.connection.grid_charging, self.problem.connection.battery_export
        return [
            Day(self.atoms[law], self.moves[law], price[row], export_price[row], *rules)
            for law, row in self._classes[0]
        ]

    @cached_property
    def _types(self) -> tuple[np.ndarray, np.ndarray]:
        tomorrow = np.append(self.class_of_day[1:], len(self.days))
        types, of_day = np.unique(np.column_stack([self.class_of_day, tomorrow]), axis=0, return_inverse=True)
        return types, of_day.ravel()

    @property
    def types(self) -> np.ndarray:
        """Rows of (class, tomorrow's class). The horizon counts as one more class, after the others."""
        return self._types[0]

    @property
    def type_of_day(self) -> np.ndarray:
        return self._types[1]

    @cached_property
    def sweep(self) -> list[tuple[int, int]]:
        """Each class with its usual successor, latest first: the order for value iteration."""
        count = len(self.days)
        follows = np.eye(count) / 2
        np.add.at(follows, (self.class_of_day[:-1], self.class_of_day[1:]), 1)
        first_days = np.unique(self.class_of_day, return_index=True)[1]
        return [(int(k), int(follows[k].argmax())) for k in np.argsort(-first_days)]

    @cached_property
    def bills(self) -> np.ndarray:
        """Each class's expected bill with no battery, if its steps are independent."""
        per_step = [
            bills(day.atoms, day.price[:, None], day.export_price[:, None]) * day.moves[:, 0]
            for day in self.days
        ]
        return np.sum(per_step, axis=(1, 2))

    @cached_property
    def top_wear_price(self) -> float:
        """The wear price above which no cycle can pay."""
        battery = self.problem.battery
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        dearest = max(max(day.price.max(), day.export_price.max()) for day in self.days)
        cheapest = min(
            np.where(day.atoms[:, 0] < 0, np.minimum(day.export_price, day.price), day.price).min()
            for day in self.days
        )
        return float(max((dearest * round_trip - cheapest) / (1 + round_trip), 1e-3 * dearest, 1e-12))

    def wear_prices(self, settings: SolverSettings) -> np.ndarray:
        if settings.paper_shortcuts:
            return np.linspace(0, 0.2, 5)
        return self.top_wear_price * np.linspace(0, 1, settings.wear_prices) ** 2

    def affordable(self, settings: SolverSettings) -> SolverSettings:
        """The settings, with coarser intraday grids where there are very many classes."""
        if len(self.days) <= _MANY_CLASSES:
            return settings
        return replace(
            settings,
            wear_prices=max(min(9, settings.wear_prices), settings.wear_prices // 4 + 1),
            charge_points=max(min(9, settings.charge_points), settings.charge_points // 4 + 1),
        )

    def notes(self, settings: SolverSettings) -> list[str]:
        """What a solver of this model has to own up to."""
        notes = []
        if self.convex:
            notes += clipping_notes(self.problem)
        if self.affordable(settings) != settings:
            notes.append(
                f"The tariff makes {len(self.days)} classes of day, so the intraday grids are coarser."
            )
        return notes


def in_mid_life(problem: Problem) -> Problem:
    """The problem with a battery that does not fade, and has the capacity of mid-life."""
    half = problem.battery.lifetime_throughput / 2
    return with_capacity_left(problem, capacity_share(derived(problem).physics, half, 1.0))


def with_capacity_left(problem: Problem, share: float) -> Problem:
    """The problem with a battery that does not fade, and has this share of its capacity."""
    battery = problem.battery
    if battery.end_of_life_capacity == 1:
        return problem
    usable = battery.usable_fraction * share
    return replace(problem, battery=replace(battery, usable_fraction=usable, end_of_life_capacity=1.0))


def store_of(problem: Problem, capacity_kwh: float) -> Store:
    physics = derived(problem).physics
    return Store(
        physics.usable_fraction * capacity_kwh,
        power_limit(physics, capacity_kwh),
        physics.charge_efficiency,
        physics.discharge_efficiency,
    )

"""The site with no battery: its classes of day, the law of its peaks, and its exact expected cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longcycle.envs._model import NO_LIMIT, Problem, bills, derived
from longcycle.policies._dispatch import Day, DayModel


@dataclass(frozen=True)
class ChainDays:
    """Days of one class have the same chain, prices and windows of demand charges."""

    problem: Problem

    @cached_property
    def model(self) -> DayModel:
        """Its classes leave the windows out."""
        atoms, moves = derived(self.problem).chain
        return DayModel(self.problem, atoms.copy(), moves.copy(), derived(self.problem).chain_class)

    @cached_property
    def _classes(self) -> tuple[np.ndarray, np.ndarray]:
        terms = derived(self.problem).terms
        windows = terms.slots["charges"][terms.days["month"][:-1], terms.days["weekday"][:-1]]
        rows, of_day = np.unique(
            np.column_stack([self.model.class_of_day, windows]), axis=0, return_inverse=True
        )
        return rows, of_day.ravel()

    @property
    def class_of_day(self) -> np.ndarray:
        return self._classes[1]

    @cached_property
    def days(self) -> list[Day]:
        """By class."""
        return [self.model.days[row] for row in self._classes[0][:, 0]]

    def applies(self, day_class: int, charge: int) -> np.ndarray:
        """By step, whether a demand charge does."""
        return self._classes[0][day_class, 1:] >> charge & 1 == 1

    @cached_property
    def months(self) -> list[slice]:
        ends = np.flatnonzero(derived(self.problem).terms.days["closes"][:-1]) + 1
        return list(map(slice, [0, *ends.tolist()], ends.tolist()))

    def peak_prices(self, month: slice) -> np.ndarray:
        """By demand charge, the listed price of a kWh more in the highest step; 0 if it never applies."""
        terms, classes = derived(self.problem).terms, np.unique(self.class_of_day[month])
        used = [any(self.applies(own, k).any() for own in classes) for k in range(len(terms.charges))]
        return terms.charges["price"] * terms.steps_per_hour * used

    @cached_property
    def _peak_laws(self) -> dict[tuple[int, int], tuple[np.ndarray, np.ndarray]]:
        return {}

    def _peak_law(self, day_class: int, charge: int) -> tuple[np.ndarray, np.ndarray]:
        """The values that a day's peak can take, from 0, and the chance that it is at most each."""
        if (day_class, charge) not in self._peak_laws:
            day = self.days[day_class]
            counted = np.maximum(day.atoms, 0) * self.applies(day_class, charge)[:, None]
            values = np.union1d(counted, [0.0])
            under = np.eye(counted.shape[1])[np.zeros(len(values), int)]
            for moves, imports in zip(day.moves, counted, strict=True):
                under = under @ moves * (imports <= values[:, None])
            self._peak_laws[day_class, charge] = values, under.sum(axis=1)
        return self._peak_laws[day_class, charge]

    def daily_peaks(self, classes: np.ndarray, charge: int) -> tuple[np.ndarray, np.ndarray]:
        """The values that these days' peaks can take; and by day, the chance that its own is at most each."""
        distinct, of_day = np.unique(classes, return_inverse=True)
        laws = [self._peak_law(own, charge) for own in distinct.tolist()]
        values = np.unique(np.concatenate([own for own, _ in laws]))
        return values, np.array([under[own.searchsorted(values, "right") - 1] for own, under in laws])[of_day]

    def energy_bills(self, export_kwh: float = NO_LIMIT) -> np.ndarray:
        """The expected bill of each of the `model`'s classes, at the listed prices."""
        expected = []
        for day in self.model.days:
            chances = [day.moves[0, 0]]
            for moves in day.moves[1:]:
                chances.append(chances[-1] @ moves)
            paid = bills(np.maximum(day.atoms, -export_kwh), day.price[:, None], day.export_price[:, None])
            expected.append((paid * chances).sum())
        return np.array(expected)

    @cached_property
    def _monthly_cost(self) -> float:
        """Each rise of a peak is paid on its own day, and the fixed charge on the month's last."""
        weights, cost = derived(self.problem).price_weights, 0.0
        for month in self.months:
            cost += derived(self.problem).terms.fixed * weights[month.stop - 1]
            for charge, price in enumerate(self.peak_prices(month)):
                values, under = self.daily_peaks(self.class_of_day[month], charge)
                running = np.diff(under.cumprod(axis=0), prepend=0) @ values
                cost += price * np.diff(running, prepend=0) @ weights[month]
        return float(cost)

    def cost(self, export_kwh: float = NO_LIMIT) -> float:
        """The expected discounted cost with no battery, if so much can be exported in a step."""
        daily = self.energy_bills(export_kwh)[self.model.class_of_day]
        return float(daily @ derived(self.problem).price_weights[:-1]) + self._monthly_cost

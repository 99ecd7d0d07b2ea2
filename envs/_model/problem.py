"""The whole problem."""

import datetime
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from longcycle.envs._model.arrays import Derived
from longcycle.envs._model.battery import Battery, BatteryPrice
from longcycle.envs._model.bundled import bundled_site
from longcycle.envs._model.calendar import YEAR
from longcycle.envs._model.connection import Connection
from longcycle.envs._model.site import Site
from longcycle.envs._model.tariff import Tariff, check_windows
from longcycle.envs._support import InputError, integer, number


@dataclass(frozen=True, eq=False)
class Problem:
    """A site, a tariff and a battery market over a horizon. Vary one with `dataclasses.replace`.

    The objective is the sum over days of γ^day (bill + purchase + upkeep), less γ^days times the
    salvage value, with γ = (1 + discount_rate)^(-1/365). The site's arrays set the length of a step.

    Attributes:
        days: the horizon.
        discount_rate: per year.
        holdout: the share of recorded weeks that is kept from fitting, tuning and training. True
            scenarios are then drawn from those weeks alone.
        load_atoms: values that a step's net load takes in the white-noise model.
        quote_atoms: values that a day's battery price takes in it.
        fold: moves the held-out weeks later by so many, round the record.
        connection: limits on import and export, and curtailment.
        start: a date, or text such as "2027-07-01", that sets day 0's time of year; 1 January if not
            given. Day 0 counts as a Monday all the same.
    """

    site: Site = field(default_factory=bundled_site)
    battery: Battery = field(default_factory=Battery)
    tariff: Tariff = field(default_factory=Tariff)
    battery_price: BatteryPrice = field(default_factory=BatteryPrice)
    days: int = 20 * YEAR
    discount_rate: float = 0.045
    holdout: float = 0.0
    load_atoms: int = 10
    quote_atoms: int = 10
    _: KW_ONLY
    fold: int = 0
    connection: Connection = field(default_factory=Connection)
    start: datetime.date | str | None = None

    def __post_init__(self) -> None:
        parts = {"site": Site, "battery": Battery, "tariff": Tariff, "battery_price": BatteryPrice}
        for name, kind in (parts | {"connection": Connection}).items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} is {getattr(self, name)!r}: give a longcycle.envs.{kind.__name__}")
        vars(self).update(
            days=integer("days", self.days, least=1, most=1000 * YEAR),
            discount_rate=number("discount_rate", self.discount_rate, least=0),
            holdout=number("scenarios.holdout", self.holdout, least=0, below=1),
            load_atoms=integer("load_atoms", self.load_atoms, least=1, most=100),
            quote_atoms=integer("quote_atoms", self.quote_atoms, least=1, most=100),
            fold=integer("fold", self.fold, most=10_000),
            start=_date(self.start),
        )
        if derived(self).discounts[-1] < 1e-100:
            raise InputError(f"discount_rate is {self.discount_rate:g}: give a yearly share, such as 0.045")
        if derived(self).growth[-1] > 1e100 or derived(self).growth[-1] < 1e-100:
            raise InputError(f"tariff.escalation is {self.tariff.escalation:g}: give a share, such as 0.02")
        _ = derived(self).record  # too little data is an error now, not in a solver
        check_windows(self.tariff, self.steps)

    @property
    def steps(self) -> int:
        """The number of steps in a day: 24, 48 or 96."""
        return self.site.steps

    @property
    def step_hours(self) -> float:
        """The length of a step, in hours."""
        return self.site.step_hours

    @property
    def step_minutes(self) -> int:
        """The length of a step: 60, 30 or 15 minutes."""
        return self.site.step_minutes

    @cached_property
    def _derived(self) -> Derived:
        return Derived(self)

    def __getstate__(self) -> dict[str, Any]:
        """Copied arrays could be written to, so a copy derives its own."""
        return {name: value for name, value in vars(self).items() if name != "_derived"}


def _date(start: object) -> datetime.date | None:
    try:
        return None if start is None else datetime.date.fromisoformat(str(start)[:10])
    except ValueError:
        raise InputError(f"start is {start!r}: give a date, such as 2027-07-01") from None


def derived(problem: Problem) -> Derived:
    """The arrays that environments and solvers work from."""
    return problem._derived


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is of type {type(problem).__name__}: give a longcycle.envs.Problem")

"""The whole problem, and the arrays that environments and solvers derive from it."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from longcycle.envs._battery import Battery, BatteryPrice
from longcycle.envs._bundled import bundled_site
from longcycle.envs._calendar import YEAR
from longcycle.envs._errors import InputError, integer, number
from longcycle.envs._laws import QUARTERS, LoadLaws, days_of_quarter, fit_load_laws, quarter_of, quote_laws
from longcycle.envs._physics import Physics, physics_of
from longcycle.envs._record import Record, split_record
from longcycle.envs._site import Site
from longcycle.envs._tariff import PriceTable, Tariff


@dataclass(frozen=True, eq=False)
class Problem:
    """A site, a tariff and a battery market over a horizon. Vary one with `dataclasses.replace`.

    The objective is the sum over days of γ^day (bill + purchase), less γ^days times the salvage
    value, with γ = (1 + discount_rate)^(-1/365).

    Attributes:
        days: the horizon.
        discount_rate: per year.
        holdout: the share of recorded weeks that is kept from fitting, tuning and training. True
            scenarios are then drawn from those weeks alone.
        load_atoms: values that a half hour's net load takes in the white-noise model.
        quote_atoms: values that a day's battery price takes in it.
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

    def __post_init__(self) -> None:
        parts = {"site": Site, "battery": Battery, "tariff": Tariff, "battery_price": BatteryPrice}
        for name, kind in parts.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} is {getattr(self, name)!r}: give a longcycle.envs.{kind.__name__}")
        vars(self).update(
            days=integer("days", self.days, least=1, most=1000 * YEAR),
            discount_rate=number("discount_rate", self.discount_rate, least=0),
            holdout=number("scenarios.holdout", self.holdout, least=0, below=1),
            load_atoms=integer("load_atoms", self.load_atoms, least=1, most=100),
            quote_atoms=integer("quote_atoms", self.quote_atoms, least=1, most=100),
        )
        if self._discounts[-1] < 1e-100:
            raise InputError(f"discount_rate is {self.discount_rate:g}: give a yearly share, such as 0.045")
        _ = self._record  # too little data is an error now, not in a solver

    # What follows is shared within the package and is no part of the public interface.

    @cached_property
    def _physics(self) -> Physics:
        return physics_of(self.battery)

    @cached_property
    def _prices(self) -> PriceTable:
        return self.tariff._table(self.days)

    @cached_property
    def _discounts(self) -> np.ndarray:
        """γ^day, for days 0 to `days` inclusive."""
        return (1 + self.discount_rate) ** (-np.arange(self.days + 1) / YEAR)

    @cached_property
    def _forecast(self) -> np.ndarray:
        return self.battery_price.forecast(self.days)

    @cached_property
    def _record(self) -> Record:
        return split_record(self.site.dates, self.holdout)

    @cached_property
    def _load_laws(self) -> LoadLaws:
        rows = self._record.training_days
        net_load, dates = self.site.net_load[rows], self.site.dates[rows]
        return fit_load_laws([net_load[days_of_quarter(dates, q)] for q in range(QUARTERS)], self.load_atoms)

    @cached_property
    def _load_class(self) -> np.ndarray:
        """The class in `_load_laws` of each day."""
        return quarter_of(np.arange(self.days))

    @cached_property
    def _quote_laws(self) -> np.ndarray:
        return quote_laws(self._forecast, self.battery_price.volatility, self.quote_atoms)

    @cached_property
    def _capacities(self) -> np.ndarray:
        """The sizes on offer, then the installed battery's if it is not among them."""
        sizes, installed = list(self.battery.sizes_kwh), self.battery.installed_kwh
        return np.array(sizes if installed in (0, *sizes) else [*sizes, installed])

    @property
    def _start_size(self) -> int:
        """The installed battery's index in `_capacities`; 0 if there is none."""
        return int((self._capacities == self.battery.installed_kwh).argmax())

    @property
    def _start_health_kwh(self) -> float:
        battery = self.battery
        return battery.installed_kwh * battery.lifetime_throughput * battery.installed_health

    @cached_property
    def _white_noise_bills(self) -> np.ndarray:
        """Each day's expected bill with no battery, undiscounted."""
        laws, prices = self._load_laws, self._prices
        bought = (np.maximum(laws.atoms, 0) * laws.weights).sum(axis=2) @ prices.price.T
        sold = (np.minimum(laws.atoms, 0) * laws.weights).sum(axis=2) @ prices.export_price.T
        return (bought + sold)[self._load_class, prices.row]

    @cached_property
    def _digest(self) -> str:
        """Changes whenever anything that can change a result does."""
        numbers = (self.battery, self.battery_price, self.days, self.discount_rate, self.holdout)
        digest = hashlib.sha256(repr((*numbers, self.load_atoms, self.quote_atoms)).encode())
        for array in (self.site.net_load, self.site.dates, *self._prices):
            digest.update(repr(array.shape).encode() + array.tobytes())
        return digest.hexdigest()


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is of type {type(problem).__name__}: give a longcycle.envs.Problem")

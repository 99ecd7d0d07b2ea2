"""The arrays that follow from a problem. They are shared by all that use it, so none can be written to."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from longcycle.envs._model.bundled import frozen_chain
from longcycle.envs._model.calendar import WEEK, YEAR, day_of_year
from longcycle.envs._model.chain import LoadChain, chain_classes, fit_chain
from longcycle.envs._model.frozen import read_only
from longcycle.envs._model.laws import (
    QUARTERS,
    LoadLaws,
    days_of_quarter,
    fit_load_laws,
    quarter_of,
    quote_laws,
)
from longcycle.envs._model.months import Terms, bills_monthly, terms_of
from longcycle.envs._model.physics import Physics, physics_of
from longcycle.envs._model.record import Record, split_record
from longcycle.envs._model.tariff import PriceTable, price_table_of

if TYPE_CHECKING:
    from longcycle.envs._model.problem import Problem


@dataclass(frozen=True, repr=False)
class _AsReleased:
    """Shows a part of the problem without its `later` fields while they are off, so that old digests hold."""

    part: Any
    later: tuple[str, ...]

    def __repr__(self) -> str:
        text = repr(self.part)
        for name in self.later:
            text = text.replace(f", {name}={getattr(type(self.part), name)!r},", ",")
            text = text.replace(f", {name}={getattr(type(self.part), name)!r})", ")")
        return text


@dataclass(frozen=True, eq=False)
class Derived:
    """Each is worked out when it is first asked for. Get one with `derived(problem)`."""

    problem: "Problem"

    @property
    def steps(self) -> int:
        return self.problem.steps

    @property
    def step_hours(self) -> float:
        return self.problem.step_hours

    @property
    def step_minutes(self) -> int:
        return self.problem.step_minutes

    @cached_property
    def physics(self) -> Physics:
        return physics_of(self.problem.battery, self.problem.connection, self.steps)

    @cached_property
    def first_place(self) -> int:
        """Day 0's place in the year."""
        start = self.problem.start
        return 0 if start is None else int(day_of_year(np.array(start, "datetime64[D]")))

    @cached_property
    def places(self) -> np.ndarray:
        """Each day's place in the year, for days 0 to `days` inclusive."""
        return read_only((self.first_place + np.arange(self.problem.days + 1)) % YEAR)

    @cached_property
    def prices(self) -> PriceTable:
        weekdays = np.arange(self.problem.days) % WEEK
        return read_only(price_table_of(self.problem.tariff, self.places[:-1], weekdays, self.steps))

    @property
    def daily_escalation(self) -> float:
        """The logarithm of the factor by which the tariff rises each day."""
        return math.log1p(self.problem.tariff.escalation) / YEAR

    @cached_property
    def growth(self) -> np.ndarray:
        """What each day's prices are multiplied by, for days 0 to `days` inclusive."""
        with np.errstate(over="ignore"):
            return read_only(np.exp(self.daily_escalation * np.arange(self.problem.days + 1)))

    @cached_property
    def terms(self) -> Terms:
        weekdays = np.arange(self.problem.days + 1) % WEEK
        return read_only(terms_of(self.problem.tariff, self.places, weekdays, self.growth, self.steps))

    @property
    def monthly_terms(self) -> Terms | None:
        """`terms`, unless there are none to bill: kernels are compiled without them, then."""
        return self.terms if bills_monthly(self.terms) else None

    @cached_property
    def discounts(self) -> np.ndarray:
        """γ^day, for days 0 to `days` inclusive."""
        return read_only((1 + self.problem.discount_rate) ** (-np.arange(self.problem.days + 1) / YEAR))

    @cached_property
    def price_weights(self) -> np.ndarray:
        """Discount times escalation: today's worth of a bill at the tariff's listed prices, by day."""
        return read_only(self.discounts * self.growth)

    @cached_property
    def forecast(self) -> np.ndarray:
        """The mean battery price of each day."""
        return read_only(self.problem.battery_price.forecast(self.problem.days))

    @cached_property
    def record(self) -> Record:
        return read_only(split_record(self.problem.site.dates, self.problem.holdout, self.problem.fold))

    @cached_property
    def load_laws(self) -> LoadLaws:
        site, rows = self.problem.site, self.record.training_days
        net_load, dates = site.net_load[rows], site.dates[rows]
        quarters = [net_load[days_of_quarter(dates, quarter)] for quarter in range(QUARTERS)]
        return read_only(fit_load_laws(quarters, self.problem.load_atoms))

    @cached_property
    def load_class(self) -> np.ndarray:
        """The class in `load_laws` of each day."""
        return read_only(quarter_of(self.places[:-1]))

    @cached_property
    def _frozen_chain(self) -> LoadChain | None:
        """A frozen chain has seen every recorded week, so it cannot serve where some are held out."""
        return None if self.problem.holdout else frozen_chain(self.problem.site)

    @property
    def own_kind(self) -> str:
        """The kind of scenario that policies plan and tune for: "markov" if the site's chain is frozen."""
        return "true" if self._frozen_chain is None else "markov"

    @cached_property
    def chain(self) -> LoadChain:
        """The law of the net load in markov scenarios."""
        site, rows = self.problem.site, self.record.training_days
        return self._frozen_chain or read_only(fit_chain(site.net_load[rows], site.dates[rows]))

    @cached_property
    def chain_class(self) -> np.ndarray:
        """The class in `chain` of each day."""
        return read_only(chain_classes(self.places[:-1], np.arange(self.problem.days) % WEEK))

    @cached_property
    def quote_laws(self) -> np.ndarray:
        """Equally likely quotes, by day and atom."""
        volatility = self.problem.battery_price.volatility
        return read_only(quote_laws(self.forecast, volatility, self.problem.quote_atoms))

    @cached_property
    def capacities(self) -> np.ndarray:
        """The sizes on offer, then the installed battery's if it is not among them."""
        sizes, installed = list(self.problem.battery.sizes_kwh), self.problem.battery.installed_kwh
        return read_only(np.array(sizes if installed in (0, *sizes) else [*sizes, installed]))

    @property
    def start_size(self) -> int:
        """The installed battery's index in `capacities`; 0 if there is none."""
        return int((self.capacities == self.problem.battery.installed_kwh).argmax())

    @property
    def start_health_kwh(self) -> float:
        battery = self.problem.battery
        return battery.installed_kwh * battery.lifetime_throughput * battery.installed_health

    @cached_property
    def white_noise_bills(self) -> np.ndarray:
        """Each day's expected bill with no battery, at the listed prices and with no monthly terms."""
        laws, prices = self.load_laws, self.prices
        earned = np.maximum(prices.export_price, 0) if self.physics.curtail else prices.export_price
        bought = (np.maximum(laws.atoms, 0) * laws.weights).sum(axis=2) @ prices.price.T
        sold = (laws.atoms.clip(-self.physics.export_kwh, 0) * laws.weights).sum(axis=2) @ earned.T
        return read_only((bought + sold)[self.load_class, prices.row])

    @cached_property
    def digest(self) -> str:
        """Changes whenever anything that can change a result does."""
        problem, terms = self.problem, self.terms
        numbers = (
            _AsReleased(problem.battery, ("reserve",)),
            problem.battery_price,
            problem.days,
            problem.discount_rate,
            problem.holdout,
            problem.fold,
            _AsReleased(problem.connection, ("grid_charging", "battery_export")),
            self.first_place,
            (terms.fixed, terms.minimum, terms.net_metering, terms.lookback),
        )
        digest = hashlib.sha256(repr((*numbers, problem.load_atoms, problem.quote_atoms)).encode())
        if terms.true_up_month != 11 or terms.yearly_netting or np.isfinite(terms.above_kwh).any():
            digest.update(
                repr((terms.true_up_month, terms.yearly_netting, terms.above_kwh.tolist())).encode()
            )
        monthly = (terms.days, terms.slots, terms.charges, terms.ladders)
        for array in (problem.site.net_load, problem.site.dates, *self.prices, *monthly):
            digest.update(repr(array.shape).encode() + array.tobytes())
        for array in self._frozen_chain or ():
            digest.update(array.tobytes())
        return digest.hexdigest()

"""A problem with new panels and its owner's finances, and the plain problem that solvers are given for it.

Tax leaves the owner the share 1 − rate of every bill, and a purchase costs its price less credits and
write-offs at known delays. Dividing all money by what is left of a bill changes no choice. So the planned
problem keeps the tariff and the quotes as they are, and only weighs purchases and upkeep differently.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import nnls

from longcycle.envs._model import YEAR, Battery, Problem, derived, power_limit
from longcycle.envs._support import InputError
from longcycle.experiments._project.finance import Finance, Incentive, Outlay, incentives_of
from longcycle.experiments._project.solar import Solar

_CLOSE = 0.01  # a plan's price within this share of the true one ranks sizes well enough
_LEAST_SHARE = 1e-3  # of a quote that a plan pays, so that waiting for a lower one still means something


@dataclass(frozen=True)
class _WeighedBattery(Battery):
    """Its incentive may be below 0: after tax, a purchase can weigh more than a bill of the same size."""

    def __post_init__(self) -> None:
        incentive = self.incentive
        vars(self)["incentive"] = 0.0
        super().__post_init__()
        vars(self)["incentive"] = incentive


def year_ends(days: int) -> np.ndarray:
    """For days 0 to `days` inclusive, when that day's year ends, in years from day 0."""
    return np.minimum((np.arange(days + 1) // YEAR + 1) * YEAR, days) / YEAR


@dataclass(frozen=True, eq=False)
class Project:
    """Attributes:
    problem: as its owner states it: before tax, with no new panels, and with nominal rates.
    solar: the panels on offer, with their output as an array for the site.
    solar_kw: how much of them this project buys.
    """

    problem: Problem
    finance: Finance = field(default_factory=Finance)
    solar: Solar | None = None
    solar_kw: float = 0.0

    def __post_init__(self) -> None:
        if self.finance.inflation > self.problem.discount_rate:
            raise InputError(
                f"inflation is {self.finance.inflation:g}, above discount_rate: with inflation, give the "
                f"nominal discount rate, which includes it"
            )

    def with_problem(self, **changes: Any) -> "Project":
        return replace(self, problem=replace(self.problem, **changes))

    def with_battery(self, **changes: Any) -> "Project":
        return self.with_problem(battery=replace(self.problem.battery, **changes))

    @property
    def has_battery(self) -> bool:
        """Whether one that works is in place."""
        return self.problem.battery.installed_kwh * self.problem.battery.installed_health > 0

    @cached_property
    def _at_real_rates(self) -> Problem:
        problem, real = self.problem, self.finance.real
        if not self.finance.inflation:
            return problem
        tariff = replace(problem.tariff, escalation=real(problem.tariff.escalation))
        return replace(problem, tariff=tariff, discount_rate=real(problem.discount_rate))

    @cached_property
    def built(self) -> Problem:
        """The problem in today's money, with the new panels on the site. Their ageing is levelised."""
        problem = self._at_real_rates
        if not (self.solar and self.solar_kw):
            return problem
        left = (1 - self.solar.degradation) ** (np.arange(problem.days) // YEAR)
        level = np.average(left, weights=derived(problem).price_weights[:-1])
        pv = problem.site.pv + level * self.solar_kw * self.solar.output_per_kw
        return replace(problem, site=replace(problem.site, pv=pv))

    @cached_property
    def delays(self) -> tuple[np.ndarray, np.ndarray]:
        """By day, what waiting for the year's end leaves of the worth of a bill, and of upkeep."""
        problem = self._at_real_rates
        wait = (year_ends(problem.days)[:-1] - np.arange(problem.days) / YEAR) * self.finance.year_end
        upkeep = (1 + problem.discount_rate) ** -wait
        return upkeep * (1 + problem.tariff.escalation) ** wait, upkeep

    @cached_property
    def weight(self) -> float:
        """What one unit of the planned problem's money is worth to the owner."""
        delay = np.average(self.delays[0], weights=derived(self._at_real_rates).price_weights[:-1])
        return float((1 - self.finance.tax_rate) * delay)

    @cached_property
    def upkeep_weight(self) -> float:
        """What the planned problem multiplies upkeep by."""
        delay = np.average(self.delays[1], weights=derived(self._at_real_rates).discounts[:-1])
        return float((1 - self.finance.tax_rate) * delay / self.weight)

    def power_kw(self, size_kwh: float) -> float:
        battery = self.problem.battery
        return min(size_kwh * battery.c_rate, battery.power_kw or np.inf)

    def battery_outlay(self, quote: float, size_kwh: float) -> Outlay:
        battery, power_kw = self.problem.battery, self.power_kw(size_kwh)
        price = quote * size_kwh + battery.cost_per_kw * power_kw + battery.fixed_cost
        incentives = (Incentive(battery.incentive), *self.finance.battery_incentive)
        return self.finance.outlay(price, incentives, power_kw, size_kwh)

    def panels_outlay(self) -> Outlay:
        if not (self.solar and self.solar_kw):
            return Outlay(0.0, 0.0, 0.0)
        price = self.solar.cost_per_kw * self.solar_kw + self.solar.fixed_cost
        return self.finance.outlay(price, incentives_of("", self.solar.incentive), self.solar_kw)

    def _planned_price(self, quote: float, size_kwh: float) -> float:
        outlay = self.battery_outlay(quote, size_kwh)
        return self.finance.net_cost(outlay, self.problem.discount_rate) / self.weight

    @cached_property
    def _price_fit(self) -> tuple[np.ndarray, float]:
        """A solver's price is linear in quote × size, in power and in 1. Its three factors, and its error.

        Shares fit exactly. A cap or a large sum does not, and then this is the nearest fit.
        """
        battery, forecast = self.problem.battery, derived(self.problem).forecast
        quotes = (forecast[0], 1.1 * forecast[0], 0.9 * forecast.min())
        cases = [(quote, size) for quote in quotes for size in battery.sizes_kwh]
        terms = np.array([(quote * size, self.power_kw(size), 1.0) for quote, size in cases])
        listed = terms @ (1.0, battery.cost_per_kw, battery.fixed_cost)
        wanted = np.array([self._planned_price(*case) for case in cases]) / listed
        if np.ptp(wanted) < 1e-12:
            share = max(wanted[0], _LEAST_SHARE)
            return share * np.array([1.0, battery.cost_per_kw, battery.fixed_cost]), 0.0
        factors = np.maximum(nnls(terms / listed[:, None], wanted)[0], (_LEAST_SHARE, 0.0, 0.0))
        return factors, float(np.abs(terms @ factors / listed - wanted).max())

    @property
    def prices_sizes_alike(self) -> bool:
        """Whether one plan can price all the sizes on offer. If not, each needs a plan of its own."""
        return self._price_fit[1] <= _CLOSE

    @cached_property
    def planned(self) -> Problem:
        """What policies are made for and run on. With no panels and no finance, it is `problem` itself."""
        if self.finance == Finance():
            return self.built
        battery, (share, per_kw, fixed) = self.problem.battery, self._price_fit[0].tolist()
        weighed = {
            "incentive": 1 - share,
            "cost_per_kw": per_kw / share,
            "fixed_cost": fixed / share,
            "upkeep_per_kwh_year": battery.upkeep_per_kwh_year * self.upkeep_weight,
            "salvage_per_kwh": battery.salvage_per_kwh * (1 - self.finance.tax_rate) / self.weight,
        }
        return replace(self.built, battery=_WeighedBattery(**vars(battery) | weighed))

    def quote_behind(self, planned_price: float, size_kwh: float) -> float:
        """The quote per kWh at which a purchase costs this much in the planned problem."""
        battery = self.planned.battery
        extras = battery.cost_per_kw * self.power_kw(size_kwh) + battery.fixed_cost
        return (planned_price / (1 - battery.incentive) - extras) / size_kwh

    @cached_property
    def kept(self) -> Problem:
        """The planned problem if only the battery in place can be had: a new one costs far too much."""
        planned = self.planned
        battery, arrays = planned.battery, derived(planned)
        size = battery.installed_kwh
        spread = np.abs(arrays.prices.price).max() + np.abs(arrays.prices.export_price).max()
        per_step = power_limit(arrays.physics, size)
        peaks = arrays.terms.charges["tiers"][..., 1].max(initial=0) * len(arrays.terms.charges)
        daily = per_step * (planned.steps * spread + peaks / planned.step_hours)  # more than it can save
        most = daily * arrays.growth.max() * planned.days + battery.salvage_per_kwh * size
        prohibitive = battery.fixed_cost + most / (1 - battery.incentive)
        return replace(planned, battery=replace(battery, sizes_kwh=[size], fixed_cost=prohibitive))

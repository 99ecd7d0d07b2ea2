"""The batteries on offer, and what they will cost."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real

import numpy as np

from longcycle.envs._model.calendar import YEAR
from longcycle.envs._model.site import Site
from longcycle.envs._support import InputError, listed, number

_MOST_SIZES = 500


@dataclass(frozen=True)
class Battery:
    """The technology. `docs/model.md` gives the origin of each default.

    Attributes:
        sizes_kwh: the capacities that can be bought.
        charge_efficiency: kWh stored for each kWh drawn.
        discharge_efficiency: kWh delivered for each kWh taken from store.
        c_rate: power limit, as a share of the capacity per hour.
        power_kw: a further power limit, the same for every size.
        usable_fraction: share of the capacity that can hold energy.
        lifetime_throughput: kWh that can go in or out, for each kWh of capacity.
        calendar_life_years: an idle battery loses all its health in this time, evenly.
        fixed_cost: paid for each installation, whatever its size.
        salvage_per_kwh: value at the horizon of a kWh of unworn capacity; it shrinks with health.
        installed_kwh: capacity of the battery in place on day 0, which starts empty.
        installed_health: the share of its health that it has left.
        end_of_life_capacity: the share of its capacity that a battery has when its health is gone.
        fade_exponent: the capacity that is lost goes as this power of the share of health that is gone.
        cost_per_kw: paid for each kW of the power limit, on top of the quote.
        incentive: the share of each purchase that someone else pays.
        upkeep_per_kwh_year: paid for each kWh of capacity, day by day, while there is health left.
        reserve: the share of the usable energy that is kept for outages. It is in store from the day that
            a battery is installed, and a state's `stored_kwh` counts only what lies above it.
    """

    sizes_kwh: Sequence[float] = tuple(float(size) for size in range(100, 1501, 100))
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    c_rate: float = 0.25
    power_kw: float | None = None
    usable_fraction: float = 0.8
    lifetime_throughput: float = 4000.0
    calendar_life_years: float | None = None
    fixed_cost: float = 0.0
    salvage_per_kwh: float = 0.0
    installed_kwh: float = 0.0
    installed_health: float = 1.0
    _: KW_ONLY
    end_of_life_capacity: float = 1.0
    fade_exponent: float = 1.0
    cost_per_kw: float = 0.0
    incentive: float = 0.0
    upkeep_per_kwh_year: float = 0.0
    reserve: float = 0.0

    def __post_init__(self) -> None:
        sizes = listed("battery.sizes_kwh", self.sizes_kwh, "[50,100]")
        if len(sizes) > _MOST_SIZES:
            raise InputError(f"battery.sizes_kwh has {len(sizes):,} sizes: give at most {_MOST_SIZES}")
        checked: dict[str, object] = {
            "sizes_kwh": tuple(sorted({number("battery.sizes_kwh", size, above=0) for size in sizes}))
        }
        share, positive, amount = {"above": 0, "most": 1}, {"above": 0}, {"least": 0}
        for name, limits in {
            "charge_efficiency": share,
            "discharge_efficiency": share,
            "c_rate": positive,
            "power_kw": positive,
            "usable_fraction": share,
            "lifetime_throughput": positive,
            "calendar_life_years": positive,
            "fixed_cost": amount,
            "salvage_per_kwh": amount,
            "installed_kwh": amount,
            "installed_health": {"least": 0, "most": 1},
            "end_of_life_capacity": share,
            "fade_exponent": positive,
            "cost_per_kw": amount,
            "incentive": {"least": 0, "below": 1},
            "upkeep_per_kwh_year": amount,
            "reserve": {"least": 0, "below": 1},
        }.items():
            value = getattr(self, name)
            if value is not None or name not in ("power_kw", "calendar_life_years"):
                checked[name] = number(f"battery.{name}", value, **limits)
        vars(self).update(checked)


def sizes_for(site: Site) -> tuple[float, ...]:
    """Fifteen round sizes, up to half a day's use or, if more, twice the surplus that a day could reuse."""
    deficit, surplus = np.maximum(site.net_load, 0).sum(axis=1), np.maximum(-site.net_load, 0).sum(axis=1)
    daily_kwh = max(np.abs(site.load).sum(axis=1).mean(), deficit.mean())
    if surplus.mean() > 20 * daily_kwh:  # a solar farm, whose battery would shift its export
        daily_kwh = surplus.mean()
    wanted = max(daily_kwh / 2, 2 * np.minimum(surplus, deficit).mean(), 0.015) / 15
    decade = 10 ** np.floor(np.log10(wanted))
    step = min((m * decade for m in (1, 2, 2.5, 5, 10)), key=lambda size: abs(np.log(size / wanted)))
    return tuple(round(float(step * n), 6) for n in range(1, 16))


@dataclass(frozen=True)
class BatteryPrice:
    """A forecast of the price of a kWh of capacity, and the noise around it.

    Attributes:
        per_kwh: one price, or the price at each of `years`, joined by straight lines and then held.
        years: when those prices apply, from 0; every five years if not given.
        volatility: standard deviation of the log price after one year. The log price is a
            Gaussian random walk, and the mean price is the forecast.
    """

    per_kwh: float | Sequence[float] = (310.0, 246.0, 223.0, 201.0, 179.0)  # NREL ATB 2024, moderate
    years: Sequence[float] | None = None
    volatility: float = 0.06

    def __post_init__(self) -> None:
        key = "battery_price.per_kwh"
        given = (self.per_kwh,) if isinstance(self.per_kwh, Real) else listed(key, self.per_kwh, "[310,246]")
        prices = tuple(number(key, price, above=0) for price in given)
        years = None
        if self.years is not None:
            key = "battery_price.years"
            years = tuple(number(key, year, least=0) for year in listed(key, self.years, "[0,10]"))
            if len(years) != len(prices) or years[0] != 0 or (np.diff(years) <= 0).any():
                raise InputError(
                    f"{key} is {list(years)}: give {len(prices)} increasing years from 0, one for each price"
                )
        volatility = number("battery_price.volatility", self.volatility, least=0, most=1)
        vars(self).update(per_kwh=prices, years=years, volatility=volatility)

    def forecast(self, days: int) -> np.ndarray:
        """The mean price on each day."""
        prices = np.atleast_1d(self.per_kwh)
        years = 5 * np.arange(len(prices)) if self.years is None else self.years
        return np.interp(np.arange(days) / YEAR, years, prices)

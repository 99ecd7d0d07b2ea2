"""What a kWh from the grid costs, what a kWh sent to it earns, and what a month adds."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model.calendar import (
    DAY_MINUTES,
    QUARTER_HOURS,
    STEP_NAMES,
    WEEK,
    clock_of,
    fits_steps,
    mean_by_step,
    month_of,
    steps_of,
)
from longcycle.envs._model.price_series import PriceSeries, recorded_years, rows_of
from longcycle.envs._model.rates import (
    WEEKDAYS,
    DemandCharge,
    Rate,
    checked_charge,
    checked_rate,
    cover,
    items_of,
)
from longcycle.envs._support import InputError, flag, integer, listed, number

MOST_CHARGES = 48


class PriceTable(NamedTuple):
    """A tariff laid over the horizon: day `d` has the prices `price[row[d]]`, before escalation."""

    price: np.ndarray
    export_price: np.ndarray
    row: np.ndarray


@dataclass(frozen=True, eq=False)
class Tariff:
    """Rates by hour, weekday and month, or (see `from_file`) a series of prices; and a month's charges.

    Attributes:
        rates: `Rate` objects or dicts of their fields. Exactly one must cover each moment. A step in which
            the price changes has the mean price.
        export_price: earned for a kWh of surplus; at 0 the surplus is wasted.
        currency: a label for reports. Battery prices are taken to be in it too.
        notes: what was understood from a tariff file.
        demand_charges: `DemandCharge` objects or dicts of their fields. They may overlap.
        fixed_per_month: added to each month's bill.
        minimum_per_month: unless it is 0, each month's bill is raised to this.
        net_metering: export earns the price of import, but only as a credit against what energy
            costs, in that month or a later one. What is left at the true-up is lost.
        true_up_month: the month, from 1 to 12, at whose end net metering's credit lapses.
        yearly_netting: under net metering, a later credit also cancels what energy cost earlier in
            the same year, and is paid back as it arises.
        fee: added to the price of each imported kWh: a number, or rates by time as in `rates`.
        vat: a share, such as 0.19. Import costs (price + fee) × (1 + vat). It also falls on demand,
            fixed and minimum charges, but not on export.
        export_fee: taken from what each exported kWh earns.
        escalation: the yearly rise of all these prices: day d has (1 + escalation)^(d/365) times them.
        demand_minutes: the utility meters demand over 15, 30 or 60 minutes. Bills always take one step's
            mean import, so this says which step the site should have, and a study picks it.
    """

    rates: Sequence[Rate | Mapping[str, Any]] = (
        Rate(0.0255, (22, 7)),
        Rate(0.0644, (7, 17)),
        Rate(0.2485, (17, 22)),
    )
    export_price: float = 0.0
    currency: str = "USD"
    notes: tuple[str, ...] = field(default=(), repr=False)
    _series: PriceSeries | None = field(default=None, repr=False)
    _: KW_ONLY
    demand_charges: Sequence[DemandCharge | Mapping[str, Any]] = ()
    fixed_per_month: float = 0.0
    minimum_per_month: float = 0.0
    net_metering: bool = False
    escalation: float = 0.0
    demand_minutes: int | None = None
    true_up_month: int = 12
    yearly_netting: bool = False
    fee: float | Sequence[Rate | Mapping[str, Any]] = 0.0
    vat: float = 0.0
    export_fee: float = 0.0

    def __post_init__(self) -> None:
        charges = items_of("tariff.demand_charges", self.demand_charges, "[{price_per_kw:20}]")
        if len(charges) > MOST_CHARGES:
            raise InputError(f"tariff.demand_charges has {len(charges)} items: give at most {MOST_CHARGES}")
        vars(self).update(
            export_price=number("tariff.export_price", self.export_price),
            currency=str(self.currency),
            demand_charges=tuple(checked_charge(*item) for item in charges),
            fixed_per_month=number("tariff.fixed_per_month", self.fixed_per_month),
            minimum_per_month=number("tariff.minimum_per_month", self.minimum_per_month, least=0),
            net_metering=flag("tariff.net_metering", self.net_metering),
            escalation=number("tariff.escalation", self.escalation, above=-1, below=1),
            true_up_month=integer("tariff.true_up_month", self.true_up_month, least=1, most=12),
            yearly_netting=flag("tariff.yearly_netting", self.yearly_netting),
            fee=_checked_fee(self.fee),
            vat=number("tariff.vat", self.vat, least=0, below=1),
            export_fee=number("tariff.export_fee", self.export_fee),
        )
        if self.demand_minutes is not None:
            vars(self).update(
                demand_minutes=DAY_MINUTES // steps_of("tariff.demand_minutes", self.demand_minutes)
            )
        if self._series is None:
            vars(self).update(rates=_checked_rates("tariff.rates", self.rates))
        if not self.net_metering and (self.yearly_netting or self.true_up_month != 12):
            key = "yearly_netting" if self.yearly_netting else "true_up_month"
            raise InputError(f"tariff.{key} is set, but nothing is netted: set tariff.net_metering=true too")
        if self.net_metering and _pays_for_export(self):
            raise InputError("tariff.net_metering and an export price are both set: keep one of them")

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        *,
        export_price: float | str | None = None,
        currency: str | None = None,
        **options: Any,
    ) -> "Tariff":
        """Read a URDB record (JSON), terms in YAML, or a table of prices; see `docs/tariffs.md`.

        Any of `Tariff`'s arguments may be given, and replaces the file's. A table holds a day, a week or
        a dated series. There, `export_price` may name a column, and each model day takes the recorded
        day of the same weekday that is nearest in the year. Where one table, or a list of them, holds
        several years, the simulated years take them in turn. `currency` is the file's own, or else USD.
        """
        from longcycle.envs._readers import read_tariff  # it imports pandas, which is slow

        return read_tariff(path, export_price=export_price, currency=currency, **options)


def rates_of(tariff: Tariff) -> list[Rate]:
    """Empty for a series of prices."""
    return [rate for rate in tariff.rates if isinstance(rate, Rate)]


def charges_of(tariff: Tariff) -> list[DemandCharge]:
    return [charge for charge in tariff.demand_charges if isinstance(charge, DemandCharge)]


def _checked_rates(key: str, given: object) -> tuple[Rate, ...]:
    items = listed(key, given, "[{price:0.25}]")
    rates = tuple(checked_rate(f"{key}[{n}]", rate) for n, rate in enumerate(items))
    count = np.sum([cover(rate) for rate in rates], axis=0)
    if (count != 1).any():
        month, weekday, step = np.argwhere(count != 1)[0]
        when = f"{clock_of(step, QUARTER_HOURS)} on {WEEKDAYS[weekday]} in month {month + 1}"
        if count[month, weekday, step]:
            named = key if key.endswith("rates") else f"the rates of {key}"
            raise InputError(f"{named} overlap at {when}: narrow their hours, weekdays or months")
        raise InputError(f"{key} has no price at {when}: add a rate that covers it")
    return rates


def _checked_fee(fee: object) -> float | tuple[Rate, ...]:
    if not isinstance(fee, list | tuple):
        return number("tariff.fee", fee)
    rates = _checked_rates("tariff.fee", fee)
    if any(rate.tiers or rate.export_price is not None for rate in rates):
        raise InputError("tariff.fee has tiers or an export price: give each rate only a price and its times")
    return rates


def _fees(tariff: Tariff) -> np.ndarray:
    """By quarter hour. A row is one of each month's seven weekdays; a fee that never changes has one."""
    if isinstance(tariff.fee, float):
        return np.full((1, QUARTER_HOURS), tariff.fee)
    rates: Any = tariff.fee
    return np.sum([rate.price * cover(rate) for rate in rates], axis=0).reshape(-1, QUARTER_HOURS)


def _pays_for_export(tariff: Tariff) -> bool:
    in_series = tariff._series is not None and tariff._series.export_price is not None
    return bool(in_series or tariff.export_price or any(rate.export_price for rate in rates_of(tariff)))


def _windows(tariff: Tariff) -> dict[str, np.ndarray]:
    """By key, the quarter hours over which a month keeps a peak or a sum. No step may cross their edges."""
    charges = {f"tariff.demand_charges[{n}]": cover(line) for n, line in enumerate(charges_of(tariff))}
    return charges | {
        f"tariff.rates[{n}]": cover(line) for n, line in enumerate(rates_of(tariff)) if line.tiers
    }


def check_windows(tariff: Tariff, steps: int) -> None:
    for key, applies in _windows(tariff).items():
        if not fits_steps(applies, steps):
            raise InputError(
                f"{key} begins or ends inside a step of {DAY_MINUTES // steps} minutes: give the site "
                f"steps of {tariff_minutes(tariff)} minutes (site.resolution), or round its hours"
            )


def tariff_minutes(tariff: Tariff) -> int:
    """The longest step that holds every change of price or window, up to that which meters demand."""
    parts = [*_listed_prices(tariff), _fees(tariff), *_windows(tariff).values()]
    fitting = [
        length for length in STEP_NAMES if all(fits_steps(part, DAY_MINUTES // length) for part in parts)
    ]
    metered = tariff.demand_minutes if tariff.demand_charges else None
    return min(max(fitting), metered or DAY_MINUTES)


def _listed_prices(tariff: Tariff) -> tuple[np.ndarray, np.ndarray]:
    """Of import and export. A row is a recorded day, or else one of each month's seven weekdays."""
    if tariff._series is not None:
        price, export = tariff._series.price, tariff._series.export_price
        return price, np.full_like(price, tariff.export_price) if export is None else export
    price, export = np.empty((2, 12, WEEK, QUARTER_HOURS))
    for rate in rates_of(tariff):
        applies = cover(rate)
        price[applies] = rate.price
        export[applies] = tariff.export_price if rate.export_price is None else rate.export_price
    return price.reshape(-1, QUARTER_HOURS), export.reshape(-1, QUARTER_HOURS)


def price_table_of(
    tariff: Tariff, places: np.ndarray, weekdays: np.ndarray, steps: int, dates: np.ndarray | None = None
) -> PriceTable:
    """The prices, all told, of days of so many steps that have these places in the year and these weekdays.

    The days are those of the horizon, unless they have real `dates`.
    """
    price, export, fee = (mean_by_step(own, steps) for own in (*_listed_prices(tariff), _fees(tariff)))
    in_year = month_of(places) * WEEK + weekdays
    row = in_year if tariff._series is None else rows_of(tariff._series, places, weekdays, dates)
    used, row = np.unique(row * len(fee) + in_year % len(fee), return_inverse=True)
    price, export = price[used // len(fee)], export[used // len(fee)]
    if tariff.fee or tariff.vat:
        price = (price + fee[used % len(fee)]) * (1 + tariff.vat)
    both = np.hstack([price, (price if tariff.net_metering else export) - tariff.export_fee])
    both, same = np.unique(both, axis=0, return_inverse=True)
    return PriceTable(both[:, :steps].copy(), both[:, steps:].copy(), same.ravel()[row])


def price_years(tariff: Tariff) -> dict[str, Tariff]:
    """By its name, the tariff with each recorded year's prices alone. Empty unless there are several."""
    if (series := tariff._series) is None or series.only_year is not None:
        return {}
    names = recorded_years(series)
    return {name: replace(tariff, _series=series._replace(only_year=n)) for n, name in enumerate(names)}


def export_share(tariff: Tariff) -> float:
    """How much of a change in the price of import reaches that of export, where the two are tied."""
    series = tariff._series
    tied = (
        series is not None
        and series.export_price is not None
        and np.array_equal(series.export_price, series.price)
    )
    return 1.0 if tariff.net_metering else tied / (1 + tariff.vat)

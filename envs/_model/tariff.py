"""What a kWh from the grid costs, what a kWh sent to it earns, and what a month adds."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model.calendar import (
    DAY_MINUTES,
    QUARTER_HOURS,
    STEP_NAMES,
    WEEK,
    YEAR,
    clock_of,
    day_of_year,
    days_apart,
    fits_steps,
    mean_by_step,
    month_of,
    steps_of,
    weekday_of,
)
from longcycle.envs._model.rates import (
    WEEKDAYS,
    DemandCharge,
    Rate,
    checked_charge,
    checked_rate,
    cover,
    items_of,
)
from longcycle.envs._support import InputError, flag, listed, number

MOST_CHARGES = 48


class PriceTable(NamedTuple):
    """A tariff laid over the horizon: day `d` has the prices `price[row[d]]`, before escalation."""

    price: np.ndarray
    export_price: np.ndarray
    row: np.ndarray


class PriceSeries(NamedTuple):
    """Recorded prices, with a row for each day and 24, 48 or 96 columns."""

    price: np.ndarray
    export_price: np.ndarray | None
    dates: np.ndarray | None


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
            costs, in that month or a later one. What is left at the end of December is lost.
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
        )
        if self.demand_minutes is not None:
            vars(self).update(
                demand_minutes=DAY_MINUTES // steps_of("tariff.demand_minutes", self.demand_minutes)
            )
        if self._series is None:
            given = listed("tariff.rates", self.rates, "[{price:0.25}]")
            rates = tuple(checked_rate(f"tariff.rates[{n}]", rate) for n, rate in enumerate(given))
            _check_cover(rates)
            vars(self).update(rates=rates)
        if self.net_metering and _pays_for_export(self):
            raise InputError("tariff.net_metering and an export price are both set: keep one of them")

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        export_price: float | str | None = None,
        currency: str | None = None,
        **options: Any,
    ) -> "Tariff":
        """Read a URDB record (JSON), terms in YAML, or a table of prices; see `docs/tariffs.md`.

        Any of `Tariff`'s arguments may be given, and replaces the file's. A table holds a day, a week or
        a dated series. There, `export_price` may name a column, and each model day takes the recorded
        day of the same weekday that is nearest in the year. `currency` is the file's own, or else USD.
        """
        from longcycle.envs._readers import read_tariff  # it imports pandas, which is slow

        return read_tariff(path, export_price=export_price, currency=currency, **options)


def rates_of(tariff: Tariff) -> list[Rate]:
    """Empty for a series of prices."""
    return [rate for rate in tariff.rates if isinstance(rate, Rate)]


def charges_of(tariff: Tariff) -> list[DemandCharge]:
    return [charge for charge in tariff.demand_charges if isinstance(charge, DemandCharge)]


def _check_cover(rates: Sequence[Rate]) -> None:
    count = np.sum([cover(rate) for rate in rates], axis=0)
    if (count != 1).any():
        month, weekday, step = np.argwhere(count != 1)[0]
        when = f"{clock_of(step, QUARTER_HOURS)} on {WEEKDAYS[weekday]} in month {month + 1}"
        if count[month, weekday, step]:
            raise InputError(f"tariff.rates overlap at {when}: narrow their hours, weekdays or months")
        raise InputError(f"tariff.rates has no price at {when}: add a rate that covers it")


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
    parts = [*_listed_prices(tariff), *_windows(tariff).values()]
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


def price_table_of(tariff: Tariff, places: np.ndarray, weekdays: np.ndarray, steps: int) -> PriceTable:
    """The prices of days of so many steps that have these places in the year and these weekdays."""
    price, export = (mean_by_step(listed, steps) for listed in _listed_prices(tariff))
    if tariff._series is None:
        row = month_of(places) * WEEK + weekdays
    else:
        dates = tariff._series.dates
        undated = dates is None or len(dates) == 1
        row = weekdays % len(price) if undated else _nearest_rows(dates)[weekdays, places]
    used, row = np.unique(row, return_inverse=True)
    both = np.hstack([price, price if tariff.net_metering else export])
    both, same = np.unique(both[used], axis=0, return_inverse=True)
    return PriceTable(both[:, :steps].copy(), both[:, steps:].copy(), same.ravel()[row])


def _nearest_rows(dates: Any) -> np.ndarray:
    """By weekday and place, the latest of the recorded days on that weekday that are nearest in the year."""
    distance = days_apart(np.arange(YEAR)[:, None], day_of_year(dates[::-1]))
    weekdays = weekday_of(dates[::-1])
    nearest = np.array([(distance + YEAR * (weekdays != weekday)).argmin(axis=1) for weekday in range(WEEK)])
    return len(dates) - 1 - nearest

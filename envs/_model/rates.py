"""The lines of a tariff: prices per kWh and per kW, their tiers, and when each applies."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from longcycle.envs._model.calendar import QUARTER_HOURS
from longcycle.envs._support import InputError, choice, flag, integer, listed, number

T = TypeVar("T")

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MONTHS = tuple(range(1, 13))
TIER_UNITS = ("kWh", "kWh/day", "kWh/kW", "kWh/kW/day")
MOST_TIERS = 12
_MOST_RATCHET_MONTHS = 60


@dataclass(frozen=True)
class Window:
    """Some hours of the year, with the fields that `Rate` describes."""

    hours: Sequence[float] = (0, 24)
    weekdays: Sequence[str] = WEEKDAYS
    months: Sequence[int] = MONTHS


class Tier(NamedTuple):
    """The price of what a month takes above some amount."""

    above: float
    price: float


class BlockTier(NamedTuple):
    """A tier that begins at `above`, in the rate's unit, or at `above_kwh`, whichever is less."""

    above: float | None
    price: float
    above_kwh: float


@dataclass(frozen=True)
class Rate:
    """A price per kWh, and when it applies.

    Attributes:
        price: paid for a kWh from the grid.
        hours: (from, to) on the clock, to the quarter hour; (22, 7) runs over midnight.
        weekdays: names from mon to sun. Each step counts under its own date.
        months: numbers from 1 to 12.
        export_price: earned for a kWh sent to the grid; the tariff's if not given.
        tiers: such as `[{"above": 500, "price": 0.3}]`. The month's whole import, under all rates,
            says what share of this rate's energy falls in each tier.
        tier_unit: of `above`: kWh, kWh/day, kWh/kW (of the month's peak) or kWh/kW/day.
            For steps of kWh inside a block of kWh/kW, a tier may also have `above_kwh`. It then
            begins at whichever amount is less, but not before the tier ahead of it.
    """

    price: float
    hours: Sequence[float] = (0, 24)
    weekdays: Sequence[str] = WEEKDAYS
    months: Sequence[int] = MONTHS
    export_price: float | None = None
    _: KW_ONLY
    tiers: Sequence[Any] = ()
    tier_unit: str = "kWh"


@dataclass(frozen=True)
class DemandCharge:
    """A price for the month's highest mean import over one step, among the steps of a window.

    Attributes:
        price_per_kw: paid each month.
        hours, weekdays, months: the window, as in `Rate`.
        also: further windows that share the one peak, such as `[{"hours": [18, 21]}]`. What one
            leaves out, it takes from the first.
        tiers: such as `[{"above": 100, "price": 12}]`, in kW.
        ratchet: a month is billed for at least this share of the highest peak of earlier months,
        ratchet_lookback: looking back over so many,
        ratchet_months: and counting only these.
        credit: its prices may be negative. Such a charge is billed, but no planner aims at it.
    """

    price_per_kw: float
    hours: Sequence[float] = (0, 24)
    weekdays: Sequence[str] = WEEKDAYS
    months: Sequence[int] = MONTHS
    _: KW_ONLY
    also: Sequence[Any] = ()
    tiers: Sequence[Any] = ()
    ratchet: float = 0.0
    ratchet_lookback: int = 11
    ratchet_months: Sequence[int] = MONTHS
    credit: bool = False


def cover(line: Rate | DemandCharge | Window, steps: int = QUARTER_HOURS) -> np.ndarray:
    """Whether it applies, by month, weekday and step, as each of a day's so many steps begins."""
    start, end = line.hours
    clock = np.arange(steps) * (24 / steps)
    hours = (clock >= start) & (clock < end) if start < end else (clock >= start) | (clock < end)
    own = np.isin(MONTHS, line.months)[:, None, None] & np.isin(WEEKDAYS, line.weekdays)[:, None] & hours
    return np.any([own, *(cover(window, steps) for window in getattr(line, "also", ()))], axis=0)


def items_of(key: str, value: object, example: str) -> list[tuple[str, Any]]:
    """Each item of a list that may be empty, with its own key."""
    items = () if isinstance(value, list | tuple) and not value else listed(key, value, example)
    return [(f"{key}[{n}]", item) for n, item in enumerate(items)]


def _made(kind: type[T], key: str, given: object, example: str, **defaults: Any) -> T:
    """A `kind` as it is, or made from a mapping of its fields."""
    if isinstance(given, Mapping):
        names = getattr(kind, "_fields", None) or [item.name for item in fields(kind)]  # type: ignore[arg-type]
        for name in given:
            choice(f"a key of {key}", name, names)
        given = kind(**{**defaults, **given})
    if not isinstance(given, kind):
        raise InputError(f"{key} is {given!r}: write it as {example}")
    return given


def _months(key: str, months: object) -> tuple[int, ...]:
    return tuple(integer(key, month, least=1, most=12) for month in listed(key, months, "[6,7,8]"))


def _when(key: str, line: Rate | DemandCharge | Window) -> dict[str, Any]:
    hours = tuple(
        number(f"{key}.hours", hour, least=0, most=24)
        for hour in listed(f"{key}.hours", line.hours, "[7,17]")
    )
    if len(hours) != 2 or hours[0] == hours[1] or any(4 * hour % 1 for hour in hours):
        raise InputError(f"{key}.hours is {list(hours)}: give two different quarter hours, such as [7,17.5]")
    weekdays = listed(f"{key}.weekdays", line.weekdays, "[sat,sun]")
    return {
        "hours": hours,
        "weekdays": tuple(choice(f"{key}.weekdays", str(name).lower(), WEEKDAYS) for name in weekdays),
        "months": _months(f"{key}.months", line.months),
    }


def _block_tier(name: str, item: object) -> BlockTier:
    tier = _made(BlockTier, name, item, "{above: 200, above_kwh: 3000, price: 0.2}", above=None, price=None)
    return BlockTier(
        None if tier.above is None else number(f"{name}.above", tier.above, above=0),
        number(f"{name}.price", tier.price),
        number(f"{name}.above_kwh", tier.above_kwh, above=0),
    )


def _tiers(
    key: str, given: object, least_price: float | None, blocks: bool = False
) -> tuple[Tier | BlockTier, ...]:
    example, before = "{above: 100, price: 0.2}", 0.0
    tiers: list[Tier | BlockTier] = [Tier(0.0, 0.0)]
    for name, item in items_of(key, given, f"[{example}]"):
        if blocks and (isinstance(item, BlockTier) or (isinstance(item, Mapping) and "above_kwh" in item)):
            tiers.append(_block_tier(name, item))
            continue
        tier = _made(Tier, name, item, example, above=None, price=None)
        before = number(f"{name}.above", tier.above, above=before)
        tiers.append(Tier(before, number(f"{name}.price", tier.price, least=least_price)))
    if len(tiers) > MOST_TIERS:
        raise InputError(f"{key} has {len(tiers) - 1} items: give at most {MOST_TIERS - 1}")
    return tuple(tiers[1:])


def checked_rate(key: str, given: object) -> Rate:
    rate = _made(Rate, key, given, "{price: 0.2, hours: [17, 22]}", price=None)
    export_price = None if rate.export_price is None else number(f"{key}.export_price", rate.export_price)
    return Rate(
        number(f"{key}.price", rate.price),
        **_when(key, rate),
        export_price=export_price,
        tiers=_tiers(f"{key}.tiers", rate.tiers, None, blocks=True),
        tier_unit=choice(f"{key}.tier_unit", rate.tier_unit, TIER_UNITS),
    )


def checked_charge(key: str, given: object) -> DemandCharge:
    charge = _made(DemandCharge, key, given, "{price_per_kw: 15, hours: [16, 21]}", price_per_kw=None)
    when, example = _when(key, charge), "{hours: [18, 21]}"
    also = items_of(f"{key}.also", charge.also, f"[{example}]")
    lookback = integer(f"{key}.ratchet_lookback", charge.ratchet_lookback, least=1, most=_MOST_RATCHET_MONTHS)
    least = None if flag(f"{key}.credit", charge.credit) else 0.0
    return DemandCharge(
        number(f"{key}.price_per_kw", charge.price_per_kw, least=least),
        **when,
        also=tuple(Window(**_when(name, _made(Window, name, item, example, **when))) for name, item in also),
        tiers=_tiers(f"{key}.tiers", charge.tiers, least),
        ratchet=number(f"{key}.ratchet", charge.ratchet, least=0, most=1),
        ratchet_lookback=lookback,
        ratchet_months=_months(f"{key}.ratchet_months", charge.ratchet_months),
        credit=charge.credit,
    )

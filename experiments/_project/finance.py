"""Tax, incentives and inflation: what a purchase really costs its owner."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._support import InputError, flag, listed, number

# IRS Publication 946, table A-1, with the half-year convention.
_MACRS = {
    "macrs5": (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576),
    "macrs7": (0.1429, 0.2449, 0.1749, 0.1249, 0.0893, 0.0892, 0.0893, 0.0446),
}


@dataclass(frozen=True)
class Incentive:
    """Money that someone else pays towards a purchase. Its four parts add up.

    Attributes:
        share: of the price. For a tax credit, of the price that is left after all grants.
        amount: a sum, whatever the size.
        per_kw: for each kW of panels, or of a battery's power.
        per_kwh: for each kWh of a battery's capacity.
        cap: the most that this incentive pays on one purchase.
        tax_credit: it comes a year after the purchase. If false it is a grant, which comes at once.
    """

    share: float = 0.0
    amount: float = 0.0
    per_kw: float = 0.0
    per_kwh: float = 0.0
    cap: float | None = None
    tax_credit: bool = False

    def __post_init__(self) -> None:
        flag("incentive.tax_credit", self.tax_credit)
        vars(self)["share"] = number("incentive.share", self.share, least=0, below=1)
        for name in ("amount", "per_kw", "per_kwh", *(("cap",) if self.cap is not None else ())):
            vars(self)[name] = number(f"incentive.{name}", getattr(self, name), least=0)


Incentives = float | Incentive | Mapping[str, Any] | Sequence[Incentive | Mapping[str, Any]] | None


def incentives_of(key: str, given: Any) -> tuple[Incentive, ...]:
    """From a share, an `Incentive`, a dict of its fields, or a list of these. Errors name `key`."""
    if given is None or isinstance(given, Real):
        share = 0.0 if given is None else number(key, given, least=0, below=1)
        return (Incentive(share),) if share else ()
    if isinstance(given, list | tuple):
        return tuple(one for n, item in enumerate(given) for one in incentives_of(f"{key}[{n}]", item))
    if isinstance(given, Incentive):
        return (given,)
    names = [item.name for item in fields(Incentive)]
    if not isinstance(given, Mapping) or set(given) - set(names):
        raise InputError(f"{key} is {given!r}: give a share, or some of {', '.join(names)}")
    try:
        return (Incentive(**given),)
    except InputError as error:
        raise InputError(key + str(error).removeprefix("incentive")) from None


@dataclass(frozen=True)
class Tax:
    """Tax on the owner's profit. Bills and upkeep are deductible, and purchases are written off.

    The owner is taken to have enough other profit to use every deduction and credit when it falls due.

    Attributes:
        rate: such as 0.25.
        depreciation: the share of a purchase that is written off at the end of each year after it. By
            name: "macrs5", "macrs7", "straight10" for equal parts over so many years, or "none".
        bonus: the share that is written off in the first year. `depreciation` applies to the rest.
        credit_off_basis: the share of a tax credit that cannot be written off. It is half in the US.
    """

    rate: float
    depreciation: str | Sequence[float] = "macrs5"
    _: KW_ONLY
    bonus: float = 0.0
    credit_off_basis: float = 0.5

    def __post_init__(self) -> None:
        vars(self).update(
            rate=number("tax.rate", self.rate, least=0, below=1),
            bonus=number("tax.bonus", self.bonus, least=0, most=1),
            credit_off_basis=number("tax.credit_off_basis", self.credit_off_basis, least=0, most=1),
        )
        schedule = _schedule(self.depreciation)
        if not isinstance(self.depreciation, str):
            vars(self)["depreciation"] = schedule

    @property
    def written_off(self) -> np.ndarray:
        """The share of a purchase that is written off in each year from the first, with the bonus."""
        shares = (1 - self.bonus) * np.array(_schedule(self.depreciation))
        shares[0] += self.bonus
        return shares


def _schedule(given: object) -> tuple[float, ...]:
    key = "tax.depreciation"
    if not isinstance(given, str):
        shares = tuple(number(key, x, least=0, most=1) for x in listed(key, given, "[0.5,0.5], or macrs5"))
        if sum(shares) > 1.001:  # published tables are rounded
            raise InputError(f"{key} adds up to {sum(shares):g}: give shares that add up to 1 at most")
        return shares
    if straight := re.fullmatch(r"straight(?:[_ -]?line)?[_ -]?([1-9]\d?)", given):
        return (1 / int(straight[1]),) * int(straight[1])
    if given != "none" and given not in _MACRS:
        raise InputError(
            f"{key} is {given!r}: give macrs5, macrs7, straight10 (or other years), none, or a list of shares"
        )
    return _MACRS.get(given, (0.0,))


class Outlay(NamedTuple):
    """One purchase."""

    paid: float  # on the day: the price less all grants
    credit: float  # received a year later
    basis: float  # what can be written off


@dataclass(frozen=True)
class Finance:
    """The owner's circumstances. The arguments of `study` of the same names describe them."""

    tax: Tax | None = None
    battery_incentive: tuple[Incentive, ...] = ()
    inflation: float = 0.0
    year_end: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.tax, Tax | None):
            raise InputError(f"tax is {self.tax!r}: give a longcycle.experiments.Tax, such as Tax(0.25)")
        vars(self).update(
            battery_incentive=incentives_of("battery_incentive", self.battery_incentive),
            inflation=number("inflation", self.inflation, above=-1, below=1),
            year_end=flag("year_end", self.year_end),
        )

    @property
    def tax_rate(self) -> float:
        return self.tax.rate if self.tax else 0.0

    def real(self, nominal: float) -> float:
        """A yearly rate, net of inflation."""
        return (1 + nominal) / (1 + self.inflation) - 1 if self.inflation else nominal

    def outlay(self, price: float, incentives: Sequence[Incentive], kw: float, kwh: float = 0.0) -> Outlay:
        """Incentives never pay more than the price."""

        def total(of: float, tax_credit: bool) -> float:
            parts = (
                min(one.share * of + one.amount + one.per_kw * kw + one.per_kwh * kwh, _cap(one))
                for one in incentives
                if one.tax_credit == tax_credit
            )
            return min(sum(parts), of)

        paid = price - total(price, tax_credit=False)
        credit = total(paid, tax_credit=True)
        return Outlay(paid, credit, paid - credit * self.tax.credit_off_basis if self.tax else 0.0)

    def refunds(self, outlay: Outlay, discount_rate: float) -> tuple[float, np.ndarray]:
        """The credit, and the tax that each year's write-off saves, discounted to the day of the purchase."""
        shares = self.tax.written_off if self.tax else np.zeros(0)
        discounts = (1 + discount_rate) ** -np.arange(1.0, len(shares) + 1)
        return outlay.credit / (1 + discount_rate), self.tax_rate * outlay.basis * shares * discounts

    def net_cost(self, outlay: Outlay, discount_rate: float) -> float:
        """What the purchase costs once its credit and its write-offs are counted."""
        credit, write_offs = self.refunds(outlay, discount_rate)
        return outlay.paid - credit - float(write_offs.sum())


def _cap(incentive: Incentive) -> float:
    return math.inf if incentive.cap is None else incentive.cap

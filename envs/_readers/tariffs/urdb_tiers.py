"""The tiers of one period of a URDB record."""

import contextlib
import math
from typing import Any, NamedTuple

from longcycle.envs._support import number


def tidy(price: float) -> float:
    """A sum of prices, without the dust of floating point."""
    return round(price, 10)


def number_in(key: str, value: object, **limits: float) -> float:
    """A number, which the record may hold as text."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    return number(key, value, **limits)


class ListedTier(NamedTuple):
    """As the record has it."""

    key: str
    price: float
    unit: str
    top: Any

    @property
    def is_block(self) -> bool:
        return self.unit.strip().lower().startswith("kwh/")

    @property
    def is_step(self) -> bool:
        return self.unit.strip().lower() == "kwh"


class Period(NamedTuple):
    """A period's prices: each tier's, and the amount above which each after the first applies."""

    prices: tuple[float, ...]
    above: tuple[float, ...]
    above_kwh: tuple[float, ...]  # or above so many kWh, if that is less
    unit: str
    sell: float | None

    def tiers(self, *, added: float = 0.0, price_factor: float = 1.0, size: float = 1.0) -> list[dict]:
        return [
            {"above": above * size if above < math.inf else None, "price": tidy(price * price_factor + added)}
            | ({"above_kwh": kwh} if kwh < math.inf else {})
            for above, kwh, price in zip(self.above, self.above_kwh, self.prices[1:], strict=True)
        ]


def in_one_unit(tiers: list[ListedTier], sell: float | None) -> Period:
    """All in the unit of the first. The last has no end, whatever it says."""
    tops: list[float] = []
    for tier in tiers[:-1]:
        tops.append(number_in(f"{tier.key}.max", tier.top, above=tops[-1] if tops else 0))
    prices = tuple(tier.price for tier in tiers)
    return Period(prices, tuple(tops), (math.inf,) * len(tops), tiers[0].unit, sell)


def in_blocks(tiers: list[ListedTier], sell: float | None) -> Period:
    """Blocks of kWh per kW, of which some are followed by steps of kWh that lie inside them.

    Such a block's own price is not used. A step ends at its own `max` or at its block's, whichever is less.
    """
    prices, ends, block = [], [], math.inf
    for tier, after in zip(tiers, [*tiers[1:], None], strict=True):
        top = math.inf if tier.top is None else number_in(f"{tier.key}.max", tier.top, above=0)
        block = top if tier.is_block else block
        if not (tier.is_block and after and after.is_step):
            prices.append(tier.price)
            ends.append((block, top if tier.is_step else math.inf))
    count = next((n for n, end in enumerate(ends) if min(end) == math.inf), len(ends) - 1)
    above, above_kwh = (tuple(end[side] for end in ends[:count]) for side in range(2))
    unit = next(tier.unit for tier in tiers if tier.is_block)
    return Period(tuple(prices[: count + 1]), above, above_kwh, unit, sell)

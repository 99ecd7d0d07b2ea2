"""A block of one month that no one life covers whole, under that month's dearest demand charge.

The peak is at least the floor of every life's own days, and the no-battery peak of every day between lives.
N_c(a) is N(a) over the ways whose floors from day a on are all at most c, with no credit for that peak. So
after days whose floor is f, the rest of the month costs at least

    min over c of  price·(max(c, f) - the no-battery peak) + N_c.

There are finitely many floors, and c ranges over them all.
"""

import numpy as np

from longcycle.envs._support import kernel
from longcycle.policies._dispatch import Store
from longcycle.policies._hindsight.accounts import Account, Size
from longcycle.policies._hindsight.billing import Billing, KnownDays, daily_peaks
from longcycle.policies._hindsight.block_accounts import Opened
from longcycle.policies._hindsight.blocks import NEVER, Block, new_lives, without_battery
from longcycle.policies._hindsight.peaks import lowest_peak


@kernel
def _floors(known: KnownDays, store: Store, charge: int, first: int, bare: np.ndarray) -> np.ndarray:
    """By a and b, a floor under the peak of a life on the month's days a to b - 1."""
    days = len(bare)
    floors = np.zeros((days + 1, days + 1))
    for start in range(days - 1, -1, -1):
        by_power = max(bare[start] - store.power_kwh, 0.0)
        floors[start, start + 1] = lowest_peak(
            known, store, charge, (first + start, first + start + 1), by_power
        )
        for end in range(start + 2, days + 1):
            floors[start, end] = max(floors[start, start + 1], floors[start + 1, end])
    for end in range(2, days + 1):
        floors[0, end] = lowest_peak(
            known, store, charge, (first, first + end), max(floors[0, end], floors[0, end - 1])
        )
    return floors


def is_one_month(billing: Billing, days: slice) -> bool:
    """Whether these days are one month, which has a peak to pay for."""
    month = billing.months.edges.searchsorted(days.start)
    whole = billing.months.edges[month : month + 2].tolist() == [days.start, days.stop]
    return whole and bool(billing.months.price[month].any())


class SharedMonth:
    """`held` is W' by size, `paid` the purchases' prices, and `later` the next block's N(1)."""

    def __init__(
        self,
        sizes: list[Size],
        days: slice,
        opened: list[Opened],
        held: list[np.ndarray],
        paid: np.ndarray,
        later: np.ndarray,
    ) -> None:
        known, months, _ = sizes[0].billing
        self._month, self._first = int(months.edges.searchsorted(days.start)), days.start
        self._charge = charge = int(months.price[self._month].argmax())
        self._price, self._peak = months.price[self._month, charge], months.peak_kwh[self._month, charge]
        self._bare = daily_peaks(known, known.net_load[days], charge + 1, days.start)[:, charge].copy()
        lives = [
            new_lives(self.in_part(own.block, own.accounts), values)
            for own, values in zip(opened, held, strict=True)
        ]
        lasting, brief = map(np.array, zip(*lives, strict=True))
        floors = np.array([self._floors_of(size) for size in sizes])
        self._caps = np.union1d(self._bare, floors[:, 1:])
        self._without = np.array(
            [
                without_battery(
                    np.where(floors[:, :, -1:] <= cap, lasting, NEVER),
                    np.where(floors <= cap, brief, NEVER),
                    paid,
                    later,
                    self._bare <= cap,
                )
                for cap in self._caps
            ]
        )

    def _floors_of(self, size: Size) -> np.ndarray:
        return _floors(size.billing.known, size.store, self._charge, self._first, self._bare)

    def in_part(self, block: Block, accounts: list[Account]) -> Block:
        """The block for a life that covers only a part of the month."""
        sums = np.stack([own.without_peak(self._month, self._charge) for own in accounts], axis=1)
        return block._replace(heads=sums, tails=sums)

    def _after(self, floor: float, day: int) -> np.ndarray:
        return (
            (self._price * (np.maximum(self._caps, floor) - self._peak))[:, None] + self._without[:, day]
        ).min(axis=0)

    def opening_without(self) -> np.ndarray:
        """By level, the cost to go if the month opens with no battery."""
        return self._after(self._bare[0], 1)

    def after_part(self, size: Size) -> np.ndarray:
        """By day b and level, the cost to go after a life on days 0 to b - 1 that ends within the month."""
        floors, values = self._floors_of(size)[0], np.full(self._without.shape[1:], NEVER)
        for day in range(1, len(self._bare)):
            values[day] = self._after(floors[day], day)
        return values

    def after_whole(self) -> np.ndarray:
        """The same after a life that ends with the month, and has its own credit for the peak."""
        values = np.full(self._without.shape[1:], NEVER)
        values[len(self._bare)] = self._without[-1, len(self._bare)]
        return values

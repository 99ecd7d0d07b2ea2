"""What a column's values say about it, whatever its name."""

from functools import cached_property

import numpy as np
import pandas as pd

from longcycle.envs._readers.time.stamps import Stamps

_ACTIVE = 0.05  # of a column's usual value; anything less is idle
_DARK_HOURS = 5


class Evidence:
    """The values of one column, in order of time."""

    def __init__(self, values: np.ndarray, stamps: Stamps) -> None:
        self.stamps = stamps
        readings = pd.Series(values, stamps.wall).dropna()
        self.readings = readings[~readings.index.duplicated()].sort_index()
        self._changes = np.diff(self.readings.to_numpy())

    @property
    def is_constant(self) -> bool:
        return not self._changes.any()

    @property
    def is_idle(self) -> bool:
        """Whether it is zero throughout."""
        return len(self.readings) > 0 and not self.readings.any()

    @cached_property
    def is_label(self) -> bool:
        """Whether it numbers or flags the rows: a constant, a count by even steps, or a few codes."""
        if not len(self.readings) or (self.readings % 1).any():
            return len(self.readings) > 1 and self.is_constant
        steps = pd.Series(self._changes[self._changes != 0]).value_counts(normalize=True)
        return self.readings.nunique() <= 3 or steps.iloc[0] > 0.8

    @cached_property
    def is_counter(self) -> bool:
        return (self._changes > 0).sum() > max(2, 8 * (self._changes < 0).sum())

    @cached_property
    def use(self) -> pd.Series:
        """What was used at each time: the values, or a counter's rises."""
        if self.is_counter:
            return self.readings.diff().clip(lower=0).dropna()
        return -self.readings if self.readings.sum() < 0 else self.readings

    @cached_property
    def is_midday(self) -> bool:
        """Whether it follows the sun: dark for hours, with a dim edge, and most of it around noon."""
        hours = (self.use.index.to_numpy() // 3600 % 24).astype(int)
        day = np.bincount(hours, self.use.to_numpy(), 24)
        if self.is_label or not day.max() > 0:
            return False
        peak = int(day.argmax())
        day = np.roll(day, 12 - peak) / day.max()
        lit = day[day > 0.02]
        in_utc = self.stamps.offset is not None and not self.stamps.offset.any()
        return bool(
            (in_utc or 9 <= peak <= 16)
            and len(lit) <= 24 - _DARK_HOURS
            and min(lit[0], lit[-1]) < 0.6
            and day[8:17].sum() > 0.7 * day.sum()
        )


def _aligned(*columns: Evidence) -> np.ndarray:
    """Their use side by side, zero where one has no reading; by the hour if their times differ."""
    uses = [column.use for column in columns]
    if any(column.stamps is not columns[0].stamps for column in columns):
        uses = [use.groupby(use.index // 3600).sum() for use in uses]
    return pd.concat(uses, axis=1, sort=False).fillna(0).to_numpy(np.float64).T


def _close(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.abs(a - b).sum() < 0.01 * np.abs(a).sum())


def overlap(a: Evidence, b: Evidence) -> float:
    """The share of the less busy one's time in which both are active."""
    active = [row > _ACTIVE * row[row > 0].mean() if (row > 0).any() else row > 0 for row in _aligned(a, b)]
    least = min(row.sum() for row in active)
    return (active[0] & active[1]).sum() / least if least else 1.0


def take_turns(a: Evidence, b: Evidence) -> bool:
    """Whether one rests while the other runs, as a tariff's registers do."""
    return overlap(a, b) <= 0.3


def flow_both_ways(drawn: Evidence, export: Evidence) -> bool:
    """Whether they can be one connection's import and export. Both flow in an hour of passing clouds."""
    return overlap(drawn, export) <= 0.7


def is_sum(whole: Evidence, parts: list[Evidence]) -> bool:
    total, *rest = _aligned(whole, *parts)
    return _close(total, np.sum(rest, axis=0))


def is_within(part: Evidence, whole: Evidence) -> bool:
    small, large = _aligned(part, whole)
    return bool(np.maximum(small - large, 0).sum() <= 0.001 * small.sum())


def often_equal(a: Evidence, b: Evidence) -> bool:
    """Whether they agree too often for chance, as the import and the load do at night."""
    first, second = _aligned(a, b)
    return bool(((first == second) & (first > 0)).mean() > 0.2)


def is_multiple(a: Evidence, b: Evidence) -> bool:
    """Whether one is the other in another unit, or priced."""
    first, second = _aligned(a, b)
    return second.sum() > 0 and _close(first, second * first.sum() / second.sum())


def label_by_counter(counter: Evidence, column: Evidence) -> str | None:
    """If `column` holds the rises of `counter`: whether its times mark the `end` or the `start` of each."""
    if (
        not counter.is_counter
        or column.is_counter
        or column.is_constant
        or counter.stamps is not column.stamps
    ):
        return None
    rises = counter.readings.diff()
    for label, moved in (("end", rises), ("start", rises.shift(-1))):
        both = pd.concat([moved, column.readings], axis=1, sort=False).dropna().to_numpy().T
        if both[1].sum() > 0 and _close(both[0], both[1] * both[0].sum() / both[1].sum()):
            return label
    return None

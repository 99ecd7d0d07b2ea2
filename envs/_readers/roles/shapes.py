"""What values show, whatever their names. Each array has a row for each day, and NaN where it is unknown."""

import numpy as np

_HOURS = np.arange(24) + 0.5


def total(values: np.ndarray) -> float:
    return float(np.nansum(values))


def size_of(values: np.ndarray) -> float:
    """The mean size of the known values."""
    return total(np.abs(values)) / max(np.isfinite(values).sum(), 1)


def above(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


def negative_share(values: np.ndarray) -> float:
    return total(above(-values)) / (total(np.abs(values)) or 1)


def is_signed(values: np.ndarray, least: float = 0.001) -> bool:
    """Whether each sign has more than a share of `least`."""
    return least < negative_share(values) < 1 - least


def in_blocks(values: np.ndarray, blocks: int) -> np.ndarray:
    """Sums over so many equal parts of each day, in which rounding and small shifts cancel."""
    return np.nansum(values.reshape(len(values), blocks, -1), axis=2)


def share_of(part: np.ndarray, whole: np.ndarray, blocks: int = 24) -> float:
    """The size of `part` as a share of that of `whole`, where both are known. Infinite if that is nowhere."""
    size = total(np.abs(whole + 0 * part))
    return total(np.abs(in_blocks(part + 0 * whole, blocks))) / size if size else np.inf


def same(a: np.ndarray, b: np.ndarray, blocks: int = 24, within: float = 0.015) -> bool:
    return bool(share_of(a - b, a, blocks) < within)


def is_multiple(a: np.ndarray, b: np.ndarray, blocks: int = 24) -> bool:
    """Whether one is the other in another unit, or priced."""
    return bool(size := total(b + 0 * a)) and same(a, b * total(a + 0 * b) / size, blocks)


def is_within(part: np.ndarray, whole: np.ndarray) -> bool:
    return negative_share(part) < 0.02 and total(above(part - above(whole))) <= 0.01 * total(np.abs(part))


def overlap(a: np.ndarray, b: np.ndarray, idle: float = 0.05) -> float:
    """The share of the less busy one's time in which both are above `idle` times their usual value."""
    first, second = (x > idle * total(above(x)) / max((x > 0).sum(), 1) for x in (a, b))
    least = min(first.sum(), second.sum())
    return float((first & second).sum() / least) if least else 1.0


def take_turns(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether one rests while the other runs, as a tariff's registers do."""
    return overlap(a, b) <= 0.3


def flow_both_ways(drawn: np.ndarray, sent: np.ndarray) -> bool:
    """Whether they can be one connection's import and export. Both flow in an hour of passing clouds."""
    return overlap(drawn, sent) <= 0.7


def mean_day(values: np.ndarray) -> np.ndarray:
    """The mean in each hour of the day."""
    return in_blocks(values, 24).sum(axis=0) / in_blocks(np.isfinite(values), 24).sum(axis=0).clip(min=1)


def rests_at_night(values: np.ndarray) -> bool:
    """Whether all but 2 % of it falls within eight hours of its own midday, on whatever clock."""
    day = mean_day(above(values))
    noon = np.angle(day @ np.exp(2j * np.pi * _HOURS / 24)) * 24 / (2 * np.pi)
    return bool(day[np.abs((_HOURS - noon + 12) % 24 - 12) > 8].sum() <= 0.02 * day.sum())


def follows_sun(values: np.ndarray, any_clock: bool) -> bool:
    """Whether it is dark for hours, has a dim edge, and has most of its energy around noon."""
    day = mean_day(above(values))
    if not day.max() > 0 or negative_share(values) > 0.05:
        return False
    peak = int(day.argmax())
    day = np.roll(day, 12 - peak) / day.max()
    lit = day[day > 0.02]
    is_bell = len(lit) <= 19 and min(lit[0], lit[-1]) < 0.6 and day[8:17].sum() > 0.7 * day.sum()
    return bool(is_bell and (any_clock or 9 <= peak <= 16))


def rests_beside(drawn: np.ndarray, supply: np.ndarray) -> bool:
    """Whether it stops while the site's own supply runs, as an import does and a load does not."""
    rests, known = drawn <= 0.02 * size_of(drawn), np.isfinite(drawn)
    runs = supply > 0.05 * np.nan_to_num(supply).max()
    lit, dark = (rests[known & part].mean() if (known & part).any() else 0 for part in (runs, ~runs))
    return bool(lit > 0.01 + 2 * dark)


def falls_with(drawn: np.ndarray, supply: np.ndarray, surely: bool = True) -> bool:
    """Whether it falls by about a kW for each kW more of supply: `surely`, or at least more likely than not.

    Differences from step to step and from day to day leave out the daily shape and the seasons.
    """
    y, x = (np.diff(np.diff(v, axis=0), axis=1) for v in (np.where(drawn > 0, drawn, np.nan), supply))
    known = np.isfinite(x + y) & (x != 0)
    if known.sum() < 20:
        return False
    x, y = x[known], y[known]
    slope = x @ y / (x @ x)
    error = 2 * np.linalg.norm(x * (y - slope * x)) / (x @ x)  # neighbouring differences share values
    return bool(slope < -0.5 and (not surely or -1.3 - 3 * error < slope < -2 * error))

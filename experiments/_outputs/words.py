"""Numbers as people read them."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from longcycle.envs._model import YEAR

KIND_NAMES = {"true": "true", "markov": "Markov", "white_noise": "white-noise"}
VERDICTS = {
    "buy_now": "buy now",
    "wait": "buy later",
    "unclear": "too close",
    "watch": "watch prices",
    "do_not_buy": "do not buy",
}


def fixed(value: float, decimals: int = 0, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals}f}"


def quantity(value: float) -> str:
    """Whole numbers from 100 up, and three significant digits below."""
    return fixed(value) if abs(value) >= 100 else f"{value:z.3g}"


def rounded(value: float) -> str:
    """Three significant digits, for a figure that is an estimate."""
    return quantity(float(f"{value:.3g}"))


def percent(share: float, decimals: int = 0) -> str:
    """Never rounds "nearly all" to all, or "a few" to none."""
    if decimals == 0 and (0 < share < 0.01 or 0.99 < share < 1):
        return "under 1\u00a0%" if share < 0.5 else "over 99\u00a0%"
    return f"{fixed(100 * share, decimals)}\u00a0%"


def counted(n: float, noun: str) -> str:
    return f"{n:,g} {noun}" if n == 1 else f"{quantity(n)} {noun}s"


def span(days: float) -> str:
    if days < 60:
        return counted(round(days), "day")
    if days < YEAR - 15:
        return counted(round(days / YEAR * 12), "month")
    return counted(round(days / YEAR, 1), "year")


def plus_minus(mean: float, ci95: float | None, decimals: int = 0, sign: str = "") -> str:
    text = fixed(mean, decimals, sign)
    return text if not ci95 else f"{text} ± {fixed(ci95, decimals)}"


def when(day: float) -> str:
    return "now" if day < 1 else f"in {span(day)}"


def duration(c_rate: float) -> str:
    """Of a battery at full power."""
    return f"{1 / c_rate:.3g}-hour"


def offered(sizes: Sequence[float], unit: str = "kWh") -> str:
    steps = {f"{after - before:,g}" for before, after in itertools.pairwise(sizes)}
    if len(sizes) > 3 and len(steps) == 1:
        return f"{sizes[0]:,g} to {sizes[-1]:,g} {unit}, in steps of {steps.pop()}"
    return "; ".join(f"{size:,g}" for size in sizes) + f" {unit}"


def legible(value: Any) -> Any:
    """Settings, or one text, with the bytes that the locale could not decode read as UTF-8 or Latin-1.

    Python keeps such bytes of a file name or an argument as lone surrogates, which no output can hold.
    """
    if isinstance(value, dict):
        return {legible(key): legible(item) for key, item in value.items()}
    if isinstance(value, list):
        return [legible(item) for item in value]
    return re.sub("[\udc80-\udcff]+", _decoded, value) if isinstance(value, str) else value


def _decoded(found: re.Match[str]) -> str:
    raw = found[0].encode("ascii", "surrogateescape")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")

"""Headers whose columns divide a day."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from longcycle.envs._readers.text.cells import DAY_SECONDS, SLOTS_IN_A_DAY, clock_of
from longcycle.envs._readers.text.names import plain, words

_CLOCK = r"(?<![\d:])\d{1,2}[:h]\d\d(?::\d\d)?(?: ?[ap]m)?"


def day_slots(names: list[str]) -> dict[str, dict[int, int]]:
    """Each set of columns that divides a day, by the words they share: each one's rank, by place."""
    timed: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for place, name in enumerate(names):
        if (match := re.search(_CLOCK, plain(name))) and (clock := clock_of(match[0])):
            timed[words(re.sub(_CLOCK, " ", plain(name)))][place] = clock.seconds
    together = {place: seconds for family in timed.values() for place, seconds in family.items()}
    if ranks := _by_clock(together):
        return {"": ranks}
    found = {stem: _by_clock(family) for stem, family in timed.items()}
    # The hour that daylight saving repeats may have two columns, such as 3A and 3B.
    plain_names = [re.sub(r"(?i)(?<!\d)(0?[23])a\b", r"\1", name) for name in names]
    for stem, family in numbered(plain_names).items():
        found[stem] = ranks = _by_number(family)
        for place, name in enumerate(names):
            if place - 1 in ranks and re.search(r"(?i)(?<!\d)0?[23]b\b", name):
                ranks[place] = ranks[place - 1]
    return {stem: ranks for stem, ranks in found.items() if ranks}


def numbered(names: list[str]) -> dict[str, dict[int, float]]:
    """Each family of 24 or more names that differ only by a number, as that number by place."""
    families: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for place, name in enumerate(names):
        if match := re.fullmatch(r"(\D*)(\d{1,4}(?:[.,]\d+)?)(\D*)", name.strip()):
            families[words(f"{match[1]} {match[3]}")][place] = float(match[2].replace(",", "."))
    return {stem: family for stem, family in families.items() if len(family) >= 24}


def _by_clock(seconds: dict[int, float]) -> dict[int, int]:
    if len(seconds) in SLOTS_IN_A_DAY:
        step = DAY_SECONDS // len(seconds)
        for places in (list(seconds), list(seconds)[::-1]):
            if all((seconds[b] - seconds[a]) % DAY_SECONDS == step for a, b in pairwise(places)):
                first = seconds[places[0]]
                start = 0 if first <= step else int(first // step)
                return {place: (start + rank) % len(places) for rank, place in enumerate(places)}
    return {}


def _by_number(numbers: dict[int, float]) -> dict[int, int]:
    """Periods from 0 or 1, or a day's hours, minutes or fractions, or digits such as 1330 or 13.30."""
    places = sorted(numbers, key=numbers.__getitem__)
    values, size = np.array([numbers[place] for place in places]), len(places)
    spacings = (
        [(values, 1.0)] if size in {n + extra for n in SLOTS_IN_A_DAY for extra in (0, n // 24)} else []
    )
    if size in SLOTS_IN_A_DAY:
        spacings += [(values, day / size) for day in (1, 24, 1440)]
        spacings += [
            (digits // 100 * 60 + digits % 100, 1440 / size) for digits in (values, (values * 100).round())
        ]
    for scale, step in spacings:
        if any(np.allclose(scale / step, np.arange(size) + first, atol=0.1) for first in (0, 1)):
            return {place: rank for rank, place in enumerate(places)}
    return {}

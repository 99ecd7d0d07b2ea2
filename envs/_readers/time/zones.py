"""The time zone that a file states, in a column's name, in a column of its own or above the header."""

import re
from functools import cache
from zoneinfo import available_timezones

from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.text.names import ZONE_WORDS, words

STANDARD = "standard"  # the site's zone, without daylight saving
_ABBREVIATIONS = {
    "CES?T|MES?Z": "Europe/Brussels",
    "EES?T": "Europe/Helsinki",
    "BST": "Europe/London",
    "E[SDP]T": "America/New_York",
    "C[DP]T": "America/Chicago",  # CST alone is China's too
    "M[SDP]T": "America/Denver",
    "P[SDP]T": "America/Los_Angeles",
    "AEDT": "Australia/Sydney",
    "AEST": "Australia/Brisbane",
}


def stated_zone(columns: list[Column], table: Table) -> str | float | None:
    """A zone's name, or a fixed offset in seconds. `columns` hold the times."""
    own = [c for c in table.columns if re.fullmatch(ZONE_WORDS, words(c.name)) and c.sample]
    lines = [" ".join(row) for row in table.preamble]
    texts = [
        " ".join(f"{column.name} {column.caption}" for column in columns),
        *(column.sample[0] for column in own if len({_zone_in(cell) for cell in column.sample}) == 1),
        *(line for line in lines if re.search(rf"\b({ZONE_WORDS}|times? (are |is )?in)\b", words(line))),
    ]
    return next((zone for zone in map(_zone_in, texts) if zone is not None), None)


@cache
def _known_zones() -> set[str]:
    return available_timezones()


def _zone_in(text: str) -> str | float | None:
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", text):
        if name in _known_zones():
            return name
    if shift := re.search(r"(?:utc|gmt) ?([-+])(\d\d?)(?::?(\d\d))?", text, re.IGNORECASE):
        return (-1 if shift[1] == "-" else 1) * (int(shift[2]) * 3600.0 + int(shift[3] or 0) * 60)
    for pattern, zone in _ABBREVIATIONS.items():
        if re.search(rf"(?<![A-Za-z])({pattern})(?![A-Za-z])|_({pattern.lower()})\b", text):
            return zone
    return 0.0 if re.search(r"\b(utc|gmt)\b", words(text)) else None

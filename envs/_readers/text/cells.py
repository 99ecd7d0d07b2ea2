"""The grammar of one cell: is it a date, a time of day, a number or text?"""

import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from longcycle.envs._readers.text.names import plain

DAY_SECONDS = 86_400
SLOTS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)
NO_YEAR = 1904  # a leap year, which stands in where dates have none
TOTAL = r"total|\bsum|gesamt|average|\bmean|\bm(in|ax)"
PLACEHOLDER = r"^(nan|n/?a|#n/a|n\.a\.|null|none|missing|no ?data|unknown|unavailable|[-–—?.*]+)$"
_EPOCH = date(1970, 1, 1).toordinal()

# These run in both Python's and Arrow's regular expressions, on text in lower case.
_CLOCK = r"\d{1,2}(?:[:h]\d\d|\.\d\d(?:\.\d\d)?$| ?[ap]m)"
STAMP = (
    rf"^(?P<date>.*?)(?:(?:^|[ t_,]+|,? - | at )(?P<clock>{_CLOCK}.*?))?(?P<until> (?:-|–|to) .*\d:\d.*)?$"
)
REWRITES = (
    (r"^(\d{8})[t :_-]?(\d\d)(\d\d)(?:\d\d)?(z|[+-]\d\d:?\d\d)?$", r"\1 \2:\3\4"),  # 20240131T1330
    (r"^(\d{1,2}:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$", r"\2 \1"),  # the time first
    (r"^([a-z ]+ \d\d?) (\d\d:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})$", r"\1 \3 \2"),  # the year last
    (r"(^| )kl\.? ?(\d)", r"\1\2"),  # the Nordic "o'clock"
    (
        r"^(|.*\d[-/.]\d+[-/.]\d+,? )([0-2]?\d)[^\d/.]{0,2}[-–][^\d/.]{0,2}([0-2]?\d)(?: ?h| uhr)?$",
        r"\1\2:00 - \3:00",
    ),  # hours 13-14, perhaps between spaces of another code page
    (
        r"^(\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4})(?:[t:_]|,? (?:he?|hour)? ?)([0-2]?\d)[*abh]?$",
        r"\1 \2:00",
    ),  # a bare hour
    (r"^([a-z]{3} \d\d?),? (\d\d?:\d\d.*)$", rf"\1 {NO_YEAR} \2"),  # no year: Jan 31, 1:30 pm
    (r"^(\d\d?/\d\d?) (\d\d?:\d\d.*)$", rf"\1/{NO_YEAR} \2"),
)
UNIT_SUFFIX = r"[km]?wh?"
CURRENCY = r"[$€£¥]"

_DIGITS = r"[.,]?\d[\d.,'’ ]*(e[-+]?\d+)?"
_NUMBER = re.compile(rf"'?[-+−(]?{CURRENCY}? ?-?{_DIGITS}[-)]? ?({UNIT_SUFFIX}|{CURRENCY})?")
_TIME = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d))?(?:[:.](\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(?:uhr)?"
    r"\(?([a-z]{1,4})?\)? ?(?:([-+–]) ?(\d{1,2}):?(\d\d)?(?::00)?)?(?: ?[\[(][a-z/_ ]+[\])]| [a-z]{3,4})?"
)
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11},
}
# English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_WEEKDAY = (
    r"\w+(day|tag|dag|tai|di|woch|viikko)"
    r"|dimanche|lunes|martes|miercoles|jueves|viernes|saba[dt]o|domingo|domenica"
)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


Row = tuple[int, list[str]]


class Rows(NamedTuple):
    """Rows of text with their line numbers: the first few, and the others as they are read.

    `lines` and `size` count the file's lines and bytes, where these are known beforehand.
    """

    head: list[Row]
    rest: Iterator[Row]
    separator: str = ""
    lines: int = 0
    size: int = 0


class Clock(NamedTuple):
    seconds: float
    offset_seconds: float | None


def cell_text(cell: Any) -> str:
    """A typed cell as a text file would hold it."""
    if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
        return ""
    if isinstance(cell, float) and not cell.is_integer():
        text = str(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.2340 is never a thousand
    if hasattr(cell, "total_seconds"):  # a spreadsheet's 24:00 is a duration
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def clock_of(text: str) -> Clock | None:
    """The time of day, up to 24:00, and the offset from UTC if there is one."""
    if not (match := _TIME.fullmatch(text)):
        return None
    hours, minutes, seconds, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups()
    if (minutes is None and not half) or int(minutes or 0) > 59 or (half and int(hours) > 12):
        return None
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    total = hour * 3600 + int(minutes or 0) * 60 + int(seconds or 0) + float("0." + (fraction or ".0")[1:])
    offset = _ZONE_HOURS[zone] * 3600 if zone in _ZONE_HOURS else None
    if sign:
        offset = (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) * (1 if sign == "+" else -1)
    return Clock(total, offset) if total <= DAY_SECONDS else None


def _day(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return date(full_year, int(month), int(day)).toordinal() - _EPOCH if 1900 < full_year < 2200 else None
    except ValueError:
        return None


def days_of(text: str) -> dict[str, int]:
    """Days since 1970 in each order that fits (`dmy`, `mdy`, `ymd`), or as `any` if the spelling fixes it."""
    if len(text) > 40 or re.search(r"[;|\t:]", text):
        return {}
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", plain(text))
    numbers = re.findall(r"[0-9]+", text)
    names = re.findall(r"[a-z]{3,}", text)
    months = [n for name in names for n, month in enumerate(_MONTHS, 1) if re.match(month, name)]
    found = {}
    if len(numbers) == 2 and months and len(names) <= 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        found = {"any": _day(year, months[-1], day)}
    elif len(numbers) == 3 and re.fullmatch(
        r"([a-z]+\.?,? )?\d+([-/. ]|\. |[年년] ?)\d+[-/. 月월]+\d+[.日일]?", text
    ):
        a, b, c = numbers
        if len(a) == 4:
            found = {"any": _day(a, b, c)}
        elif not names or len(names[0]) <= 3 or re.fullmatch(_WEEKDAY, names[0]):
            found = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    return {order: day for order, day in found.items() if day is not None}


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    """`blank`, `number`, `time` (a date, a time of day or both) or `text`."""
    if len(cell) > 80:
        return "text"
    text = " ".join(plain(cell).replace("\t", "|").split()).strip("|")
    if not text:
        return "blank"
    if re.fullmatch(r"[-+]?\d*[.,]?\d+", text):
        return "number"
    for pattern, replacement in REWRITES:
        text = re.sub(pattern, replacement, text)
    if match := re.match(STAMP, text):
        day, clock = match["date"], match["clock"]
        if (days_of(day) if day else clock) and (not clock or clock_of(clock)):
            return "time"
    is_code = re.match(r"\d+\.\d\d?\.\d+( |$)", text)  # such as the register 1.8.0
    return "number" if _NUMBER.fullmatch(text) and not is_code else "text"

"""NEM12, the format of Australian interval meters."""

from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pyarrow as pa

from longcycle.envs._readers.bytes.limits import check_size
from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.request import Offer, Request, count, quote, some
from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.text.cells import DAY_SECONDS, Rows, days_of
from longcycle.envs._readers.text.names import find, unit_in
from longcycle.envs._readers.time.stamps import Stamps

_MARKET_TIME_SECONDS = 10 * 3600.0


def is_nem12(rows: Rows) -> bool:
    records = [_whole(row[0]) for _, row in rows.head if len(row) > 8 and _whole(row[0])]
    return 200 in records and records[records.index(200) :][1:2] == [300]


def _whole(cell: str) -> int:
    """A whole number however a spreadsheet has spelled it, or 0."""
    try:
        return int(float(cell))
    except (ValueError, OverflowError):
        return 0


@dataclass
class _Stream:
    """A NEM12 data stream: each day's line and values. A day sent again replaces the earlier one."""

    unit: str
    days: dict[int, tuple[int, list[str]]] = field(default_factory=dict)


def read_nem12(rows: Rows, request: Request) -> list[Channel]:
    """One meter's channels. A 200 record opens a stream, a 300 is a day, a 400 flags part of it."""
    meters: dict[str, dict[str, _Stream]] = {}
    stream, size, cells, estimated = _Stream(""), 0, 0, 0
    values: list[str] = []
    is_wanted = True
    for line, row in chain(rows.head, rows.rest):
        try:
            record = _whole(row[0])
            if record == 200:
                stream = meters.setdefault(row[1].strip(), {}).setdefault(row[4].strip(), _Stream(row[7]))
                size = 1440 // _whole(row[8])
                if unit_in(row[7]) != unit_in(stream.unit) or size < 24:
                    raise ValueError
                names = list(meters)  # only one meter's values are held
                is_wanted = (
                    find(names[0] if request.meter is None else request.meter, [row[1].strip()]) == 0
                    or len(names) == 1
                )
            elif record == 300 and is_wanted:
                values, flag = [cell.strip() for cell in row[2 : 2 + size]], row[2 + size].strip()[0]
                if not flag.isalpha():
                    raise ValueError
                values = [""] * size if flag == "N" else values
                stream.days[days_of(str(_whole(row[1])) if _whole(row[1]) else row[1].strip())["any"]] = (
                    line,
                    values,
                )
                estimated += flag in "EFS"
                cells += size
            elif record == 400 and is_wanted and row[3].strip().startswith("N"):
                for interval in range(max(_whole(row[1]), 1) - 1, _whole(row[2])):
                    values[interval] = ""
        except (IndexError, KeyError, ValueError, ZeroDivisionError):
            raise request.error(f"has a damaged NEM12 record on line {line}", "download it again") from None
        check_size(request, cells, 1)
    names = list(meters)
    place = 0 if request.meter is None and len(names) == 1 else find(request.meter, names)
    if place is None:
        raise request.ask(f"holds the meters {some(names)}", [Offer({"meter": name}) for name in names[:3]])
    request.note(f"Layout: NEM12, meter {quote(names[place])}.")
    if estimated:
        request.note(f"The file marks {count(estimated, 'daily record')} as estimated or substituted; kept.")
    streams = meters[names[place]].items()
    return [_nem12_channel(name, stream, rows.separator) for name, stream in streams if stream.days]


def _nem12_channel(name: str, stream: _Stream, separator: str) -> Channel:
    days = sorted(stream.days.items())
    wall = np.concatenate([(day + np.arange(len(v)) / len(v)) * DAY_SECONDS for day, (_, v) in days]).round()
    lines = np.concatenate([np.full(len(values), line) for _, (line, values) in days])
    column = Column(name, pa.array([cell or None for _, (_, v) in days for cell in v], pa.string()), place=-1)
    stamps = Stamps(wall, np.full(len(wall), _MARKET_TIME_SECONDS), "start", "the NEM12 format")
    return Channel(
        column, stamps, Table([column], lines, separator=separator), {"its 200 record": stream.unit}
    )

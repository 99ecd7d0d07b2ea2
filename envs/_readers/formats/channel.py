"""A channel is one quantity over time, whatever the layout that it came in."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from longcycle.envs._readers.formats.evidence import Evidence
from longcycle.envs._readers.request import Request, some
from longcycle.envs._readers.tables.numbers import Numbers, numbers, rough_numbers
from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.text.cells import CURRENCY
from longcycle.envs._readers.text.names import (
    Unit,
    as_option,
    find,
    flow_of,
    parts_of,
    role_of,
    unit_in,
    units_in,
)
from longcycle.envs._readers.time.stamps import Stamps


@dataclass(frozen=True, eq=False)
class Channel:
    """One quantity over time. `hints` are texts that may give its unit, by where they stand, best first."""

    column: Column
    stamps: Stamps
    table: Table
    hints: dict[str, str] = field(default_factory=dict)

    @property
    def has_own_rows(self) -> bool:
        """Whether it is a register with rows of its own, rather than a column."""
        return self.column.place < 0

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def role(self) -> str | None:
        """What its name says that it is, unless its cells are money."""
        if any(re.search(CURRENCY, cell) for cell in self.column.sample[:3]):
            return "other"
        return role_of(self.name) or role_of(self.column.caption)

    @cached_property
    def has_unit(self) -> bool:
        """Whether it has a unit of its own, and not only one for the whole file."""
        return bool(units_in(f"{self.name} {self.column.caption} {self.column.sample[:1]}"))

    @cached_property
    def unit(self) -> Unit | None:
        return next(filter(None, map(unit_in, self.hints.values())), None)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(rough_numbers(self.column, self.table), self.stamps)

    @property
    def looks_generated(self) -> bool:
        """Whether it may be export or solar output, by its name or else by its values."""
        if self.column.kind != "number" or self.role in ("load", "import"):
            return False
        if self.role == "other":
            return flow_of(self.name) in ("export", "pv") and self.evidence.is_midday
        return self.role is not None or self.evidence.is_midday

    def numbers(self, request: Request) -> Numbers:
        return numbers(self.column, self.table, request)


def _found(wanted: object, channels: list[Channel]) -> list[Channel]:
    names = [channel.name for channel in channels]
    places = [str(channel.column.place + 1) for channel in channels]
    for parts in ([str(wanted)], parts_of(wanted)):
        found = [find(part, names) for part in parts]
        found = [
            places.index(p) if i is None and places.count(p) == 1 else i
            for i, p in zip(found, parts, strict=True)
        ]
        if None not in found:
            return [channels[i] for i in found if i is not None]
    return []


def select(option: str, wanted: object, channels: list[Channel], request: Request) -> list[Channel]:
    """The channel that an option names by name or by column number, or several joined by `+`."""
    if found := _found(wanted, channels):
        return found
    numeric = [channel.name for channel in channels if channel.column.kind == "number"]
    offered = (numeric or [channel.name for channel in channels]) + channels[0].table.unread
    raise request.invalid(
        option, wanted, f"{request.name} has no such column of values; it has {some(offered)}"
    )


def option_for(chosen: list[Channel], channels: list[Channel]) -> str:
    """The simplest value of an option that selects just these channels."""

    def spelling(channel: Channel) -> str:
        forms = (as_option(channel.name), str(channel.column.place + 1))
        fitting = [form for form in forms if form.lower() != "none" and _found(form, channels) == [channel]]
        return next((form for form in fitting if form.isascii()), channel.name)

    return "+".join(map(spelling, chosen))

"""A channel is one quantity over time, whatever the layout that it came in."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longcycle.envs._readers.request import Request, some
from longcycle.envs._readers.tables.table import Column, Table
from longcycle.envs._readers.text.cells import CURRENCY
from longcycle.envs._readers.text.names import (
    Unit,
    as_option,
    find,
    flow_of,
    has_factor,
    role_of,
    unit_in,
    units_in,
)
from longcycle.envs._readers.time.stamps import Stamps


@dataclass(frozen=True, eq=False)
class Channel:
    """One quantity over time.

    Attributes:
        hints: texts that may give its unit, by where they stand, best first.
        is_beside: it belongs to another meter than the one chosen.
    """

    column: Column
    stamps: Stamps
    table: Table
    hints: dict[str, str] = field(default_factory=dict)
    is_beside: bool = False

    @property
    def has_own_rows(self) -> bool:
        """Whether it is a register with rows of its own, rather than a column."""
        return self.column.place < 0

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def role(self) -> str | None:
        """What its name says that it is, unless its cells are money or its unit is of something else."""
        units = self.hints.get("the unit column", "") * (not self.has_unit)
        is_money = any(re.search(CURRENCY, cell) for cell in self.column.sample[:3])
        if (
            is_money
            or flow_of(self.column.caption) == "other"
            or (flow_of(units) == "other" and not units_in(units))
        ):
            return "other"
        return role_of(self.name) or role_of(self.column.caption)

    @cached_property
    def has_unit(self) -> bool:
        """Whether it has a unit of its own, and not only one for the whole file."""
        return bool(units_in(f"{self.name} {self.column.caption} {self.column.sample[:1]}"))

    @cached_property
    def unit_source(self) -> tuple[str, str]:
        """Where its unit is stated, and in what words. The unit of a price is not that of an energy."""
        texts = {"its cells": "".join(self.column.sample[:1]), **self.hints}
        texts = {where: re.sub(r"(?i)/ ?[km]wh", "", text) for where, text in texts.items()}
        return next(((where, text) for where, text in texts.items() if unit_in(text)), ("", self.name))

    @cached_property
    def unit(self) -> Unit | None:
        """The unit that the file states, unless it comes with a factor."""
        where, text = self.unit_source
        return unit_in(text) if where and not has_factor(text) else None

    def take(self, rows: np.ndarray, stamps: Stamps) -> "Channel":
        """These rows, at these times."""
        column = replace(self.column, cells=self.column.cells.take(rows))
        return replace(self, column=column, stamps=stamps, table=self.table.take(rows))


class Term(NamedTuple):
    """A channel that is added to a sum, or with a sign of -1 taken from it."""

    channel: Channel
    sign: int = 1


Sum = tuple[Term, ...]


def is_none(value: object) -> bool:
    """Whether an option says that the file has no such column."""
    return value is False or (isinstance(value, str) and value.lower() == "none")


def _terms(text: str, channels: list[Channel]) -> Sum:
    """A name may hold a sign too, so the longest that leaves a readable rest is taken. Empty if none does."""
    names, places = [c.name for c in channels], [str(c.column.place + 1) for c in channels]
    cuts = sorted({0, len(text), *(match.start() for match in re.finditer("[-+]", text))})
    rests: dict[int, Sum] = {len(text): ()}
    for start in cuts[-2::-1]:
        for stop in sorted(rests, reverse=True):
            whole = text[start:stop].strip()
            signed = whole.startswith(("-", "+")) and (start > 0 or whole not in names)
            part = whole[signed:].strip()
            if part not in names and re.fullmatch(r"[-+\d ]+", part):
                place = places.index(part) if places.count(part) == 1 else None
            else:
                place = None if part not in names and part.startswith(("-", "+")) else find(part, names)
            if place is not None:
                rests[start] = (Term(channels[place], -1 if signed and whole[0] == "-" else 1), *rests[stop])
                break
    return rests.get(0, ())


def select(option: str, wanted: object, channels: list[Channel], request: Request) -> Sum:
    """The channels that an option names, by name or by column number, joined by `+` and `-`."""
    if found := _terms(str(wanted).strip(), channels):
        return found
    numeric = [channel.name for channel in channels if channel.column.kind == "number"]
    offered = (numeric or [channel.name for channel in channels]) + channels[0].table.unread
    raise request.invalid(
        option, wanted, f"{request.name} has no such column of values; it has {some(offered)}"
    )


def option_for(terms: Sum, channels: list[Channel]) -> str:
    """The simplest value of an option that selects just these terms."""

    def spelling(channel: Channel) -> str:
        forms = [form for form in (as_option(channel.name), str(channel.column.place + 1)) if form.isascii()]
        fitting = (form for form in forms if not is_none(form) and _terms(form, channels) == (Term(channel),))
        return next(fitting, channel.name)

    return "".join("+-"[term.sign < 0] + spelling(term.channel) for term in terms).removeprefix("+")

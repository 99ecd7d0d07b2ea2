"""The options for reading one file, the notes taken on the way, and the wording of errors."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

import pandas as pd

from longcycle.envs._support import InputError, choice, integer

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series


class Offer(NamedTuple):
    """Options that may settle a question, and the words for when they do."""

    options: dict[str, Any]
    when: str = ""


@dataclass(eq=False)
class Question(InputError):
    """The file leaves something open. `offers.py` tries the offers, and words the message.

    Attributes:
        tail: words that follow the offers.
        otherwise: the remedy if no offer works; without one, the first offer's failure is the real cause.
        table: lines that show the file's columns.
    """

    subject: str
    cause: str
    offers: list[Offer]
    tail: str = ""
    otherwise: str = ""
    table: str = ""

    def __str__(self) -> str:
        return f"{self.subject} {self.cause}: {self.otherwise or 'export it again'}{self.table}"


@dataclass
class Request:
    """One file and how to read it. The options are those of `read_meter`.

    Attributes:
        group: the config group that errors name, `site` or `tariff`.
        columns: the value columns that the user named.
        second: this is the solar file, where the shared options apply only if they fit.
        parsed: the channels read so far, by the options that they depend on.
    """

    source: Source
    group: str
    columns: tuple[object, ...] = ()
    time: str | int | None = None
    date_order: str | None = None
    label: str | None = None
    timezone: str | None = None
    file_timezone: str | None = None
    decimal: str | None = None
    meter: str | int | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    start: str | date | None = None
    step: int | None = None
    pv_timezone: str | None = None
    second: bool = False
    notes: list[str] = field(default_factory=list)
    parsed: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, group: str, options: dict[str, Any], **more: Any) -> "Request":
        """A request with those of `options` that are about any file."""
        return cls(
            source,
            group,
            **{k: v for k, v in options.items() if k in cls.__annotations__ and k != "source"},
            **more,
        )

    def __post_init__(self) -> None:
        if not isinstance(self.source, str | os.PathLike | pd.DataFrame | pd.Series) or (
            isinstance(self.source, str) and not self.source.strip()
        ):
            raise InputError(f"{self.path_key} is {quote(self.source)}: give the path of a file")
        self.decimal = {".": "point", ",": "comma"}.get(str(self.decimal), self.decimal)
        allowed = {
            "date_order": ("dmy", "mdy", "ymd"),
            "label": ("start", "end"),
            "decimal": ("point", "comma"),
        }
        for option, values in allowed.items():
            if getattr(self, option) is not None:
                choice(f"{self.group}.{option}", getattr(self, option), values)
        for option in ("timezone", "file_timezone", "pv_timezone"):
            if (zone := getattr(self, option)) is not None:
                try:
                    ZoneInfo(zone)
                except (KeyError, ValueError, TypeError, OSError):
                    raise self.invalid(option, zone, "give a zone such as Europe/Paris or UTC") from None
                if not self.timezone:
                    remedy = f"also set {self.group}.timezone, the zone of the site's own clock"
                    raise self.invalid(option, zone, remedy)
        if self.step is not None:
            integer(f"{self.group}.step", self.step, least=1, most=60)
        if self.start is not None:
            try:
                if not re.match(r"(19|20|21)\d\d-\d\d-\d\d", str(self.start)) or pd.Timestamp(self.start).tz:
                    raise ValueError
            except ValueError:
                raise self.invalid("start", self.start, "give a date such as 2024-01-31") from None
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise self.invalid("encoding", self.encoding, "give one such as utf-8 or cp1251") from None

    @property
    def path_key(self) -> str:
        return f"{self.group}.{'pv_path' if self.second else 'path'}"

    @property
    def name(self) -> str:
        return Path(self.source).name if isinstance(self.source, str | os.PathLike) else "data frame"

    def note(self, text: str) -> None:
        """Record one line of what was understood or repaired, once."""
        text = " ".join(text.split())
        if self.second:
            text = f"{text.removesuffix('.')} (solar file)."
        if text not in self.notes:
            self.notes.append(text)

    @property
    def subject(self) -> str:
        return f"{self.path_key} {quote(self.name, 100)}"

    def error(self, cause: str, remedy: str) -> InputError:
        """An error about the file's content."""
        return InputError(" ".join(f"{self.subject} {cause}: {remedy}".split()))

    def ask(self, cause: str, offers: list[Offer], **words: str) -> Question:
        """An error that one of `offers` may settle."""
        return Question(self.subject, cause, offers, **words)

    @contextmanager
    def reading(self, form: str) -> Iterator[None]:
        """Turn whatever a format's library raises on a damaged file into one line."""
        try:
            yield
        except Exception as error:
            for raised in (error, error.__cause__):  # openpyxl wraps ours in its own
                if isinstance(raised, InputError):
                    raise raised from None
            cause = f"is not a readable {form} file ({type(error).__name__})"
            raise self.error(cause, "export it again") from error

    def invalid(self, option: str, value: object, remedy: str) -> InputError:
        """An error about an option's value."""
        return InputError(f"{self.group}.{option} is {quote(value)}: {remedy}")


def quote(value: object, most: int = 60) -> str:
    """A user's value, shortened and escaped to sit in a one-line message."""
    if isinstance(value, str):
        return repr(value if len(value) <= most else value[:most] + "...")
    return " ".join(repr(value).split())[:most]


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few of `values`, quoted, and how many more there are."""
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(quote(item) for item in items[:most]) + more


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"

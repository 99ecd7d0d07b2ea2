"""Read one part of the composed configuration, and refuse keys that it should not have."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from longcycle.envs._support import InputError
from longcycle.experiments._outputs import flattened, legible


class Section(dict[str, Any]):
    """Settings under one key, any of which a command can have deleted."""

    prefix = ""

    def __missing__(self, name: str) -> Any:
        raise InputError(f"{self.prefix}{name} is missing: give it a value, and do not delete it")


def section(key: str, value: object, known: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} is {value!r}: set the keys under it, as in {key}.<key>=<value>")
    if known is not None:
        known = list(known)
        for name in value:
            if name not in known:
                raise InputError(f"{key}.{name} is not a setting: {key} takes {', '.join(known)}")
    found = Section(value)
    found.prefix = f"{key}."
    return found


def fields_of(key: str, value: object, kind: Any) -> dict[str, Any]:
    return section(key, value, [item.name for item in fields(kind)])


def given_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set. A path keeps its bytes, and any other text is made legible."""
    given = {key: value for key, value in options.items() if value is not None}
    return {key: value if key.endswith("path") else legible(value) for key, value in given.items()}


def named_files(key: str, options: Mapping[str, Any]) -> dict[str, Path]:
    """The settings that name a file that exists, with its full path."""
    found = {}
    flat = flattened(options, f"{key}.")
    for name, items in [(name, items) for name, items in flat.items() if isinstance(items, list)]:
        flat |= {f"{name}[{n}]": item for n, item in enumerate(items)}
    for name, value in flat.items():
        with contextlib.suppress(OSError, RuntimeError):  # most text is no path at all
            if isinstance(value, str) and (path := Path(value).expanduser()).is_file():
                found[name] = path.absolute()
    return found

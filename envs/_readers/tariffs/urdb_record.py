"""A record of OpenEI's Utility Rate Database (URDB), found in its wrapping and given one spelling."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

_DEEPEST = 8
# The database's API, its bulk download and its older versions each have their own names.
_ALIASES = {
    "strux$": "structure",
    "sched$": "schedule",
    "keyvals$": "attrs",
    "units$": "unit",
    "reactpwr": "reactivepower",
    "^supercedes$": "supersedes",
    "^ratename$": "name",
    "^utilityname$": "utility",
    "^effectivedate$": "startdate",
    "^sourcereference$": "source",
    "^(mindemand|demandmin)$": "peakkwcapacitymin",
    "^(maxdemand|demandmax)$": "peakkwcapacitymax",
}
_STRUCTURES = {"energyratestructure", "demandratestructure", "flatdemandstructure"}


def _plain(key: object) -> str:
    name = re.sub(r"[\s_-]", "", str(key)).lower()
    for pattern, usual in _ALIASES.items():
        name = re.sub(pattern, usual, name)
    return name


def _says_nothing(value: object) -> bool:
    if isinstance(value, list | dict):
        return all(map(_says_nothing, value.values() if isinstance(value, dict) else value))
    return not value or (isinstance(value, str) and value.strip() in ("", "0"))


class Fields:
    """The fields of a record or of a tier. Each is taken once, so that what is left was not billed."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self._fields: dict[str, Any] = {}
        for key, value in given.items():
            name = _plain(key)
            if name in self._fields and self._fields[name] != value:
                name = f"{key} (a second time)"
            self._fields[name] = value

    def take(self, name: str, default: Any = None) -> Any:
        value = self._fields.pop(name, None)
        return default if value is None or value in ("", []) else value

    def left(self) -> dict[str, Any]:
        """The fields that were not taken, and hold more than zeros and blanks."""
        return {name: value for name, value in self._fields.items() if not _says_nothing(value)}


def records_in(content: object, depth: int = 0) -> Iterator[Fields]:
    """Every record in a parsed file: bare, under `items` or another key, in a list, or as JSON in a text."""
    if depth > _DEEPEST:
        return
    if isinstance(content, Mapping) and _STRUCTURES & set(map(_plain, content)):
        yield Fields(content)
    elif isinstance(content, Mapping | list):
        for inner in content.values() if isinstance(content, Mapping) else content:
            yield from records_in(inner, depth + 1)
    elif isinstance(content, str) and content.lstrip().startswith(("{", "[")):
        try:
            inner = json.loads(content)
        except (ValueError, RecursionError):
            return
        yield from records_in(inner, depth + 1)

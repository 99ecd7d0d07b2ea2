"""A problem as plain data, which JSON and YAML can hold, and back."""

import datetime
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from longcycle.envs._model import (
    Battery,
    BatteryPrice,
    Connection,
    PriceSeries,
    Problem,
    Site,
    Tariff,
    bundled_site,
)
from longcycle.envs._support import InputError

_FORMAT_VERSION = 2  # it adds settings, and format 1 takes their defaults


def plain(value: Any) -> Any:
    """Dataclasses and named tuples as dictionaries, arrays as lists, and dates as text."""
    if is_dataclass(value) and not isinstance(value, type):
        return {item.name: plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, Mapping) or hasattr(value, "_asdict"):
        items = value if isinstance(value, Mapping) else value._asdict()
        return {name: plain(item) for name, item in items.items()}
    if isinstance(value, np.ndarray | np.generic):
        return (value.astype(str) if value.dtype.kind == "M" else value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, datetime.date) else value


def _is_bundled(site: Site) -> bool:
    try:
        same_name = bundled_site(site.name)
    except InputError:
        return False
    return all(np.array_equal(getattr(site, key), getattr(same_name, key)) for key in ("load", "pv", "dates"))


def plain_problem(problem: Problem) -> dict[str, Any]:
    """A bundled site goes by its name, and any other with all its readings."""
    terms = {"format_version": _FORMAT_VERSION, **plain(problem)}
    return terms | {"site": {"name": problem.site.name}} if _is_bundled(problem.site) else terms


def _tariff(terms: dict[str, Any]) -> Tariff:
    if series := terms.pop("_series", None):
        kinds: Any = {"price": np.float64, "export_price": np.float64, "dates": "datetime64[D]"}
        arrays: Any = {
            key: np.array(x, kinds[key]) if isinstance(x, list) else x for key, x in series.items()
        }
        terms["_series"] = PriceSeries(**arrays)
    terms["notes"] = tuple(terms.get("notes", ()))
    return Tariff(**terms)


def problem_from(terms: Mapping[str, Any]) -> Problem:
    """The problem of which `plain_problem` made these terms."""
    given = dict(terms)
    if (version := given.pop("format_version", None)) not in range(1, _FORMAT_VERSION + 1):
        raise InputError(
            f"problem is a mapping of format {version}, not {_FORMAT_VERSION}: give a longcycle.envs.Problem"
        )
    try:
        site = given["site"]
        given["site"] = Site(**site) if "load" in site else bundled_site(site["name"])
        given["tariff"] = _tariff(dict(given["tariff"]))
        for key, kind in {
            "battery": Battery,
            "battery_price": BatteryPrice,
            "connection": Connection,
        }.items():
            given[key] = kind(**given[key])
        return Problem(**given)
    except (KeyError, TypeError) as error:
        raise InputError(f"problem has damaged terms ({error}): give a longcycle.envs.Problem") from None

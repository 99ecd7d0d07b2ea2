"""The arguments of `longcycle inspect`, and what it prints."""

import argparse
import inspect
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from longcycle.envs._support import InputError, number
from longcycle.experiments._command import for_hydra
from longcycle.experiments._inspect.picture import Picture, check_destination, write_picture
from longcycle.experiments._outputs import Terminal


class _Understood(NamedTuple):
    notes: tuple[str, ...]
    table: list[str]
    picture: Picture


def inspect_file(arguments: list[str]) -> None:
    """Read one file as a run would, print its notes and columns, and draw it. Nothing is solved."""
    parser = argparse.ArgumentParser(
        "longcycle inspect", description="Show what is understood of a meter file or a price file."
    )
    parser.add_argument(
        "words", nargs="+", metavar="FILE [site.KEY=VALUE]", help="the keys are those of a run"
    )
    parser.add_argument(
        "--prices", action="store_true", help="it is a price file; a tariff.* key says so too"
    )
    parser.add_argument("--output", type=Path, help="the picture; by default NAME.inspect.png, here")
    given = parser.parse_intermixed_args(arguments)
    settings = [
        word
        for word in given.words
        if word.startswith(("site=", "site.", "tariff=", "tariff.")) and "=" in word
    ]
    group = "tariff" if given.prices or any(word.startswith("tariff") for word in settings) else "site"
    options = _options(settings, group)
    files = [word for word in given.words if word not in settings] + [options.pop("path", None)]
    paths = [str(file) for file in files if file is not None]
    if len(paths) != 1:
        found = f"was given {', '.join(map(repr, paths))}" if paths else "was given no file"
        raise InputError(f"longcycle inspect {found}: name one file, and write options as {group}.KEY=VALUE")
    destination = given.output or Path(f"{Path(paths[0]).stem}.inspect.png")
    check_destination(destination)
    notes, table, picture = (_prices if group == "tariff" else _meter)(paths[0], options)
    terminal = Terminal()
    for note in notes:
        terminal.say(note, "yellow" if note.startswith("Warning:") else None)
    terminal.say("\n".join(["Columns:", *table]))
    write_picture(picture, destination)
    terminal.say(f"Picture: {destination}")
    run = [f"{group}=file", f"{group}.path={paths[0]}"]
    run += [word for word in settings if not word.startswith((f"{group}=", f"{group}.path="))]
    terminal.say(f"To use it: longcycle {shlex.join(for_hydra(run))}")


def _options(settings: list[str], group: str) -> dict[str, Any]:
    """The values of the keys, read by Hydra's grammar as in a run. Of a key given twice, the last holds."""
    options = {}
    for word in for_hydra([word for word in settings if word != f"{group}=file"]):
        key = word.partition("=")[0]
        if not key.startswith(f"{group}."):
            raise InputError(f"{word} does not go with a file of {group}.* keys: inspect one file at a time")
        try:
            value = OverridesParser.create().parse_override(word).value()
            options[key.removeprefix(f"{group}.")] = OmegaConf.create({"value": value}).value
        except (HydraException, OmegaConfBaseException):
            raise InputError(f"{word} cannot be read: give {key} one value") from None
    return options


def _keywords(reader: Callable[..., Any], group: str, options: dict[str, Any], own: str) -> dict[str, Any]:
    """The options for the reader, less the group's `own` key, which is not the reader's."""
    known = [*list(inspect.signature(reader).parameters)[1:], own]
    for name in options:
        if name not in known:
            raise InputError(f"{group}.{name} is not a setting: {group} takes {', '.join(known)}")
    return {name: value for name, value in options.items() if name != own}


def _meter(path: str, options: dict[str, Any]) -> _Understood:
    from longcycle.envs._readers import read_meter, read_record, table_of  # pandas is slow to import

    scale = number("site.scale", options.get("scale", 1), above=0)
    keywords = _keywords(read_meter, "site", options, "scale")
    minutes = keywords.pop("resolution", None)
    record = read_record(path, **keywords)
    site = record.site(30 if minutes is None else minutes).scaled(scale)
    series = {"Import" if record.is_net else "Load": site.load / site.step_hours}
    if site.pv.any():
        series["Export" if record.is_net else "Solar"] = site.pv / site.step_hours
    return _Understood(
        site.notes, table_of(record.columns), Picture(Path(path).name, "kW", site.dates, series)
    )


def _prices(path: str, options: dict[str, Any]) -> _Understood:
    from longcycle.envs._readers import read_prices, table_of

    keywords = _keywords(read_prices, "tariff", options, "currency")
    if not isinstance(keywords.get("export_price"), str | None):  # one price for all export, not a column
        keywords["export_price"] = "none"
    prices = read_prices(path, **keywords)
    series = {"Price": prices.price}
    if prices.export_price is not None:
        series["Export price"] = prices.export_price
    unit = f"{options.get('currency') or prices.currency or ''} per kWh".strip()
    picture = Picture(Path(path).name, unit, prices.dates, series)
    return _Understood(prices.notes, table_of(prices.columns, are_prices=True), picture)

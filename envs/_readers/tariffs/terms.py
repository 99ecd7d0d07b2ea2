"""A tariff written as terms: in a YAML or JSON file, or in the command's configuration."""

import json
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from longcycle.envs._model import Rate, Tariff
from longcycle.envs._readers.bytes.source import read_text
from longcycle.envs._support import InputError, number

TERMS = ("price", *(item.name for item in fields(Tariff) if item.repr))
_LARGEST_TARIFF_BYTES = 1_000_000
_CLOCK = r"(\d\d?):([0-5]\d)"


def read_document(path: Any, *, is_json: bool) -> object:
    """What a JSON or YAML file holds."""
    text = read_text(path, "tariff.path", _LARGEST_TARIFF_BYTES).replace("\u00a0", " ")  # from a web page
    try:
        if is_json:
            return json.loads(text, strict=False)
        # YAML would read a bare 17:30 as a number in base 60.
        text = re.sub(rf"(?<=[\[\s,]){_CLOCK}(?![^\s,\]])", r"'\g<0>'", text)
        return OmegaConf.to_container(OmegaConf.create(text))
    except (
        ValueError,
        RecursionError,
        yaml.YAMLError,
        OmegaConfBaseException,
        AssertionError,
        OSError,
    ) as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else getattr(error, "lineno", None)
        cause = f"is not valid {'JSON' if is_json else 'YAML'}" + (f" at line {line}" if line else "")
        raise InputError(f"tariff.path: {path} {cause}: see docs/tariffs.md") from None


def _in_numbers(terms: Any, key: object = None) -> Any:
    """The terms, with quoted numbers as numbers, and times under `hours` such as 17:30 as 17.5."""
    if isinstance(terms, dict):
        return {name: _in_numbers(value, name) for name, value in terms.items()}
    if isinstance(terms, list):
        return [_in_numbers(item, key) for item in terms]
    if not isinstance(terms, str) or key == "currency":
        return terms
    text = terms.strip()
    if key == "hours" and (clock := re.fullmatch(_CLOCK, text)):
        return int(clock[1]) + int(clock[2]) / 60
    if re.fullmatch(r"[-+]?\d{1,15}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else terms


def tariff_from_terms(terms: Mapping[str, Any], **hidden: Any) -> Tariff:
    """`terms` holds `Tariff`'s arguments, or one `price` in place of the rates. None is the default."""
    for name in terms:
        if name not in TERMS:
            raise InputError(f"tariff.{name} is not a setting: tariff takes {', '.join(TERMS)}")
    given = _in_numbers({name: value for name, value in terms.items() if value is not None})
    if "price" in given:
        if "rates" in given:
            raise InputError("tariff.price and tariff.rates are both set: keep one of them")
        given["rates"] = [Rate(number("tariff.price", given.pop("price")))]
    elif "rates" not in given:
        raise InputError("tariff has no prices: set tariff.rates, or one tariff.price")
    return Tariff(**given, **hidden)

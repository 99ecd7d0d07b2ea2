"""Typed results to and from what JSON can hold. No result is a dictionary outside this module's callers."""

from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any, TypeVar

import cattrs
import numpy as np

from longcycle.envs._model import Battery, Connection
from longcycle.experiments._project import Tax

T = TypeVar("T")

_CONVERTER = cattrs.Converter()
for _checks_itself in (Battery, Connection, Tax):
    _CONVERTER.register_structure_hook(_checks_itself, lambda content, kind: kind(**content))


def plain(value: Any) -> Any:
    """Dictionaries, lists and numbers.

    A field that is None by default is left out while it is None; or, if its metadata names another
    field under "with", while that one is.
    """
    if isinstance(value, Battery | Connection):
        return plain(asdict(value))
    if is_dataclass(value):
        return {
            item.name: plain(getattr(value, item.name))
            for item in fields(value)
            if item.default is not None or getattr(value, item.metadata.get("with", item.name)) is not None
        }
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def typed(content: Any, kind: type[T]) -> T:
    """The reverse of `plain`. Content of another shape raises `ValueError`."""
    try:
        return _CONVERTER.structure(content, kind)
    except (cattrs.BaseValidationError, TypeError) as error:
        raise ValueError(f"not a {kind.__name__}") from error

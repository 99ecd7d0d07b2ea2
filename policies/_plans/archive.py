"""Solutions on disk.

A solution is a NumPy `.npz` archive with no pickles. `about` holds JSON; each other member is a field
of the policy's tables, under a path such as `plan.wear_codes`. Renaming a field of those named
tuples, or changing what it means, needs a new version here and a migration from the old one. A new
field needs a default, which older files then take.

Format 2 adds `scope` to `about`, and the rules `faded` and `monthly`. Format 3 adds the length of a
step, which was half an hour until then; the tables of the rules of thumb and of `mpc`; `parts` beside the
dispatch rule; and `kinds`, which names the class at each path that may hold one of several. It also
numbers the months' tables one by one, and says how each is adjusted.
"""

import json
import os
import typing
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from longcycle.envs._support import InputError, atomic
from longcycle.policies._dispatch import from_format_2

T = TypeVar("T")

FORMAT_VERSION = 3
_FORMAT = "longcycle solution"
_PIECE = 20_000  # numbers
HALF_HOURLY = {"steps": 48, "step_hours": 0.5}  # what formats 1 and 2 leave unsaid
_KINDS: dict[str, type] = {}
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def stored_as(name: str) -> Callable[[type[T]], type[T]]:
    """Let a class of tables be saved where others could stand. Files hold the name, so it never changes."""

    def register(kind: type[T]) -> type[T]:
        _KINDS[name] = kind
        return kind

    return register


def _name_of(tables: Any) -> str | None:
    return next((name for name, kind in _KINDS.items() if type(tables) is kind), None)


def _members(parts: Mapping[str, Any], kinds: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The arrays by path. `kinds` gains the paths that hold None or a named class."""
    for name, part in parts.items():
        if part is None or _name_of(part):
            kinds[prefix + name] = _name_of(part)
        if isinstance(part, tuple):
            yield from _members(part._asdict(), kinds, f"{prefix}{name}.")  # type: ignore[attr-defined]
        elif part is not None:
            yield prefix + name, np.asarray(part)


def _tables(kind: Any, archive: Mapping[str, np.ndarray], kinds: Mapping[str, Any], prefix: str = "") -> Any:
    def part(name: str, hint: Any) -> Any:
        path = prefix + name
        if path in kinds:
            return kinds[path] and _tables(_KINDS[kinds[path]], archive, kinds, f"{path}.")
        if hasattr(hint, "_fields"):
            return _tables(hint, archive, kinds, f"{path}.")
        if path not in archive:
            return (HALF_HOURLY | kind._field_defaults)[name]
        return archive[path] if hint is np.ndarray else hint(archive[path])

    return kind(**{name: part(name, hint) for name, hint in typing.get_type_hints(kind).items()})


def _shrinks(array: np.ndarray) -> bool:
    """Whether a piece from its middle deflates to half. What does not is also the slowest to deflate."""
    piece = array.ravel()[array.size // 2 :][:_PIECE].tobytes()
    return 2 * len(zlib.compress(piece, 1)) < len(piece)


def write_archive(
    path: str | os.PathLike[str], tables: Any, parts: dict[str, Any], about: dict[str, Any]
) -> None:
    """`tables` are the dispatch rule's. `parts` are further ones, or None."""
    kinds: dict[str, Any] = {}
    members = [*_members(tables._asdict(), kinds), *_members(parts, kinds)]
    layout = {"rule": _name_of(tables), "parts": list(parts), "kinds": kinds}
    about = {"format": _FORMAT, "format_version": FORMAT_VERSION, **layout, **about}
    with atomic(path) as draft, zipfile.ZipFile(draft, "w", compresslevel=1) as archive:
        for name, array in (("about", np.array(json.dumps(about))), *members):
            archive.compression = zipfile.ZIP_DEFLATED if _shrinks(array) else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_archive(
    path: str | os.PathLike[str], build: Callable[[Any, dict[str, Any], dict[str, Any]], T]
) -> T:
    """`build(tables, parts, about)`, or an error that says why the file cannot be used."""
    try:
        with zipfile.ZipFile(path) as file:  # reading a member to its end checks its CRC
            archive = {
                name.removesuffix(".npy"): np.lib.format.read_array(file.open(name), allow_pickle=False)
                for name in file.namelist()
            }
        about = json.loads(str(archive["about"]))
        if about["format"] == _FORMAT and about["format_version"] in range(1, FORMAT_VERSION + 1):
            kinds = about.get("kinds", {})
            if "thresholds.solved" in archive:
                from_format_2(archive)
            parts = {
                name: _tables(_KINDS[kinds[name]], archive, kinds, f"{name}.")
                for name in about.get("parts", ())
                if kinds[name]
            }
            return build(_tables(_KINDS[about["rule"]], archive, kinds), parts, about)
        newer = about["format"] == _FORMAT and about["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}): give a file from Solution.save"
        ) from None
    except (*_DAMAGE, OSError):
        newer = False
    if newer:
        raise InputError(f"{path} was written by a later release: upgrade longcycle")
    raise InputError(f"{path} is damaged, or is no solution: solve and save it again")

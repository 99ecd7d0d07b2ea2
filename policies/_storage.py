"""Solutions on disk, and the cache of them.

Format 1 is a NumPy `.npz` archive with no pickles. `about` holds JSON; each other member is a field
of the policy's tables, under a path such as `plan.wear_codes`. Renaming a field of those named
tuples, or changing what it means, needs a new version here and a migration from the old one.
"""

import contextlib
import hashlib
import json
import os
import time
import typing
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from filelock import FileLock

from longcycle.envs._errors import InputError
from longcycle.envs._files import atomic, cache_root
from longcycle.envs._jit import source_key
from longcycle.envs._problem import Problem
from longcycle.policies._decomposition._resource_day import BudgetedDispatch
from longcycle.policies._plan import PricedDispatch
from longcycle.policies._solution import Solution

FORMAT_VERSION = 1
_FORMAT = "longcycle solution"
_RULES = {"priced": PricedDispatch, "budgeted": BudgetedDispatch}
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def _members(tables: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, part in zip(tables._fields, tables, strict=True):
        if isinstance(part, tuple):
            yield from _members(part, f"{prefix}{name}.")
        else:
            yield prefix + name, np.asarray(part)


def _tables(kind: type, archive: Mapping[str, np.ndarray], prefix: str = "") -> Any:
    def part(name: str, hint: type) -> Any:
        if hasattr(hint, "_fields"):
            return _tables(hint, archive, f"{prefix}{name}.")
        return archive[prefix + name] if hint is np.ndarray else hint(archive[prefix + name])

    return kind(**{name: part(name, hint) for name, hint in typing.get_type_hints(kind).items()})


def save_solution(solution: Solution, path: str | os.PathLike[str]) -> None:
    about = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "rule": next(name for name, kind in _RULES.items() if isinstance(solution._dispatch, kind)),
        "method": solution.method,
        "value": solution.value,
        "seconds": solution.seconds,
        "notes": solution.notes,
        "saving_by_size": list(solution.saving_by_size.items()),
    }
    with atomic(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in (("about", np.array(json.dumps(about))), *_members(solution._dispatch)):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open what `Solution.save` or a run wrote."""
    try:
        with zipfile.ZipFile(path) as file:  # reading a member to its end checks its CRC
            archive = {
                name.removesuffix(".npy"): np.lib.format.read_array(file.open(name), allow_pickle=False)
                for name in file.namelist()
            }
        about = json.loads(str(archive["about"]))
        if about["format"] == _FORMAT and about["format_version"] == FORMAT_VERSION:
            dispatch = _tables(_RULES[about["rule"]], archive)
            by_size = dict(about["saving_by_size"])
            return Solution(
                about["method"], dispatch, about["value"], about["seconds"], about["notes"], by_size
            )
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


def cached(problem: Problem, options: tuple[object, ...], solve: Callable[[], Solution]) -> Solution:
    """Load the solution, or else solve and store it. Processes that want the same one take turns.

    The key covers the problem, the options, and the source of the solver and of all that it imports.
    """
    identity = (FORMAT_VERSION, problem._digest, options, source_key(solve.__module__))
    path = cache_root() / "solutions" / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}.npz"
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # a cache that cannot be written costs only time
            path.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock")))
        with contextlib.suppress(InputError):
            return load_solution(path)
        started = time.perf_counter()
        solution = solve()
        solution.seconds = time.perf_counter() - started
        with contextlib.suppress(OSError):
            save_solution(solution, path)
        return solution

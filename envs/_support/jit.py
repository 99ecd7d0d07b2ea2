"""Compile kernels with numba, with a disk cache that cannot go stale.

numba checks only the file that defines a function, so it misses a change to a callee in another
file. Here a kernel's cache folder is named after its module's source and that of every module of
ours that it takes a name from, however indirectly.

Kernels release the GIL and never use `parallel=True`, which does not survive a fork: callers spread
them over threads.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload

from longcycle.envs._support.cache import cache_root
from longcycle.envs._support.numba_internals import cache_in, divert_kernels, if_known

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", **if_known(no_cfunc_wrapper=True)}
# Without the runtime, passing a tuple of arrays costs no reference counting.
_LEAN: dict[str, Any] = {**_OPTIONS, **if_known(_nrt=False)}
_INLINED = {**_LEAN, "forceinline": True}

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (longcycle[\w.]+) import (\([^)]*|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> str:
    stem = _ROOT.joinpath(*module.split(".")[1:])
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    return path.read_text(encoding="utf-8")


@functools.cache
def _imports(module: str) -> dict[str, str]:
    """For each name that the module takes from the package, where from."""
    found = _IMPORT.findall(_source(module))
    return {name: origin for origin, names in found for name in re.findall(r"\w+", names)}


def _home(name: str, module: str) -> str:
    """The module that defines a name, which a room's face only passes on."""
    return _home(name, _imports(module)[name]) if name in _imports(module) else module


@functools.cache
def source_key(*modules: str) -> str:
    """A digest of these modules of ours and of all that they import from the package."""
    seen, waiting = set(), list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            waiting += [_home(name, origin) for name, origin in _imports(module).items()]
    return hashlib.sha256("".join(map(_source, sorted(seen))).encode()).hexdigest()[:16]


def _dispatcher(function: F, options: dict[str, Any], modules: tuple[str, ...], part: str = "") -> F:
    if all(module.startswith("longcycle.") for module in modules):
        dispatcher = numba.njit(**options)(function)
        if cache_in(cache_root().absolute() / "kernels" / source_key(*modules) / part, dispatcher):
            return dispatcher
    return numba.njit(**options)(function)


def _compiled(function: F, options: dict[str, Any], *also: str) -> F:
    if numba.config.DISABLE_JIT:
        return function
    modules = (function.__module__, *also)
    dispatcher = _dispatcher(function, options, modules)
    # The code that unpacks Python's arguments is slow to compile, and other kernels have no use for it.
    inner = {**options, **if_known(no_cpython_wrapper=True)}
    divert_kernels(dispatcher, lambda: _dispatcher(function, inner, modules, "inner"))
    return dispatcher


def kernel(function: F) -> F:
    """The plain way: a compiled function that may allocate arrays."""
    return _compiled(function, _OPTIONS)


def lean_kernel(function: F) -> F:
    """For what runs at every step. It neither allocates nor returns arrays, and is inlined into callers."""
    return _compiled(function, _INLINED)


def called_kernel(function: F, *also: str) -> F:
    """A lean kernel that is not inlined, because it is large or runs seldom: copies are slow to compile.

    `also` names further modules whose code ends up inside it, by way of `by_type`.
    """
    return _compiled(function, _LEAN, *also)


def vector_kernel(function: F) -> F:
    """A called kernel on finite numbers, whose sums the compiler may reorder and vectorise."""
    return _compiled(function, {**_LEAN, "fastmath": True})


def by_type(function: Callable[..., Any]) -> Callable[[F], F]:
    """Say what kernels run in place of `function`.

    The decorated function is given the numba types of the arguments, and returns the code for them, or None.
    """
    return overload(function, jit_options=_INLINED, strict=False)

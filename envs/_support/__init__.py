"""Errors, atomic files, the cache, compiling and threads. Nothing here knows about batteries."""

from longcycle.envs._support.cache import cache_root, mark_used, prune_cache
from longcycle.envs._support.errors import InputError, choice, flag, integer, listed, number
from longcycle.envs._support.files import atomic
from longcycle.envs._support.jit import (
    by_type,
    called_kernel,
    kernel,
    lean_kernel,
    source_key,
    vector_kernel,
)
from longcycle.envs._support.threads import thread_count, threaded

__all__ = [
    "InputError",
    "atomic",
    "by_type",
    "cache_root",
    "called_kernel",
    "choice",
    "flag",
    "integer",
    "kernel",
    "lean_kernel",
    "listed",
    "mark_used",
    "number",
    "prune_cache",
    "source_key",
    "thread_count",
    "threaded",
    "vector_kernel",
]

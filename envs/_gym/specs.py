"""An environment's `spec` as JSON, from which Gymnasium and Minari rebuild it with its wrappers."""

import base64
import pkgutil
import tempfile
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from longcycle.envs._gym.plain_problem import plain, plain_problem
from longcycle.envs._model import Problem
from longcycle.envs._support import InputError

_POLICIES = "longcycle.policies"  # it lies above this room, so its names are looked up when they are needed


def named(key: str, name: str) -> Any:
    """What a dotted name stands for. A bare name is one from `longcycle.policies`."""
    try:
        return pkgutil.resolve_name(name if "." in name or ":" in name else f"{_POLICIES}:{name}")
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"{key} is {name!r}, which cannot be imported ({error}): check the name") from None


def _policy_terms(policy: Any) -> dict[str, Any]:
    """A solution as its own file, or an object of the user's as its class and its fields."""
    if isinstance(policy, named("policy", "Solution")):
        with tempfile.TemporaryDirectory() as folder:
            policy.save(path := Path(folder, "solution.npz"))
            return {"solution": base64.b64encode(zlib.compress(path.read_bytes())).decode()}
    kind = type(policy)
    if "<" in kind.__qualname__ or not (is_dataclass(policy) or getattr(policy, "__dict__", None) == {}):
        raise InputError(
            f"renewal is a {kind.__name__}, which JSON cannot hold: give the name of the function that "
            "makes it from a problem, such as renewal='time_of_use'"
        )
    arguments = plain(policy) if is_dataclass(policy) else {}
    return {"class": f"{kind.__module__}:{kind.__qualname__}", "arguments": arguments}


def policy_from(given: Any, problem: Problem) -> Any:
    """A policy from the name of its factory, or from what a spec's JSON holds. Anything else is kept."""
    if isinstance(given, str):
        return named("renewal", given)(problem)
    if isinstance(given, Mapping) and "class" in given:
        return named("renewal", given["class"])(**given["arguments"])
    if isinstance(given, Mapping) and "solution" in given:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "solution.npz")
            path.write_bytes(zlib.decompress(base64.b64decode(given["solution"])))
            return named("renewal", "load_solution")(path)
    return given


def _written(value: Any) -> Any:
    if isinstance(value, Problem):
        return plain_problem(value)
    if isinstance(value, AutoresetMode):
        return value.value
    return _policy_terms(value) if hasattr(value, "act") else plain(value)


def _arguments(kwargs: Any) -> Any:
    return kwargs and {name: _written(value) for name, value in kwargs.items()}


class Spec(EnvSpec):
    """Its arguments stay the objects that were given, until they are written."""

    def to_json(self) -> str:
        wrappers = tuple(replace(spec, kwargs=_arguments(spec.kwargs)) for spec in self.additional_wrappers)
        return EnvSpec.to_json(replace(self, kwargs=_arguments(self.kwargs), additional_wrappers=wrappers))


class HasSpec:
    """Comes first among an environment's bases, and makes a `Spec` of the one that Gymnasium assigns."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> Any:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and Spec(
            **{item.name: getattr(spec, item.name) for item in fields(spec) if item.init}
        )

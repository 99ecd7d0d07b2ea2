"""The one policy protocol, and the base of the policies that also run compiled.

A compiled policy is a dispatch rule and a renewal rule. Each is a named tuple of numbers and
arrays, whose class is tied to a kernel by `@rule`. Any dispatch rule goes with any renewal rule.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
from numba.extending import overload

from longcycle.envs._calendar import STEPS
from longcycle.envs._errors import InputError, integer
from longcycle.envs._jit import LEAN, compiled
from longcycle.envs._physics import State
from longcycle.envs._scenarios import Scenario

F = TypeVar("F", bound=Callable[..., Any])


class Decision(NamedTuple):
    """A policy's answer. A plain pair of numbers will do too."""

    charge_kwh: float  # on the site's side of the battery, negative to discharge; clipped if not feasible
    purchase_kwh: float = 0.0  # 0 or a size on offer; counts on a day's last step only


@runtime_checkable
class Policy(Protocol):
    """Anything with `act`. If it also has `reset()`, that is called before each scenario."""

    def act(self, state: State) -> tuple[float, float]: ...


_KERNELS: dict[type, Callable[..., float]] = {}


def rule(tables: type) -> Callable[[F], F]:
    """Tie a named tuple class to its kernel `(tables, memory, state) -> kWh`, given as plain Python.

    `memory` is a float array, zero at the start of a scenario, that the two rules share: it is the
    dispatch rule's to write. The renewal rule is called on a day's last step only.
    """

    def register(function: F) -> F:
        _KERNELS[tables] = function
        return function

    return register


def apply_rule(tables: Any, memory: np.ndarray, state: State) -> float:
    """Inside a kernel, call the kernel that is tied to the class of `tables`."""
    raise NotImplementedError("only compiled code can call this")


@overload(apply_rule, jit_options={**LEAN, "forceinline": True}, strict=False)
def _choose_rule(tables: Any, memory: Any, state: Any) -> Any:
    return _KERNELS[tables.instance_class]


def decide(policy: Any, memory: np.ndarray, state: State) -> tuple[float, float]:
    """Ask a policy. In compiled code, `policy` is a pair of rules."""
    return policy.act(state)


@overload(decide, jit_options={**LEAN, "forceinline": True}, strict=False)
def _decide_compiled(policy: Any, memory: Any, state: Any) -> Any:
    def both(policy: Any, memory: np.ndarray, state: State) -> tuple[float, float]:
        charge_kwh = apply_rule(policy[0], memory, state)
        return charge_kwh, apply_rule(policy[1], memory, state) if state.step == STEPS - 1 else 0.0

    return both


def _decide_once(dispatch: Any, renewal: Any, memory: np.ndarray, state: State) -> tuple[float, float]:
    return decide((dispatch, renewal), memory, state)


def _rule_modules(tables: Any) -> set[str]:
    own = {_KERNELS[type(tables)].__module__} if type(tables) in _KERNELS else set()
    return own.union(*(_rule_modules(part) for part in tables if isinstance(part, tuple)))


@functools.cache
def _compiled_with(function: F, modules: tuple[str, ...]) -> F:
    return compiled(function, LEAN, *modules)


def specialised(function: F, *rules: Any) -> F:
    """Compile a function that calls `apply_rule`, caching it under the sources of these rules."""
    return _compiled_with(function, tuple(sorted(_rule_modules(rules))))


class CompiledPolicy:
    """A policy whose `act` and whose compiled evaluation run the same two kernels.

    Kernels do not check their indices, so rules with tables by day must say how many `days` they cover.
    """

    _sees_future = False  # if set, `_new_memory` is given the whole scenario
    _days: int | None = None
    _once: Callable[..., tuple[float, float]] | None = None

    def __init__(self, dispatch: Any, renewal: Any, memory_size: int = 0, *, days: int | None = None) -> None:
        self._days = days
        self._dispatch = dispatch
        self._renewal = renewal
        self._memory_size = memory_size
        self.reset()

    def _new_memory(self, future: Scenario | None) -> np.ndarray:
        return np.zeros(self._memory_size)

    def reset(self) -> None:
        """Forget the scenario so far."""
        self._memory = self._new_memory(None)

    def act(self, state: State) -> Decision:
        """Decide this half hour's charge and, on a day's last step, the purchase."""
        return self._act(state, self._memory)

    def _act(self, state: State, memory: np.ndarray) -> Decision:
        day = integer("state.day", state[0], most=None if self._days is None else self._days - 1)
        state = State(day, integer("state.step", state[1], most=STEPS - 1), *map(float, state[2:]))
        if not math.isfinite(sum(state)) or min(state[5:]) < 0 or state.health_kwh > 0 == state.capacity_kwh:
            raise InputError(f"state is {state}: give finite numbers, and a battery that can exist")
        if self._once is None:
            self._once = specialised(_decide_once, self._dispatch, self._renewal)
        return Decision(*self._once(self._dispatch, self._renewal, memory, state))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_once": None}

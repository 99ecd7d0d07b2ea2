"""Policies that also run compiled.

A compiled policy is a dispatch rule and a renewal rule. Each is a named tuple of numbers and
arrays, whose class is tied to a kernel by `@rule`. Any dispatch rule goes with any renewal rule.
"""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from longcycle.envs._model import PeakState, Scenario, State, checked_peaks
from longcycle.envs._support import InputError, by_type, called_kernel, integer
from longcycle.policies._core.protocol import Decision, Traits

F = TypeVar("F", bound=Callable[..., Any])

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


@by_type(apply_rule)
def _choose_rule(tables: Any, memory: Any, state: Any) -> Any:
    return _KERNELS[tables.instance_class]


class Idle(NamedTuple):
    """As a dispatch rule it never charges, and as a renewal rule it never buys."""

    kwh: float = 0.0


@rule(Idle)
def _stay_idle(idle: Idle, memory: np.ndarray, state: State) -> float:
    return idle.kwh


def decide(policy: Any, memory: np.ndarray, state: State, ends_day: bool) -> tuple[float, float]:
    """Ask a policy. In compiled code, `policy` is a pair of rules."""
    return policy.act(state)


@by_type(decide)
def _decide_compiled(policy: Any, memory: Any, state: Any, ends_day: Any) -> Any:
    def both(policy: Any, memory: np.ndarray, state: State, ends_day: bool) -> tuple[float, float]:
        charge_kwh = apply_rule(policy[0], memory, state)
        return charge_kwh, apply_rule(policy[1], memory, state) if ends_day else 0.0

    return both


def _decide_once(
    dispatch: Any, renewal: Any, memory: np.ndarray, state: State, ends_day: bool
) -> tuple[float, float]:
    return decide((dispatch, renewal), memory, state, ends_day)


def _rule_modules(tables: Any) -> set[str]:
    own = {_KERNELS[type(tables)].__module__} if type(tables) in _KERNELS else set()
    return own.union(*(_rule_modules(part) for part in tables if isinstance(part, tuple)))


@functools.cache
def _compiled_with(function: F, modules: tuple[str, ...]) -> F:
    return called_kernel(function, *modules)


def specialised(function: F, *rules: Any) -> F:
    """Compile a function that calls `apply_rule`, caching it under the sources of these rules."""
    return _compiled_with(function, tuple(sorted(_rule_modules(rules))))


class Rules(NamedTuple):
    dispatch: Any
    renewal: Any
    memory_size: int
    steps: int  # in their day
    days: int | None  # that their tables cover
    charges: int | None  # how many peaks they read from the state; None if they take a plain `State` too


class CompiledPolicy:
    """A policy whose `act` and whose compiled evaluation run the same two kernels.

    Kernels do not check their indices, so rules say how many `steps` their day has. Those with tables by day
    say how many `days` they cover, and those that read `state.peaks_kw` how many demand `charges` they know.
    """

    _traits = Traits()
    _once: Callable[..., tuple[float, float]] | None = None

    def __init__(
        self,
        dispatch: Any,
        renewal: Any,
        memory_size: int = 0,
        *,
        steps: int,
        days: int | None = None,
        charges: int | None = None,
    ) -> None:
        self._rules = Rules(dispatch, renewal, memory_size, steps, days, charges)
        self.reset()

    @property
    def traits(self) -> Traits:
        """What it says of itself to tables and reports."""
        return self._traits

    def _new_memory(self, future: Scenario | None) -> np.ndarray:
        """`future` is the whole scenario if the policy's traits say that it sees it."""
        return np.zeros(self._rules.memory_size)

    def reset(self) -> None:
        """Forget the scenario so far."""
        self._memory = self._new_memory(None)

    def act(self, state: State) -> Decision:
        """Decide this step's charge and, on a day's last step, the purchase."""
        return self._act(state, self._memory)

    def _act(self, state: State, memory: np.ndarray) -> Decision:
        rules = self._rules
        known: Any = _possible(state, rules)
        if rules.charges is not None:
            peaks_kw: Any = checked_peaks("state.peaks_kw", getattr(state, "peaks_kw", ()), rules.charges)
            known = PeakState(**known._asdict(), peaks_kw=peaks_kw)
        if self._once is None:
            self._once = specialised(_decide_once, rules.dispatch, rules.renewal)
        return Decision(
            *self._once(rules.dispatch, rules.renewal, memory, known, known.step == rules.steps - 1)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_once": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The tables are large and never change, so copies share them."""
        twin = copy.copy(self)
        own = {name: value for name, value in vars(twin).items() if name != "_rules"}
        vars(twin).update(copy.deepcopy(own, memo))
        return twin


def _possible(state: State, rules: Rules) -> State:
    """The state in plain numbers, or an error if the kernels could not trust it."""
    given = dict(zip(State._fields, state, strict=False))
    day = integer("state.day", given.pop("day"), most=None if rules.days is None else rules.days - 1)
    step = integer("state.step", given.pop("step"), most=rules.steps - 1)
    state = State(day=day, step=step, **{name: float(amount) for name, amount in given.items()})
    negative = min(state.stored_kwh, state.health_kwh, state.capacity_kwh, state.quote) < 0
    health_without_battery = state.health_kwh > 0 and state.capacity_kwh == 0
    if not math.isfinite(sum(state)) or negative or health_without_battery:
        raise InputError(f"state is {state}: give finite numbers, and a battery that can exist")
    return state


def rules_of(policy: CompiledPolicy) -> Rules:
    return policy._rules

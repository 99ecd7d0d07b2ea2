"""A trained agent as an ordinary compiled policy, and its file. Neither needs torch."""

import functools
import json
import os
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._gym import features_of
from longcycle.envs._model import Problem, check_problem, derived
from longcycle.envs._support import InputError, atomic, choice, integer
from longcycle.policies._adaptive import adaptive
from longcycle.policies._core import DEMAND_CHARGES, CompiledPolicy, SolverSettings, Traits, rules_of
from longcycle.policies._decomposition import price
from longcycle.policies._dispatch import shared_thresholds
from longcycle.policies._rl.dense import BLOCK
from longcycle.policies._rl.network import (
    ARGMAX,
    CLIP,
    TANH,
    Buyer,
    Daily,
    HalfHourly,
    Network,
    OwnPurchase,
    inputs_for,
    memory_size,
)
from longcycle.policies._rl.recipes import DAILY, DESIGNS, DISPATCH, RAW, WORN_BELOW

_FORMAT_VERSION = 2  # format 1 lacks `charges` and `buys_by`: its agents were shown none, and bought by price
_ARRAYS = Network._fields[:-1]
_BUYER = "buyer_"  # comes before the names of a second network's arrays
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error)
_DECIDES = {DISPATCH: ("dispatch",), DAILY: ("the wear price", "renewal"), RAW: ("dispatch", "renewal")}
_SOLVERS: dict[str, Callable[..., CompiledPolicy]] = {"adaptive": adaptive, "price": price}
_NOTES = {
    "adaptive": "Its batteries are bought by adaptive's rule, and on white noise by price's.",
    "price": "The price policy's rule buys its batteries.",
    "thresholds": "The solver's thresholds dispatch, and only a worn-out battery may be replaced.",
    "buyer": "A second network buys its batteries, and may replace only a worn-out one.",
}
HEADS = {"PPO": CLIP, "SAC": TANH, "DQN": ARGMAX}


class Learnt(NamedTuple):
    """What an agent's file holds."""

    name: str
    network: Network
    settings: SolverSettings
    shown: int  # how many demand charges its observation has
    buys_by: str = "adaptive"  # whose rule a dispatch agent borrows, except on white noise
    buyer: Network | None = None


@functools.lru_cache(maxsize=2)  # training makes an agent at each check
def _borrowed(solver: str, problem: Problem, settings: SolverSettings) -> Any:
    return rules_of(_SOLVERS[solver](problem, settings)).renewal


def senses_of(problem: Problem, shown: int) -> tuple[Any, Any]:
    """The tables from which a network's observation is made."""
    return features_of(problem, shown), derived(problem).terms if shown else None


class Agent(CompiledPolicy):
    """A trained network, acting without exploration noise.

    Attributes:
        decides: the decisions that it makes itself.
        notes: what makes the others.
    """

    def __init__(self, learnt: Learnt, problem: Problem, facts: dict[str, float] | None = None) -> None:
        self._learnt, self._problem, self._network = learnt, problem, learnt.network
        task, charges = DESIGNS[learnt.name].task, len(problem.tariff.demand_charges)
        senses, life = senses_of(problem, learnt.shown), problem.battery.lifetime_throughput
        when_worn = OwnPurchase(np.array(problem.battery.sizes_kwh), WORN_BELOW * life)
        dispatch: Any = HalfHourly(learnt.network, *senses)
        read, self.decides, note = learnt.shown, _DECIDES[task], None
        renewal: Any = when_worn._replace(worn_below=life)
        if task == DAILY:
            dispatch = Daily(learnt.network, *senses, shared_thresholds(problem, learnt.settings))
            renewal, read, note = when_worn, charges, "thresholds"
        elif learnt.buyer:
            renewal, self.decides, note = Buyer(learnt.buyer, *senses, when_worn), _DECIDES[RAW], "buyer"
        elif task == DISPATCH:
            renewal, note = _borrowed(learnt.buys_by, problem, learnt.settings), learnt.buys_by
        memory = max(memory_size(network) for network in (learnt.network, learnt.buyer) if network)
        super().__init__(
            dispatch, renewal, memory, days=problem.days, steps=problem.steps, charges=read or None
        )
        self.notes = (_NOTES[note],) if note else ()
        ignores = (DEMAND_CHARGES,) if charges > read else ()
        self._traits = Traits(
            decides=self.decides, ignores=ignores, notes=self.notes, saved_as="agent.zip", facts=facts or {}
        )

    def for_scenarios(self, kind: str) -> "Agent":
        """The agent to run on this kind of scenario. `evaluate` asks for it."""
        if kind == "white_noise" and "renewal" not in self.decides:
            return Agent(self._learnt._replace(buys_by="price"), self._problem)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the weights and the normalisation, for `load_agent`."""
        name, network, settings, shown, buys_by, buyer = self._learnt
        about = json.dumps({"agent": name, "solver": asdict(settings), "charges": shown, "buys_by": buys_by})
        arrays: dict[str, Any] = dict(zip(_ARRAYS, network, strict=False))
        arrays |= {_BUYER + field: array for field, array in zip(_ARRAYS, buyer or (), strict=False)}
        with atomic(path) as draft, draft.open("wb") as file:
            np.savez(file, format_version=_FORMAT_VERSION, about=about, **arrays)


def _is_sound(network: Network, shown: int, actions: int) -> bool:
    inputs, width, outputs = inputs_for(shown), network.first_bias.size, network.last_bias.size
    shapes = [
        (inputs,),
        (inputs,),
        (inputs, width),
        (width,),
        (width, width),
        (width,),
        (outputs, width),
        (outputs,),
    ]
    return (
        [array.shape for array in network[:-1]] == shapes
        and width % BLOCK == 0
        and (outputs >= 2 if network.head == ARGMAX else outputs == actions)
        and all(np.isfinite(array).all() for array in network[:-1])
        and bool((network.deviation > 0).all())
    )


def is_sound(learnt: Learnt) -> bool:
    """Whether the kernels, which check nothing, can run its networks."""
    actions = 1 if DESIGNS[learnt.name].task == DISPATCH else 2
    buyer_is_sound = learnt.buyer is None or _is_sound(learnt.buyer, learnt.shown, 2)
    return _is_sound(learnt.network, learnt.shown, actions) and buyer_is_sound


def _read(stored: Any) -> Learnt:
    about = json.loads(stored["about"].item())
    design = DESIGNS[about["agent"]]

    def network(prefix: str, head: int) -> Network:
        arrays: list[Any] = [np.ascontiguousarray(stored[prefix + field], np.float32) for field in _ARRAYS]
        return Network._make([*arrays, head])

    return Learnt(
        about["agent"],
        network("", HEADS[design.algorithm]),
        SolverSettings(**about["solver"]),
        integer("charges", about.get("charges", 0), most=1000),
        choice("buys_by", about.get("buys_by", "price"), _SOLVERS),
        network(_BUYER, ARGMAX) if design.buyer else None,
    )


def load_agent(path: str | os.PathLike[str], problem: Problem) -> Agent:
    """Read an agent that `save` wrote, to act on `problem`, which need not be the one it trained on."""
    check_problem(problem)
    damaged = InputError(f"{path} is damaged or no saved agent: train and save the agent again")
    try:
        with open(path, "rb") as file, np.load(file) as stored:  # noqa: PTH123
            version = int(stored["format_version"])
            learnt = _read(stored) if 1 <= version <= _FORMAT_VERSION else None
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from None
    except _DAMAGE:
        raise damaged from None
    if learnt is None:
        raise InputError(f"{path} has format {version}, not {_FORMAT_VERSION}: use the version that saved it")
    if not is_sound(learnt):
        raise damaged
    if (shown := learnt.shown) not in (0, charges := len(problem.tariff.demand_charges)):
        raise InputError(f"{path} was shown {shown} demand charges, not {charges}: train it on this tariff")
    return Agent(learnt, problem)

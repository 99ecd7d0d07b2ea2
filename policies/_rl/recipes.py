"""What each agent is, and how it is trained. The tuned values are in `conf/policy/rl.yaml`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from importlib.resources import files
from typing import Any, NamedTuple

import yaml

from longcycle.envs._model import KINDS, Problem, derived
from longcycle.envs._support import InputError, choice, integer, number
from longcycle.policies._rl.dense import BLOCK

DISPATCH, DAILY, RAW = "dispatch", "daily", "raw"
WORN_BELOW = 0.001  # share of its health at which the daily agent may replace a battery


class Design(NamedTuple):
    algorithm: str  # Stable-Baselines3's class
    task: str
    buyer: bool = False  # a second network then learns to buy for the first


DESIGNS = {
    "ppo": Design("PPO", DISPATCH),
    "sac": Design("SAC", DISPATCH),
    "dqn": Design("DQN", DISPATCH),
    "ppo_daily": Design("PPO", DAILY),
    "ppo_full": Design("PPO", DISPATCH, buyer=True),
    "ppo_raw": Design("PPO", RAW),
}


@dataclass(frozen=True)
class Training:
    """`docs/reinforcement-learning.md` describes each field. None marks one that the agent has no use for."""

    steps: int
    envs: int
    scenarios: str
    width: int
    checks: int
    sb3: dict[str, Any]
    episode_days: int | None = None
    levels: int | None = None

    def suited_to(self, problem: Problem) -> "Training":
        """On a site whose chain is frozen, markov scenarios take the place of true ones."""
        return replace(self, scenarios=derived(problem).own_kind) if self.scenarios == "true" else self


def _mapping(key: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} is {value!r}: give a mapping from settings to values")
    return dict(value)


def training_for(name: str, changes: Mapping[str, Any] | None, key: str = "training") -> Training:
    """The agent's tuned settings under `key`, with these changes, checked."""
    tuned = yaml.safe_load((files("longcycle.conf") / "policy" / "rl.yaml").read_bytes())[name][key]
    changes = _mapping(key, {} if changes is None else changes)
    for setting in changes:
        if setting not in tuned:
            raise InputError(f"{key}.{setting} is not a setting: {key} takes {', '.join(tuned)}")
    given = tuned | changes
    given["sb3"] = tuned["sb3"] | _mapping(f"{key}.sb3", given["sb3"])
    given["sb3"]["gamma"] = number(f"{key}.sb3.gamma", given["sb3"]["gamma"], least=0, most=1)
    given["sb3"]["learning_rate"] = number(f"{key}.sb3.learning_rate", given["sb3"]["learning_rate"], least=0)
    given["scenarios"] = choice(f"{key}.scenarios", given["scenarios"], KINDS)
    for item in fields(Training):
        if item.name in given and item.name not in ("sb3", "scenarios"):
            least = 2 if item.name == "levels" else 1
            given[item.name] = integer(f"{key}.{item.name}", given[item.name], least=least)
    if given["width"] % BLOCK:
        raise InputError(f"{key}.width is {given['width']}: set it to a multiple of {BLOCK}")
    return Training(**given)

"""All that a run will do, checked and typed. The command fills it from settings, and `study` from Python."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from longcycle.envs._model import Problem, Tariff
from longcycle.experiments._project import Project
from longcycle.experiments._results import BACKUP_LOAD_SHARE
from longcycle.policies import SolverSettings

SUPPLIED = ("problem", "settings", "seed", "log_dir", "progress")  # to a policy's factory that names them


def usual_policies(tariff: Tariff) -> list[str]:
    """What a study runs: `adaptive`, and the rules that an installer's controller might follow."""
    rules = ["time_of_use", "peak_shaving"] if tariff.demand_charges else ["self_consumption", "time_of_use"]
    return ["no_battery", *rules, "adaptive"]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to make one policy, and what to run it on."""

    name: str
    target: str
    factory: Callable[..., Any]
    supplied: tuple[str, ...]  # the run's own arguments that the factory takes
    ranges: dict[str, range]  # by kind; none is empty
    options: dict[str, Any] = field(default_factory=dict)  # as they were written
    arguments: Callable[[], dict[str, Any]] = dict  # the same, as the factory takes them
    seeds: tuple[int, ...] | None = None  # None: made once, with the run's seed
    reuse: bool = False
    built_in: bool = True
    inputs: dict[str, Path] = field(default_factory=dict)  # the files that its options name, by key


@dataclass(frozen=True, kw_only=True)
class Agenda:
    config: dict[str, Any]  # the settings as they were written, to keep on record
    project: Project
    settings: SolverSettings
    seed: int
    ranges: dict[str, range]
    recipes: list[Recipe]
    c_rates: list[float]  # of several, the run takes the best
    own_sizes: bool  # if not, the run searches for the sizes of battery to offer
    own_site: bool
    study: bool
    sensitivity: bool
    warnings: list[str]
    true_scenarios: int  # in all shards together
    backup_load_share: float = BACKUP_LOAD_SHARE
    first_shard: bool = True
    hindsight: dict[str, range] = field(default_factory=dict)
    bound_scenarios: int = 0  # of loads, for the bound on true scenarios
    folds: int = 1
    bounds: bool = False
    reuse: bool = False
    after_run: Callable[..., object] | None = None
    inputs: dict[str, Path] = field(default_factory=dict)  # the files that the settings name, by key
    objective: str | None = None

    @property
    def problem(self) -> Problem:
        """What policies are made for."""
        return self.project.planned

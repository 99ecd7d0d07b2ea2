"""A run in memory: what it was asked, and what each policy did."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from longcycle.envs._model import KINDS
from longcycle.experiments._project import Finance
from longcycle.experiments._results.appraisal import Appraisal, appraisal_from
from longcycle.experiments._results.backup import Backup
from longcycle.experiments._results.baseline import Baseline, Example
from longcycle.experiments._results.bills import Bill, BillsAfter
from longcycle.experiments._results.description import Description, PanelsOffered
from longcycle.experiments._results.evaluation import Costs, Evaluation
from longcycle.experiments._results.expectation import Sampling
from longcycle.experiments._results.price_years import PriceYear
from longcycle.experiments._results.sizing import Search
from longcycle.experiments._results.variants import Case, Variant
from longcycle.experiments._results.week import Series

HINDSIGHT = "hindsight"
_MONEY = ("cost", "saving", "installed_saving", "energy_cost", "purchase_cost", "demand_cost", "upkeep_cost")
_ADDITIVE = (*_MONEY, "kept_saving", "purchases", "throughput_kwh", "_totals")

Averaged = TypeVar("Averaged", Evaluation, Appraisal)


@dataclass(kw_only=True)
class About:
    """Plain facts about an entry. Those from `sees_future` to `facts` are its policy's `Traits`."""

    name: str
    training_seed: int | None
    key: str | None = None  # set once it is finished; equal keys mean equal results
    sees_future: bool = False
    notes: list[str] = field(default_factory=list)
    decides: str | None = None
    ignores: list[str] | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    method: str | None = None  # a solver's own name
    files: dict[str, str] | None = None  # the SHA-256 of what the policy saved; the first release kept none
    prepare_seconds: float = 0.0
    evaluate_seconds: float = 0.0
    gain_on_training_weeks: float | None = None
    week: Series | None = None
    bills: BillsAfter | None = None
    # Hindsight carries the bounds for true scenarios, or why there are none.
    true_bounds: list[float] | None = None
    no_true_bound: str | None = None
    markov_bound: float | None = None  # on the saving
    no_markov_bound: str | None = None

    @property
    def buy_below(self) -> float | None:
        return self.facts.get("buy_below")

    @property
    def saving_by_size(self) -> dict[float, float]:
        return dict(self.facts.get("saving_by_size", ()))


@dataclass
class Entry:
    """One policy made with one seed, or hindsight.

    Attributes:
        results: by kind of scenario, an `Evaluation`; for hindsight, `Costs`.
        appraisal: on the first of those kinds.
        dispatch: in a study, the columns of its trace through the recorded dates.
    """

    about: About
    results: dict[str, Any]
    appraisal: Appraisal | None = None
    dispatch: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def place(self) -> Path:
        """Its folder, within the run's."""
        return place_of(self.about.name, self.about.training_seed)


def place_of(name: str, training_seed: int | None) -> Path:
    folder = Path(HINDSIGHT) if name == HINDSIGHT else Path("policies", name)
    return folder if training_seed is None else folder / f"seed_{training_seed}"


@dataclass(frozen=True)
class Provenance:
    """What a result depends on: data, code and libraries."""

    seed: int
    data_sha256: str
    problem_sha256: str
    code_sha256: str
    versions: dict[str, str]
    platform: str


@dataclass(frozen=True)
class WhiteNoiseBounds:
    lower: float | None
    upper: float | None
    no_battery: float | None
    notes: list[str]


@dataclass(frozen=True)
class Shortfall:
    """Only runs of format 2 have one: what planners that clipped the price of export were found to miss."""

    weeks: int
    size_kwh: float
    share: float
    per_year: float


def no_bounds(reason: str) -> WhiteNoiseBounds:
    return WhiteNoiseBounds(None, None, None, [reason])


@dataclass(kw_only=True)
class RunRecord:
    """What `run.json` holds. A run fills it in as it goes.

    Attributes:
        overrides: the command's arguments.
        config: the settings as the user wrote them, in the layout of `conf`.
        problem: as its owner states it, with the chosen power rating and sizes.
        solar_kw: the new panels that every policy ran with.
        panel_bills: the recorded months with those panels and no battery.
        merged_from: the folders of the shards that this run joins.
    """

    complete: bool = False
    started: str
    overrides: list[str]
    policies: list[str]
    config: dict[str, Any]
    provenance: Provenance
    problem: Description
    bounds: WhiteNoiseBounds
    skipped: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    from_python: bool = False
    finance: Finance = field(default_factory=Finance)
    solar: PanelsOffered | None = None
    solar_kw: float = 0.0
    panel_bills: dict[str, Bill] | None = None
    baseline: Baseline | None = None
    search: Search | None = None
    powers: list[Variant] | None = None
    sensitivity: list[Case] | None = None
    example: Example | None = None
    price_years: list[PriceYear] | None = None
    backup: Backup | None = None
    shortfall: Shortfall | None = field(default_factory=lambda: None)  # so it is written, as released
    merged_from: list[str] | None = None

    @property
    def is_study(self) -> bool:
        return bool(self.config.get("study"))

    @property
    def task(self) -> str | None:
        return self.config.get("task")

    def options_of(self, policy: str) -> dict[str, Any]:
        """Its settings, as they were written."""
        return self.config["policy"][policy]

    def sampling(self, kind: str) -> Sampling:
        problem, seed = self.problem, self.provenance.seed
        if kind != "true":
            return Sampling(seed, problem.days, 0.0 if kind == "white_noise" else problem.volatility)
        folds = self.config["scenarios"].get("folds", 1)  # format 1 has none
        return Sampling(seed, problem.days, problem.volatility, folds, problem.holdout)


@dataclass
class Results:
    """A run so far, with an entry for each policy and training seed, and one for hindsight."""

    record: RunRecord
    entries: list[Entry] = field(default_factory=list)

    @property
    def policies(self) -> dict[str, list[Entry]]:
        """Each policy's entries: one, or one for each training seed."""
        grouped: dict[str, list[Entry]] = {}
        for entry in self.entries:
            if entry.about.name != HINDSIGHT:
                grouped.setdefault(entry.about.name, []).append(entry)
        return grouped

    @property
    def hindsight(self) -> dict[str, Costs]:
        return next((entry.results for entry in self.entries if entry.about.name == HINDSIGHT), {})

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if any(kind in group[0].results for group in self.policies.values())]

    def about(self, name: str) -> About:
        """With several training seeds, the first one's."""
        return self.policies[name][0].about

    def evaluations(self, kind: str) -> dict[str, Evaluation]:
        """Each policy's evaluation on one kind; with several training seeds, their mean."""
        return {
            name: _mean_of([entry.results[kind] for entry in entries])
            for name, entries in self.policies.items()
            if kind in entries[0].results
        }

    def appraisal(self, name: str) -> Appraisal:
        """On the run's first kind."""
        kind = self.kinds[0]
        return _mean_of([own.appraisal or appraisal_from(own.results[kind]) for own in self.policies[name]])


def _mean_of(seeds: list[Averaged]) -> Averaged:
    """Average what adds up. Dates, sizes and examples are the first seed's."""
    if len(seeds) == 1:
        return seeds[0]
    names = [name for name in _ADDITIVE if name in vars(seeds[0])]
    return replace(
        seeds[0], **{name: np.mean([vars(seed)[name] for seed in seeds], axis=0) for name in names}
    )

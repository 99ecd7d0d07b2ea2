"""One run, from top to bottom: choose the project, make and evaluate each policy, bound, test the advice."""

import contextlib
import datetime
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from longcycle.envs._support import InputError, prune_cache, thread_count
from longcycle.experiments._outputs import Terminal, import_tensorboard, legible, write_all
from longcycle.experiments._results import (
    HINDSIGHT,
    Entry,
    Results,
    RunRecord,
    decision,
    no_bounds,
    panel_flows,
    panels_offered,
    save_record,
    write_text,
)
from longcycle.experiments._run.advising import (
    backup,
    described,
    example,
    price_year_savings,
    sensitivity,
    with_best_project,
)
from longcycle.experiments._run.agenda import Agenda, Recipe
from longcycle.experiments._run.ahead import Ahead
from longcycle.experiments._run.bounding import hindsight_entry, white_noise_bounds
from longcycle.experiments._run.faults import PolicyError, blaming, raised
from longcycle.experiments._run.folders import HYDRA_FOLDER, made_ready
from longcycle.experiments._run.folds import folds_of
from longcycle.experiments._run.making import illustrate, label_of, made, policy_entry, trains
from longcycle.experiments._run.provenance import policy_key, provenance, result_key
from longcycle.experiments._run.storage import FolderStorage, Storage
from longcycle.policies._core import Policy
from longcycle.policies._rl import import_training


class Command(NamedTuple):
    """How the run was asked for."""

    overrides: list[str]
    hydra_files: dict[str, str]  # what goes into `.hydra`, by file name


class Runner:
    """A run under way. Its `results` grow, and its `agenda` gains the chosen project."""

    def __init__(self, agenda: Agenda, storage: Storage, terminal: Terminal, command: Command | None) -> None:
        self.agenda, self.storage, self.terminal = agenda, storage, terminal
        self.record = RunRecord(
            started=datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
            overrides=legible(command.overrides) if command else [],
            policies=[recipe.name for recipe in agenda.recipes],
            config=legible(agenda.config),
            provenance=provenance(agenda),
            problem=described(agenda),
            bounds=no_bounds("Bounds were not asked for: set bounds=true."),
            from_python=command is None,
            finance=agenda.project.finance,
            solar=panels_offered(agenda.project.solar) if agenda.project.solar else None,
        )
        self.results = Results(self.record)
        self.policies: dict[str, Policy] = {}  # those that it made, with their last seed
        self.faults: list[str] = []  # the policies that failed, and did not just decline
        self._started, self._ahead = time.perf_counter(), Ahead()

    def carry_out(self) -> None:
        record = self.record
        self.terminal.opening(record.problem, self.agenda.own_sizes)
        agenda = self.agenda = with_best_project(self.agenda, record, self.terminal)
        self._panel_flows = panel_flows(agenda.project, agenda.settings, agenda.seed)
        with contextlib.closing(self._ahead):
            self._train_ahead()
            # Hindsight goes first, so that each policy is written down with its score.
            if agenda.hindsight or agenda.bound_scenarios:
                try:
                    self._hindsight()
                except InputError as error:
                    self._skip(HINDSIGHT, error)
            for recipe in (recipe for recipe in agenda.recipes if recipe.ranges):
                try:
                    for seed in recipe.seeds or [None]:
                        self._policy(recipe, seed)
                except PolicyError as error:
                    self._skip(recipe.name, error)
                    self.faults += [recipe.name] * (not error.declined)
        if set(record.skipped) >= set(record.policies):
            raise InputError("policies: none of them could run: choose others, or see the reasons above")
        if agenda.bounds:
            record.bounds = white_noise_bounds(agenda, self.terminal)
        if agenda.first_shard:  # merged shards keep the first one's record
            self._test_the_advice()
        record.complete, record.seconds = True, time.perf_counter() - self._started

    def _key(self, recipe: Recipe, seed: int | None) -> str:
        return policy_key(self.agenda, recipe, seed, self._panel_flows)

    def _train_ahead(self) -> None:
        """Not beside a user's code: Stable-Baselines3 seeds and uses the global random generators."""
        agenda = self.agenda
        if thread_count() == 1 or not all(recipe.built_in for recipe in agenda.recipes):
            return
        for recipe in (recipe for recipe in agenda.recipes if recipe.ranges and trains(recipe)):
            for seed in recipe.seeds or [None]:
                if self.storage.take_over(
                    recipe.name, seed, self._key(recipe, seed), agenda.reuse and recipe.reuse
                ):
                    continue
                # Two threads that import one package can deadlock, or see it half made. So all that
                # either would import later is imported now, while there is only one.
                with contextlib.suppress(ImportError):  # each says so at its turn
                    import_training()
                    import_tensorboard()
                for project, _ in folds_of(agenda, recipe.ranges):
                    make = partial(made, agenda, recipe, project.planned, seed, self.storage.folder)
                    self._ahead.start((recipe.name, seed, project.problem.fold), make)

    def _test_the_advice(self) -> None:
        agenda, record = self.agenda, self.record
        decided = decision(self.results)
        try:
            if decided and not record.task:
                record.price_years = price_year_savings(agenda, decided, self.terminal)
                record.backup = backup(agenda, decided, self.terminal)
            if agenda.study and decided:
                record.example = example(agenda, decided)
            if agenda.sensitivity:
                record.sensitivity = sensitivity(agenda, decided.size_kwh if decided else None, self.terminal)
        except InputError as error:
            self._skip("sensitivity", error)

    def _skip(self, name: str, error: Exception) -> None:
        self.record.skipped[name] = legible(str(error))
        self.terminal.warn(f"{name} is skipped: {error}")

    def _add(self, entry: Entry) -> None:
        self.results.entries.append(entry)
        self.record.seconds = time.perf_counter() - self._started
        self.storage.show(self.results, entry)

    def _reused(self, name: str, seed: int | None, key: str, allowed: bool) -> bool:
        if entry := self.storage.take_over(name, seed, key, allowed):
            self.terminal.note(f"{label_of(name, seed)}: reused from an earlier run")
            self._add(entry)
        return entry is not None

    def _hindsight(self) -> None:
        bounded = (self.agenda.bound_scenarios, self.agenda.settings) if self.agenda.bound_scenarios else ()
        key = result_key(self.agenda, self.agenda.hindsight, HINDSIGHT, *bounded)
        if not self._reused(HINDSIGHT, None, key, self.agenda.reuse):
            entry = hindsight_entry(self.agenda, self.terminal)
            entry.about.key = key
            self.storage.save(entry)
            self._add(entry)

    def _policy(self, recipe: Recipe, seed: int | None) -> None:
        agenda, key = self.agenda, self._key(recipe, seed)
        begun = (recipe.name, seed, 0) in self._ahead
        if not begun and self._reused(recipe.name, seed, key, agenda.reuse and recipe.reuse):
            return
        with blaming(recipe):
            policy, entry = policy_entry(
                agenda, recipe, seed, self._panel_flows, self.storage.folder, self.terminal, self._ahead
            )
        if not self.storage.folder:  # or else it is saved, and need not take up memory
            self.policies[recipe.name] = policy
        self.storage.save(entry)
        self._add(entry)  # its rows are on disk before it is asked anything more
        recommendable = recipe.ranges == agenda.ranges and not entry.about.sees_future
        if recommendable and isinstance(policy, Policy):  # an agent in batches cannot be asked state by state
            illustrate(agenda, recipe, policy, entry, bool(self.record.problem.bills), self.terminal)
        entry.about.key = key
        self.storage.save(entry)


def _after_run(agenda: Agenda, results: Results, folder: Path) -> None:
    try:
        if agenda.after_run:
            agenda.after_run(agenda.problem, agenda.settings, results, folder)
    except Exception as error:
        if getattr(agenda.after_run, "__module__", "").startswith("longcycle."):
            raise
        raise InputError(f"after_run failed, the rest is saved: {raised(error)}") from error


def run(agenda: Agenda, folder: Path, terminal: Terminal, command: Command) -> Results:
    """Carry out the agenda in `folder`. What is finished is on disk before the next step starts."""
    runner = Runner(agenda, FolderStorage(folder), terminal, command)
    results = runner.results
    with made_ready(folder, agenda, results.record.provenance.problem_sha256):
        save_record(folder, results)
        for name, text in command.hydra_files.items():
            write_text(folder / HYDRA_FOLDER / name, text)
        prune_cache()
        runner.carry_out()
        terminal.closing(write_all(folder, results), results.record, folder)
        _after_run(runner.agenda, results, folder)
    for name in runner.faults:
        raise InputError(f"policy.{name} failed, the rest is saved: {results.record.skipped[name]}")
    return results

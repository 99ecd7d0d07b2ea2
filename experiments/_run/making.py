"""Make one policy of a run from its recipe, save it, evaluate it and draw it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from longcycle import policies
from longcycle.envs._model import Problem
from longcycle.experiments._outputs import Terminal, legible
from longcycle.experiments._results import (
    About,
    Entry,
    appraised,
    bills_with_battery,
    dispatch_columns,
    evaluate_numbered,
    fingerprints,
    gain_on_training_weeks,
    interleaved,
    place_of,
    plain,
    through_record,
    training_logs,
    typical_week,
)
from longcycle.experiments._run.agenda import Agenda, Recipe
from longcycle.experiments._run.ahead import Ahead
from longcycle.experiments._run.faults import PolicyError, blaming
from longcycle.experiments._run.folds import folds_of, of_all_folds
from longcycle.policies._core import Policy, Progress, traits_of


def trains(recipe: Recipe) -> bool:
    return "log_dir" in recipe.supplied


def label_of(name: str, training_seed: int | None) -> str:
    return name if training_seed is None else f"{name} (seed {training_seed})"


def made(
    agenda: Agenda,
    recipe: Recipe,
    problem: Problem,
    seed: int | None,
    folder: Path | None,
    progress: Progress,
) -> Any:
    logs = training_logs(recipe.name, seed) / (f"fold_{problem.fold}" if problem.fold else "")
    offered = {
        "problem": problem,
        "settings": agenda.settings,
        "seed": agenda.seed if seed is None else seed,
        "log_dir": folder and folder / logs,
        "progress": progress,
    }
    return recipe.factory(**{name: offered[name] for name in recipe.supplied}, **recipe.arguments())


def save_policy(policy: Any, about: About, folder: Path) -> None:
    """Save it in a run's folder, if it can be, and note the file."""
    place, saved_as = folder / place_of(about.name, about.training_seed), traits_of(policy).saved_as
    names = [Path(saved_as).name] if saved_as else []
    for name in names:
        place.mkdir(parents=True, exist_ok=True)
        policy.save(place / name)
    about.files = fingerprints(place, names)


def _about(policy: Any, name: str, training_seed: int | None) -> About:
    traits = traits_of(policy)
    return About(
        name=name,
        training_seed=training_seed,
        sees_future=traits.sees_future,
        notes=list(traits.notes),
        decides=" and ".join(traits.decides) or None,
        ignores=list(traits.ignores) or None,
        facts=plain(traits.facts),
        method=policy.method if isinstance(policy, policies.Solution) else None,
    )


def policy_entry(
    agenda: Agenda,
    recipe: Recipe,
    seed: int | None,
    panel_flows: np.ndarray,
    folder: Path | None,
    terminal: Terminal,
    ahead: Ahead,
) -> tuple[Policy, Entry]:
    """The policy is made afresh for each fold. The first fold's is the one that is saved and drawn."""
    parts, appraisals, doing = [], [], "training" if trains(recipe) else "preparing"
    leading = next(iter(recipe.ranges))
    for project, cuts in folds_of(agenda, recipe.ranges):
        problem = project.planned
        label = label_of(recipe.name, seed) + f", fold {problem.fold + 1}" * (agenda.folds > 1)
        with terminal.task(f"{label}: {doing}") as making:
            if (key := (recipe.name, seed, problem.fold)) in ahead:
                policy = ahead.finish(key, making)
            else:
                policy = made(agenda, recipe, problem, seed, folder, making.reach)
        if problem.fold == 0:
            first, about = policy, _about(policy, recipe.name, seed)
            if folder:
                save_policy(policy, about, folder)
        with terminal.task(f"{label}: evaluating", sum(map(len, cuts.values()))) as running:
            found = {}
            for kind, cut in cuts.items():
                scenarios = (kind, cut, agenda.seed, running.add)
                if kind == leading and recipe.name != "no_battery":
                    found[kind], appraisal = appraised(
                        policy, project, panel_flows, agenda.settings, *scenarios
                    )
                    appraisals.append(appraisal)
                else:
                    found[kind] = evaluate_numbered(policy, problem, *scenarios)
            parts.append(found)
        about.prepare_seconds += making.seconds
        about.evaluate_seconds += running.seconds
    return first, Entry(
        about, of_all_folds(recipe.ranges, parts), interleaved(appraisals) if appraisals else None
    )


def illustrate(
    agenda: Agenda, recipe: Recipe, policy: Policy, entry: Entry, with_bills: bool, terminal: Terminal
) -> None:
    """Add what the report draws of the policy at work. A picture that fails is left out, with a note."""
    problem, about, (kind, leading) = agenda.problem, entry.about, next(iter(entry.results.items()))
    if problem.holdout and kind == "true" and about.saving_by_size:
        about.gain_on_training_weeks = gain_on_training_weeks(
            policy, problem, leading, agenda.seed, agenda.folds
        )

    def draw_week() -> None:
        about.week = typical_week(policy, problem, leading)

    def draw_record() -> None:
        played = through_record(policy, problem, leading)
        about.bills = bills_with_battery(policy, problem, played)
        if agenda.study and recipe.name != "no_battery":
            entry.dispatch = dispatch_columns(problem, played)

    pictures: dict[str, Callable[[], None]] = {"typical week": draw_week}
    if with_bills:
        pictures["bill by month"] = draw_record
    for name, draw in pictures.items():
        try:
            with blaming(recipe):
                draw()
        except PolicyError as error:
            about.notes.append(legible(f"Its {name} is left out: {error}."))
            terminal.warn(f"{recipe.name}'s {name} is left out: {error}")

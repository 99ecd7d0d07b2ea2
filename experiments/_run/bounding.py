"""A run's bounds: on the white-noise optimum, in hindsight, and on true and markov scenarios."""

import functools
import math
from dataclasses import replace

import numpy as np

from longcycle import policies
from longcycle.envs._model import Problem, Scenarios
from longcycle.envs._support import InputError, threaded
from longcycle.experiments._outputs import Task, Terminal
from longcycle.experiments._results import (
    HINDSIGHT,
    About,
    Costs,
    Entry,
    WhiteNoiseBounds,
    evaluate_numbered,
    no_bounds,
)
from longcycle.experiments._run.agenda import Agenda
from longcycle.experiments._run.folds import folds_of, of_all_folds


def white_noise_bounds(agenda: Agenda, terminal: Terminal) -> WhiteNoiseBounds:
    try:
        with terminal.task("bounds"):
            found = policies.bounds(agenda.problem, agenda.settings)
    except InputError as error:
        return no_bounds(f"No bounds: {error}")
    lower, upper, idle = (
        None if x is None else float(x) for x in (found.lower, found.upper, found.no_battery)
    )
    return WhiteNoiseBounds(lower, upper, idle, list(found.notes))


def _in_hindsight(problem: Problem, kind: str, numbers: range, seed: int, task: Task) -> Costs:
    family, bound = Scenarios(problem, kind, seed), np.empty(len(numbers))
    for place, found in enumerate(
        threaded(functools.partial(policies.hindsight, problem), (family[k] for k in numbers))
    ):
        bound[place] = found.bound
        task.add(1)
    idle = evaluate_numbered(policies.no_battery(problem), problem, kind, numbers, seed)
    return Costs(idle.scenario, bound, idle.cost + idle.saving - bound)


def _true_bounds(agenda: Agenda, terminal: Terminal) -> list[float] | None:
    """As many load scenarios in each fold. Only the first shard bounds any."""
    if not agenda.bound_scenarios or "true" not in agenda.ranges or not agenda.first_shard:
        return None
    count = math.ceil(min(agenda.bound_scenarios, agenda.true_scenarios) / agenda.folds)
    found: list[float] = []
    with terminal.task("bound for true scenarios") as task:
        for fold in range(agenda.folds):
            bounds = policies.true_bound(
                replace(agenda.problem, fold=fold),
                agenda.settings,
                seed=agenda.seed + fold,
                scenarios=count,
                progress=lambda share: task.reach((len(found) / count + share) / agenda.folds),
            )
            found.extend(bounds.tolist())
    return found


def hindsight_entry(agenda: Agenda, terminal: Terminal) -> Entry:
    """It also carries the bounds for true and markov scenarios, so that later runs take them over with it."""
    with terminal.task(HINDSIGHT, sum(map(len, agenda.hindsight.values()))) as task:
        parts = [
            {kind: _in_hindsight(project.planned, kind, cut, agenda.seed, task) for kind, cut in cuts.items()}
            for project, cuts in folds_of(agenda, agenda.hindsight)
        ]
    about = About(name=HINDSIGHT, training_seed=None, evaluate_seconds=task.seconds)
    try:
        about.true_bounds = _true_bounds(agenda, terminal)
    except InputError as error:
        about.no_true_bound = f"No bound for true scenarios: {error}."
    if agenda.bound_scenarios and "markov" in agenda.ranges and agenda.first_shard and agenda.folds == 1:
        try:
            with terminal.task("bound for markov scenarios") as task:
                about.markov_bound = policies.markov_bound(
                    agenda.problem, agenda.settings, progress=task.reach
                ).saving
        except InputError as error:
            about.no_markov_bound = f"No bound for markov scenarios: {error}."
    return Entry(about, of_all_folds(agenda.hindsight, parts))

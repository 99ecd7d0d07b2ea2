"""Make the reference results that ship in `envs/data/references.json`."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from longcycle import policies
from longcycle.envs._gym import FORMS, REFERENCES_FORMAT, SUITES, Task, task_named
from longcycle.envs._support import InputError
from longcycle.experiments._benchmark.hedging import hedged_mean
from longcycle.experiments._results import Estimate, estimate, evaluate, joined, write_text
from longcycle.policies._core import options_of

# A bound is on an expectation, so it is set against the reference's mean over many scenarios.
_BATCH, _MOST_SCENARIOS, _CLOSE_ENOUGH = 300, 3000, 0.005  # the last is the interval's share of that mean
_TOLD_LOADS = {"long": 4, "short": 10}  # the scenarios for whose loads a bound on recorded weeks is found
_FINE = policies.SolverSettings(health_steps=24)
_FINER = policies.SolverSettings(49, 97, 24)  # where nothing but the grids keeps the bound from the optimum


def _cents(values: Any) -> Any:
    return np.round(values, 2).tolist()


def _bound(task: Task, reference: Estimate) -> dict[str, Any]:
    """What no policy that does not see ahead can save in expectation, and that over the reference's."""
    if task.kind == "markov":
        settings = _FINE if task.problem.tariff.demand_charges else None
        settings = settings if task.short or options_of(task.problem) else _FINER
        bound = Estimate(policies.markov_bound(task.problem, settings).saving, 0.0, 0)
    else:
        count = _TOLD_LOADS["short" if task.short else "long"]
        bound = estimate(policies.true_bound(task.problem, seed=task.seed, scenarios=count))
    score = bound.mean / reference.mean
    spread = np.hypot(bound.ci95 or 0, score * (reference.ci95 or 0)) / reference.mean
    return {
        "saving": _cents(bound.mean),
        "n": bound.n,
        "reference_saving": _cents(reference.mean),
        "reference_ci95": _cents(reference.ci95 or 0),
        "normalised": round(score, 4),
        "ci95": round(float(spread), 4),
    }


def reference_for(task: Task) -> dict[str, Any]:
    """For each evaluation scenario, the cost with no battery and two policies' savings; and the bound."""
    problem, own = task.problem, slice(task.scenarios)
    rule = "peak_shaving" if problem.tariff.demand_charges else "time_of_use"
    by_rule = evaluate(getattr(policies, rule)(problem), problem, task.kind, task.scenarios, seed=task.seed)
    reference, parts = policies.adaptive(problem), []
    for first in range(0, _MOST_SCENARIOS, _BATCH):
        parts.append(evaluate(reference, problem, task.kind, _BATCH, seed=task.seed, first=first))
        mean = hedged_mean(joined(parts), problem, task.seed)
        if (mean.ci95 or 0) <= _CLOSE_ENOUGH * mean.mean:
            break
    found, by_size = parts[0], reference.saving_by_size
    return {
        "no_battery": {"cost": _cents(by_rule.cost + by_rule.saving)},
        "rule": {"policy": rule, "saving": _cents(by_rule.saving)},
        "reference": {"policy": "adaptive", "saving": _cents(found.saving[own])},
        "best_size_kwh": max(by_size, key=by_size.__getitem__),
        "purchases": float(found.purchases[own].mean()),
        "bound": _bound(task, mean),
    }


def _with_new_bound(task: Task, stored: dict[str, Any]) -> dict[str, Any]:
    if task.problem_id not in stored:
        raise InputError(f"the file has no results of {task.name}: make them first, without --bounds")
    old = stored[task.problem_id]["bound"]
    reference = Estimate(old["reference_saving"], old["reference_ci95"], 0)
    return stored[task.problem_id] | {"bound": _bound(task, reference)}


def problems_named(name: str) -> list[Task]:
    """A task; or, of all a suite's tasks, the forms that have a problem of their own."""
    if name in SUITES:
        return [task for task in FORMS.values() if task.suite == name and not task.daily]
    return [task_named("task", name)]


def write_references(
    path: Path, tasks: Iterable[Task], done: Callable[[Task], object], bounds_only: bool = False
) -> None:
    """Make these tasks' results anew in the file, which keeps those of any others."""
    stored = _read(path) if path.exists() else {}
    for task in tasks:
        stored[task.problem_id] = _with_new_bound(task, stored) if bounds_only else reference_for(task)
        text = json.dumps({"format_version": REFERENCES_FORMAT, "tasks": stored}, indent=1)
        write_text(path, re.sub(r"\[[^]]*\]", lambda found: "".join(found[0].split()), text) + "\n")
        done(task)


def _read(path: Path) -> dict[str, Any]:
    """Format 1 does not say how much of a bound's interval is the reference's, so all of it counts."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > REFERENCES_FORMAT:
            raise InputError(f"{path} is from a later release: upgrade longcycle, or give a new file")
        for bound in (own["bound"] for own in stored["tasks"].values()):
            share = bound["ci95"] / bound["normalised"]
            bound.setdefault("reference_ci95", _cents(share * bound["reference_saving"]))
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} does not hold reference results: give a new file") from None
    return stored["tasks"]

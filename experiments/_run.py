"""One run, from top to bottom: make and evaluate each policy, bound the optimum, write it all down."""

import datetime
import functools
import math
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from hydra.utils import instantiate

from longcycle import policies
from longcycle.envs._errors import InputError
from longcycle.envs._scenarios import Scenarios
from longcycle.envs._threads import threaded
from longcycle.experiments._config import Plan, Recipe
from longcycle.experiments._console import Terminal
from longcycle.experiments._describe import describe
from longcycle.experiments._evaluate import Costs, Evaluation, evaluate
from longcycle.experiments._messages import raised
from longcycle.experiments._outputs import clear_outputs, write_all, write_progress
from longcycle.experiments._provenance import policy_key, provenance, result_key
from longcycle.experiments._store import (
    HINDSIGHT,
    Entry,
    Results,
    claimed,
    forget_entry,
    place_of,
    recall,
    remember,
    save_entry,
    training_logs,
)
from longcycle.experiments._week import typical_week


def run(plan: Plan, folder: Path, terminal: Terminal, overrides: list[str]) -> Results:
    """Carry out the plan in `folder`. What is finished is on disk before the next step starts."""
    with claimed(folder):
        return _run(plan, folder, terminal, overrides)


def _run(plan: Plan, folder: Path, terminal: Terminal, overrides: list[str]) -> Results:
    started = time.perf_counter()
    record: dict[str, Any] = {
        "complete": False,
        "started": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "overrides": overrides,
        "policies": [recipe.name for recipe in plan.recipes],
        "config": plan.config,
        "provenance": provenance(plan),
        "problem": describe(plan.problem, own_site="path" in plan.config["site"]),
        "bounds": _no_bounds("Bounds were not asked for: set bounds=true."),
        "skipped": {},
        "seconds": 0.0,
    }
    results = Results(record)
    terminal.opening(record["problem"])
    clear_outputs(folder)

    def finish(name: str, seed: int | None, key: str, reuse: bool, work: Callable[[], Entry]) -> None:
        if reuse and (entry := recall(key, folder, name, seed)):
            terminal.note(f"{_label(name, seed)}: reused from an earlier run")
        else:
            forget_entry(folder, name, seed)
            entry = work()
            entry.about.update(name=name, training_seed=seed, key=key)
            save_entry(folder, entry)
        remember(key, folder)
        results.entries.append(entry)
        record["seconds"] = time.perf_counter() - started
        write_progress(folder, results, entry)

    def skip(name: str, error: object) -> None:
        record["skipped"][name] = str(error)
        terminal.warn(f"{name} is skipped: {error}")

    # Hindsight goes first, so that each policy is written down with its score.
    if plan.hindsight:
        try:
            work = functools.partial(_hindsight_entry, plan, terminal)
            finish(HINDSIGHT, None, result_key(plan, plan.hindsight, HINDSIGHT), plan.reuse, work)
        except InputError as error:
            skip(HINDSIGHT, error)
    faults = []
    for recipe in (recipe for recipe in plan.recipes if recipe.ranges):
        try:
            for seed in recipe.seeds or [None]:
                work = functools.partial(_policy_entry, plan, recipe, seed, folder, terminal)
                finish(recipe.name, seed, policy_key(plan, recipe, seed), plan.reuse and recipe.reuse, work)
        except (InputError, ModuleNotFoundError) as error:
            names_option = re.split("[ .]", str(error))[0] in recipe.options
            reason = f"policy.{recipe.name}.{error}" if names_option else str(error)
            skip(recipe.name, reason)
            # A built-in policy may decline a problem. A wrong setting, or a user's policy, has failed.
            if not recipe.built_in or reason.startswith("policy."):
                faults.append(recipe.name)
        except Exception as error:
            if recipe.built_in or isinstance(error, OSError):
                raise
            skip(recipe.name, raised(error))
            faults.append(recipe.name)
    if set(record["skipped"]) >= set(record["policies"]):
        raise InputError("policies: none of them could run: choose others, or see the reasons above")
    if plan.bounds:
        record["bounds"] = _bounds(plan, terminal)
    record.update(complete=True, seconds=time.perf_counter() - started)
    terminal.closing(write_all(folder, results), folder)
    if plan.after_run:
        plan.after_run(plan.problem, plan.settings, results, folder)
    if faults:
        raise InputError(f"policy.{faults[0]} failed, the rest is saved: {record['skipped'][faults[0]]}")
    return results


def _label(name: str, training_seed: int | None) -> str:
    return name if training_seed is None else f"{name} (seed {training_seed})"


def _policy_entry(plan: Plan, recipe: Recipe, seed: int | None, folder: Path, terminal: Terminal) -> Entry:
    label = _label(recipe.name, seed)
    with terminal.task(f"{label}: {'training' if 'log_dir' in recipe.supplied else 'preparing'}") as making:
        offered = {
            "problem": plan.problem,
            "settings": plan.settings,
            "seed": plan.seed if seed is None else seed,
            "log_dir": folder / training_logs(recipe.name, seed),
            "progress": making.reach,
        }
        options = instantiate(recipe.options, _convert_="all")
        policy = recipe.factory(**{name: offered[name] for name in recipe.supplied}, **options)
    if _is_ours(policy) and hasattr(policy, "save"):
        file = "solution.npz" if isinstance(policy, policies.Solution) else "agent.zip"
        policy.save(folder / place_of(recipe.name, seed) / file)
    with terminal.task(f"{label}: evaluating", sum(map(len, recipe.ranges.values()))) as running:
        results = {
            kind: evaluate(
                policy, plan.problem, kind, len(cut), seed=plan.seed, first=cut.start, progress=running.add
            )
            for kind, cut in recipe.ranges.items()
        }
    about = _about(policy) | {"prepare_seconds": making.seconds, "evaluate_seconds": running.seconds}
    if recipe.ranges == plan.ranges and not about["sees_future"]:  # only these can be recommended
        leading: Evaluation = next(iter(results.values()))
        about["week"] = typical_week(policy, plan.problem, leading)
    return Entry(about, results)


def _is_ours(policy: object) -> bool:
    return type(policy).__module__.startswith("longcycle.")


def _about(policy: Any) -> dict[str, Any]:
    """What a policy says of itself. A user's policy may use the same attribute names for other things."""
    about: dict[str, Any] = {"sees_future": bool(getattr(policy, "_sees_future", False))}
    if decides := getattr(policy, "decides", None):
        about["decides"] = " and ".join(decides) if isinstance(decides, tuple | list) else str(decides)
    if not _is_ours(policy):
        return about
    about["notes"] = list(getattr(policy, "notes", ()))
    if isinstance(tuned := getattr(policy, "settings", None), dict):
        about["tuned"] = tuned
    if isinstance(policy, policies.Solution):
        figures = {"value": policy.value, "solve_seconds": policy.seconds, "buy_below": policy.buy_below()}
        about |= {key: float(x) for key, x in figures.items() if math.isfinite(x)}
        if by_size := policy.saving_by_size:
            about["saving_by_size"] = [[float(size), float(saving)] for size, saving in by_size.items()]
    return about


def _no_bounds(reason: str) -> dict[str, Any]:
    return {"lower": None, "upper": None, "no_battery": None, "notes": [reason]}


def _bounds(plan: Plan, terminal: Terminal) -> dict[str, Any]:
    try:
        with terminal.task("bounds"):
            found = policies.bounds(plan.problem, plan.settings)
    except InputError as error:
        return _no_bounds(f"No bounds: {error}")
    figures = {"lower": found.lower, "upper": found.upper, "no_battery": found.no_battery}
    return {key: None if x is None else float(x) for key, x in figures.items()} | {"notes": list(found.notes)}


def _hindsight_entry(plan: Plan, terminal: Terminal) -> Entry:
    problem, results = plan.problem, {}
    with terminal.task(HINDSIGHT, sum(map(len, plan.hindsight.values()))) as task:
        for kind, cut in plan.hindsight.items():
            family, bound = Scenarios(problem, kind, plan.seed), np.empty(len(cut))
            solved = threaded(functools.partial(policies.hindsight, problem), (family[k] for k in cut))
            for place, found in enumerate(solved):
                bound[place] = found.bound
                task.add(1)
            idle = evaluate(
                policies.no_battery(problem), problem, kind, len(cut), seed=plan.seed, first=cut.start
            )
            results[kind] = Costs(idle.scenario, bound, idle.cost + idle.saving - bound)
    return Entry({"evaluate_seconds": task.seconds}, results)

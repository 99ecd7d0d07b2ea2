"""Where a run's policies stand on its task, for the summary; and the leaderboard of many runs."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from longcycle.envs._gym import FORMS, SUITES, Task, task_named
from longcycle.experiments._benchmark.aggregate import aggregate
from longcycle.experiments._benchmark.scores import normalised, shipped
from longcycle.experiments._results import Results, Summary, TaskScores, typed

_NOTE = (
    "A score is the mean saving over the reference policy's, on the same scenarios; 0 is no battery. "
    "IQM is the interquartile mean over the tasks and training seeds. Its 95 % interval draws seeds and "
    "scenarios anew, and takes the tasks as given. Under a task is the mean over "
    "the seeds, and in brackets the lowest and the highest. Rows in italics ship with the tasks."
)


def _task_of(results: Results) -> Task | None:
    name = results.record.task
    task = task_named("task", name) if name else None
    return task if task and task.kind in results.kinds else None


def add_scores(summary: Summary, results: Results) -> Summary:
    """On a task, the summary gains `task`, and each policy's figures their normalised score."""
    if task := _task_of(results):
        summary.task = typed({"id": task.problem_id, **shipped(task)}, TaskScores)
        for name, mean in results.evaluations(task.kind).items():
            own = summary.policies[name][task.kind]
            own.normalised, own.normalised_ci95 = normalised(task, mean.scenario, mean.saving)
    return summary


def _savings(runs: Iterable[Results]) -> dict[str, dict[str, np.ndarray]]:
    """By policy and task, a row for each seed. Only what played all of a task's scenarios counts."""
    found: dict[str, dict[str, dict[Any, np.ndarray]]] = {}
    for results in runs:
        task = _task_of(results)
        for name, entries in results.policies.items():
            for entry in entries:
                own = entry.results.get(task.kind) if task else None
                if task and own and len(own.saving) == task.scenarios and not entry.about.sees_future:
                    by_seed = found.setdefault(name, {}).setdefault(task.problem_id, {})
                    by_seed[entry.about.training_seed] = own.saving
    return {name: {key: np.array(list(x.values())) for key, x in own.items()} for name, own in found.items()}


def _cell(task: Task, rows: np.ndarray | None) -> str:
    if rows is None:
        return ""
    scores = [normalised(task, np.arange(len(row)), row)[0] for row in rows]
    return f"{np.mean(scores):z.2f}" + (f" ({min(scores):z.2f}, {max(scores):z.2f})" if scores[1:] else "")


def _table(tasks: list[Task], savings: dict[str, dict[str, np.ndarray]]) -> str:
    for label, key in {"*reference*": "reference", "*tuned rule*": "rule"}.items():
        savings = savings | {label: {x.id: np.array([x.reference[key]["saving"]]) for x in tasks}}
    ranked = []
    for name, own in savings.items():
        if own := {task.id: own[task.id] for task in tasks if task.id in own}:
            whole = aggregate(own) if len(own) == len(tasks) else None
            middle = "{:z.2f} ({:z.2f}, {:z.2f})".format(*whole) if whole else ""
            seeds = "–".join(map(str, sorted({f(map(len, own.values())) for f in (min, max)})))
            cells = [name if "*" in name else f"`{name}`", seeds, middle]
            ranked.append(
                (-whole.score if whole else np.inf, cells + [_cell(x, own.get(x.id)) for x in tasks])
            )
    bounds = [f"{task.ceiling:.2f}" for task in tasks]
    rows = [
        ["Policy", "Seeds", "IQM", *(task.name for task in tasks)],
        ["---", *["--:"] * (len(tasks) + 2)],
        ["*bound*", "", "", *bounds],
        *(cells for _, cells in sorted(ranked)),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def leaderboard(runs: list[Results]) -> str | None:
    """A page in Markdown, if any of the runs was on a task. Of two runs of one thing, the later counts."""
    played = {task.id for task in map(_task_of, runs) if task}
    if not played:
        return None
    savings, parts = (
        _savings(sorted(runs, key=lambda results: results.record.started)),
        ["# Leaderboard", _NOTE],
    )
    for suite, (title, short) in product(SUITES, {"short forms": True, "twenty years": False}.items()):
        if tasks := [x for x in FORMS.values() if x.id in played and (x.suite, x.short) == (suite, short)]:
            parts += [f"## Suite {suite}, {title}", _table(tasks, savings)]
    return "\n\n".join(parts) + "\n"

"""One agent's normalised score on one task."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from longcycle.envs._gym import Task, task_named
from longcycle.envs._support import InputError, integer
from longcycle.experiments._results import Evaluation, estimate, evaluate
from longcycle.policies import batched
from longcycle.policies._core import Policy
from longcycle.policies._rl import Batched


@dataclass(frozen=True, eq=False)
class Benchmark:
    """An agent's result on a task.

    Attributes:
        task: the id of its half-hourly form, whose scenarios the daily form shares.
        normalised: mean saving over the reference policy's, on the same scenarios; 0 is no battery.
        ci95: half the width of its 95 % interval over scenarios; None from one. It leaves out training
            seeds, which `interquartile_mean` counts, and on a v0 task the choice of the held-out weeks.
        evaluation: the costs, savings and purchases of each scenario.
    """

    task: str
    normalised: float
    ci95: float | None
    evaluation: Evaluation = field(repr=False)

    @property
    def ceiling(self) -> float:
        """The proven bound on the expected saving of any policy, over the reference's expected saving.

        It bounds the score in expectation. On the task's own scenarios, luck can carry a score past it.
        """
        return task_named("task", self.task).ceiling

    def __str__(self) -> str:
        """The agent's place among the results that ship with the task."""
        task, played = task_named("task", self.task), self.evaluation.scenario
        policies = {"reference": task.reference["reference"], "tuned rule": task.reference["rule"]}
        rows = {"this agent": (self.normalised, self.ci95)} | {
            f"{name} ({policies[name]['policy']})" if name in policies else name: score
            for name, score in yardsticks(self).items()
        }
        lines = [
            f"  {name:26}{score:z7.3f}" + (f" ± {ci95:.3f}" if ci95 else "")
            for name, (score, ci95) in sorted(rows.items(), key=lambda row: -row[1][0])
        ]
        ci95 = task.reference["bound"]["ci95"]
        ceiling = f"  In expectation, no policy scores above {self.ceiling:.3f} ± {ci95:.3f}."
        return "\n".join([f"{self.task}, {len(played)} scenarios, ± 95 % interval", *lines, ceiling])


def normalised(task: Task, scenario: np.ndarray, saving: np.ndarray) -> tuple[float, float | None]:
    """The score of savings on the task's scenarios of these numbers, and the delta method's interval."""
    reference = np.array(task.reference["reference"]["saving"])[scenario]
    score = float(saving.mean() / reference.mean())
    return score, estimate((saving - score * reference) / reference.mean()).ci95


def yardsticks(result: Benchmark) -> dict[str, tuple[float, float | None]]:
    """The scores and intervals of what ships with a result's task, on the scenarios that it played."""
    task, played = task_named("task", result.task), result.evaluation.scenario
    by_rule = normalised(task, played, np.array(task.reference["rule"]["saving"])[played])
    return {"reference": (1.0, None), "tuned rule": by_rule, "no battery": (0.0, None)}


def shipped(task: Task) -> dict[str, Any]:
    """The tuned rule's score on all the task's scenarios, and the bound's, with their intervals."""
    rule, bound = task.reference["rule"], task.reference["bound"]
    score, ci95 = normalised(task, np.arange(task.scenarios), np.array(rule["saving"]))
    return {
        "reference": task.reference["reference"]["policy"],
        "rule": {"policy": rule["policy"], "normalised": score, "ci95": ci95},
        "bound": {key: bound[key] for key in ("saving", "normalised", "ci95")},
    }


def benchmark(
    agent: Any,
    task_id: str,
    *,
    wrappers: Sequence[Callable[..., Any]] = (),
    vector_wrappers: Sequence[Callable[..., Any]] = (),
    n: int | None = None,
) -> Benchmark:
    """Score an agent on a task's evaluation scenarios, against the reference results that ship with it.

    Args:
        agent: a function from a batch of observations to a batch of actions; a Stable-Baselines3 model,
            which acts without noise through its `VecNormalize`; or any policy with `act(state)`.
        task_id: one from `longcycle.envs.SUITES`, or its short or daily form. No version means v0.
        wrappers, vector_wrappers: those that it trained with, innermost first, as for `batched`.
        n: play only the first so many scenarios, for a first look.
    """
    task = task_named("task_id", task_id)
    count = task.scenarios if n is None else integer("n", n, least=1, most=task.scenarios)
    if not isinstance(agent, Policy | Batched):
        agent = batched(task.problem, agent, wrappers, vector_wrappers, daily=task.daily)
    elif wrappers or vector_wrappers:
        raise InputError("agent is a whole policy, which no wrapper changes: leave the wrappers out")
    found = evaluate(agent, task.problem, task.kind, count, seed=task.seed)
    return Benchmark(task.problem_id, *normalised(task, found.scenario, found.saving), found)

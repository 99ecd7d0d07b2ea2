"""Evaluate a policy on numbered scenarios."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from longcycle.envs._errors import integer
from longcycle.envs._problem import Problem
from longcycle.envs._scenarios import Scenarios
from longcycle.policies._protocol import Policy
from longcycle.policies._rollout import rollouts


@dataclass(frozen=True)
class Evaluation:
    """One value for each scenario. Costs are discounted."""

    scenario: np.ndarray
    cost: np.ndarray
    saving: np.ndarray


def evaluate(
    policy: Policy,
    problem: Problem,
    scenarios: str = "true",
    n: int = 100,
    *,
    seed: int = 0,
    first: int = 0,
    progress: Callable[[int], object] | None = None,
) -> Evaluation:
    """Run `policy` on the scenarios numbered `first` to `first + n - 1` of one kind."""
    family = Scenarios(problem, scenarios, seed)
    numbers = np.arange(integer("first", first), first + integer("n", n, least=1))
    rows = []
    for run in rollouts(policy, problem, family._source, map(family._key, numbers)):
        rows.append((run.cost.sum(), run.saving))
        if progress:
            progress(1)
    return Evaluation(numbers, *np.array(rows).T)

"""Tune the linear rule by CMA-ES, on whole training scenarios in the compiled evaluator."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from longcycle.envs._model import YEAR, Family, Problem, check_problem, derived
from longcycle.envs._support import integer, threaded
from longcycle.policies._core import CompiledPolicy, Progress, Traits, checked_by, reporter, rollouts
from longcycle.policies._rl.linear_rule import GROUPS, NAMES, Senses, linear_rule, senses_of

_POPULATION = 16
_DAYS = 60 * YEAR  # that a candidate plays, in whole scenarios,
_MOST_SCENARIOS = 16  # up to so many
_SPREAD = 0.5  # of the first candidates
_DISPATCH_FIRST = 0.25  # the share of the search that keeps the dates, or it would learn never to buy
_AVERAGED = 0.15  # the last share of the search, whose means are averaged since each is noisy


def _search(
    start: np.ndarray, generations: int, seed: int, savings: Callable[[np.ndarray, int], np.ndarray]
) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of plotting libraries that it does not need here
        import cma

    rng, means = np.random.default_rng(seed), []
    options = {"popsize": _POPULATION, "randn": lambda *shape: rng.standard_normal(shape), "seed": np.nan}
    search = cma.CMAEvolutionStrategy(start, _SPREAD, options | {"verbose": -9, "CMA_mirrors": 0})
    for generation in range(generations):
        candidates = search.ask()
        search.tell(candidates, (-savings(np.array(candidates), generation)).tolist())
        means.append(search.mean.copy())
    return np.mean(means[-math.ceil(_AVERAGED * generations) :], axis=0)


def _check(seed: int, steps: int) -> None:
    integer("seed", seed)
    integer("steps", steps, least=1)


@checked_by(_check)
def cma_rule(
    problem: Problem, *, seed: int = 0, steps: int = 2_000_000_000, progress: Progress = None
) -> CompiledPolicy:
    """Tune a rule for dispatch and purchases by CMA-ES, an evolution strategy. No solver has a part in it.

    Args:
        seed: of the search. It draws from the training scenarios alone.
        steps: about how many steps of the environment it may play in all.
        progress: called with the share of the search that is done.
    """
    check_problem(problem)
    family, report = Family(problem, derived(problem).own_kind, seed, training=True), reporter(progress)
    count = min(math.ceil(_DAYS / problem.days), _MOST_SCENARIOS)
    generations = math.ceil(steps / (_POPULATION * count * problem.days * problem.steps))
    senses, dates = senses_of(problem), np.isin(NAMES, GROUPS["dates"])

    def saving(own: Senses, weights: np.ndarray, generation: int) -> float:
        """A generation's candidates share their scenarios, and the next has new ones."""
        keys = [family.key(generation * count + index) for index in range(count)]
        policy = linear_rule(own, weights)
        return float(np.mean([next(rollouts(policy, problem, family.source, [key])).saving for key in keys]))

    def savings(candidates: np.ndarray, generation: int) -> np.ndarray:
        report(generation / generations)
        if generation < _DISPATCH_FIRST * generations:
            candidates = candidates * ~dates
        return np.array(list(threaded(lambda weights: saving(senses, weights, generation), candidates)))

    start = np.zeros(len(NAMES))
    by_size = [senses._replace(usual_size=float(size)) for size in range(len(senses.sizes_kwh))]
    senses = max(by_size, key=lambda own: saving(own, start, 0))
    weights = _search(start, generations, seed, savings)
    policy = linear_rule(senses, weights)
    facts = {
        "tuned": dict(zip(NAMES, weights.tolist(), strict=True)),
        "training_saving": saving(senses, weights, generations),
    }
    policy._traits = Traits(decides=("dispatch", "renewal"), facts=facts)
    report(1.0)
    return policy

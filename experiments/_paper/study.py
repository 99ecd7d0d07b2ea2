"""Measure the counterparts of the paper's section 4. What `study` returns is what `paper.json` holds."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from longcycle import policies
from longcycle.envs._model import Problem, Scenarios, derived
from longcycle.envs._support import thread_count
from longcycle.experiments._outputs import Terminal, sampled_days
from longcycle.experiments._paper.brute_force import against_brute_force
from longcycle.experiments._paper.offline import offline, timed
from longcycle.experiments._paper.values import HEALTH_SHARES, value_figures
from longcycle.experiments._results import Evaluation, Results, difference, estimate, evaluate, plain
from longcycle.policies import Solution, SolverSettings

METHODS = ("price", "resource")
PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
_PATHS = 100  # of the battery price, to draw and to choose three from

Runs = dict[str, dict[str, Evaluation]]  # by kind of scenario and method


def _numbers(results: Results) -> dict[str, range]:
    """The scenarios that the run evaluated, by kind."""
    longest = {
        kind: max((own.scenario for own in results.evaluations(kind).values()), key=len)
        for kind in results.kinds
    }
    return {kind: range(numbers[0], numbers[-1] + 1) for kind, numbers in longest.items()}


def _simulated(
    problem: Problem, solutions: Mapping[str, Solution], numbers: Mapping[str, range], seed: int
) -> tuple[Runs, dict[str, float]]:
    """Evaluate afresh, since the run may have reused its results. Also returns CPU seconds a scenario."""
    runs: Runs = {kind: {} for kind in numbers}
    seconds: dict[str, float] = {}
    for method, solution in solutions.items():
        evaluate(solution, problem, n=1)  # loads the kernel
        with timed(seconds, method):
            for kind, cut in numbers.items():
                runs[kind][method] = evaluate(solution, problem, kind, len(cut), seed=seed, first=cut.start)
    count = sum(map(len, numbers.values()))
    return runs, {method: seconds[f"{method}_cpu"] / count for method in solutions}


def _costs(runs: Mapping[str, Evaluation]) -> dict[str, Any]:
    price, resource = (runs[method] for method in METHODS)
    return {
        "n": len(price.scenario),
        "resource_less_price": difference(resource, price)._asdict(),
        "price_is_cheaper": np.mean(price.cost < resource.cost),
        "resource_is_cheaper": np.mean(resource.cost < price.cost),
    } | {
        method: {
            "cost": estimate(own.cost)._asdict(),
            "saving": estimate(own.saving)._asdict(),
            "buys": np.mean(own.purchases > 0),
        }
        for method, own in runs.items()
    }


def _price_paths(problem: Problem, runs: Runs, seed: int) -> dict[str, Any]:
    """Highlight a cheap, a middling and a dear path: among those with a purchase, if there are three."""
    true = list(runs.get("true", {}).values())
    numbers = (true[0].scenario[0] if true else 0) + np.arange(_PATHS)
    family = Scenarios(problem, "true", seed)
    paths = np.array([family[int(number)].battery_price for number in numbers])
    buyers = np.flatnonzero(np.any([own.purchases[:_PATHS] > 0 for own in true], axis=0))
    pool = buyers if len(buyers) >= 3 else np.arange(_PATHS)
    ranked = pool[np.argsort(paths[pool].mean(axis=1), kind="stable")]
    days = sampled_days(problem.days)
    return {
        "scenario": numbers,
        "highlighted": numbers[ranked[[round(share * (len(pool) - 1)) for share in (0.1, 0.5, 0.9)]]],
        "among_buyers": len(buyers) >= 3,
        "day": days,
        "per_kwh": paths[:, days].astype(np.float64).round(4),
    }


def _course(problem: Problem, solution: Solution, number: int, seed: int) -> dict[str, Any]:
    run = evaluate(solution, problem, "true", 1, seed=seed, first=number)
    daily = run.daily
    bought = np.flatnonzero(daily["purchases"])
    days = np.union1d(sampled_days(problem.days), [*bought, *np.maximum(bought - 1, 0)]).astype(np.int64)
    return {
        "cost": run.cost[0],
        "purchases": [{"day": day, "kwh": round(daily["capacity_kwh"][day], 4)} for day in bought],
        "day": days,
        "health_kwh": daily["health_kwh"][days],
    }


def _renewal(problem: Problem, courses: Mapping[str, Any], number: int, seed: int) -> dict[str, Any]:
    """The first day on which either policy replaces a battery; failing that, buys one; failing that, 0."""
    bought = [[purchase["day"] for purchase in course["purchases"]] for course in courses.values()]
    replaced = [day for days in bought for day in days[0 if problem.battery.installed_kwh else 1 :]]
    first = [days[0] for days in bought if days]
    event, day = ("renewal", min(replaced)) if replaced else ("purchase", min(first)) if first else (None, 0)
    return {"event": event, "day": day, "quote": Scenarios(problem, "true", seed)[number].battery_price[day]}


def study(problem: Problem, settings: SolverSettings, results: Results, terminal: Terminal) -> dict[str, Any]:
    seed, numbers = results.record.provenance.seed, _numbers(results)
    solvers: dict[str, dict[str, Any]] = {}
    solved, simulated = {}, {}
    for name, own in {"run": settings, "default": SolverSettings()}.items():
        with terminal.task(f"solving and simulating ({name})"):
            solved[name] = {method: getattr(policies, method)(problem, own) for method in METHODS}
            simulated[name], seconds = _simulated(problem, solved[name], numbers, seed)
        solvers[name] = {
            "settings": asdict(own),
            "value": {method: solution.value for method, solution in solved[name].items()},
            "bounds": policies.bounds(problem, own)._asdict(),
            "scenario_cpu_seconds": seconds,
            "costs": {kind: _costs(runs) for kind, runs in simulated[name].items()},
        }
    prices = _price_paths(problem, simulated["run"], seed)
    for name, solutions in solved.items():
        solvers[name]["scenarios"] = [
            {method: _course(problem, solution, int(number), seed) for method, solution in solutions.items()}
            for number in prices["highlighted"]
        ]
    renewal = _renewal(problem, solvers["run"]["scenarios"][0], int(prices["highlighted"][0]), seed)
    for name, solutions in solved.items():
        solvers[name] |= value_figures(problem, solutions, renewal["day"])
    with terminal.task("timing the stages"):
        solvers["run"] |= offline(problem, settings)
    with terminal.task("brute force"):
        appendix = against_brute_force(problem.days)
    return plain(
        {
            "site": problem.site.name,
            "currency": problem.tariff.currency,
            "days": problem.days,
            "steps": problem.steps,
            "threads": thread_count(),
            "sizes_kwh": derived(problem).capacities,
            "health_share": HEALTH_SHARES,
            "battery_prices": prices,
            "net_load": {
                "percentile": PERCENTILES,
                "kwh": np.percentile(problem.site.net_load, PERCENTILES, axis=0),
            },
            "renewal": renewal,
            "solvers": solvers,
            "appendix": appendix,
        }
    )

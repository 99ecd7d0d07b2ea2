"""A policy at work, step by step: through a whole scenario, or on chosen days with a battery dropped in."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from longcycle.envs._model import PriceTable, Problem, Scenario, Terms, check_problem, derived, replay_source
from longcycle.envs._support import InputError
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.policies._core import (
    CompiledPolicy,
    Idle,
    Policy,
    Run,
    Start,
    Steps,
    blank_steps,
    course_of,
    every_step,
    rules_of,
    runs_compiled,
)

if TYPE_CHECKING:
    import pandas as pd

HEALTH_LEFT = 0.9  # of a battery that is dropped in


class Days(NamedTuple):
    """Days in a row. The arrays, and `terms.days`, have a row for each. Prices are before escalation."""

    net_load: np.ndarray
    price: np.ndarray
    export_price: np.ndarray
    terms: Terms


def trace(policy: Policy, problem: Problem, scenario: Scenario) -> "pd.DataFrame":
    """Run `policy` through one scenario, and return a row for each step. `docs/python.md` lists the columns.

    Costs are in their own day's money, and `discount` brings them to day 0's. The battery is as the step
    leaves it.
    """
    import pandas as pd  # which is slow to import

    check_problem(problem)
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario is a {type(scenario).__name__}: give one, such as Scenarios(problem)[0]")
    kept = every_step(policy, problem, replay_source(problem, *scenario))
    day, step = np.divmod(np.arange(problem.days * problem.steps), problem.steps)
    series = {name: values.ravel() for name, values in kept._asdict().items()}
    return pd.DataFrame({"day": day, "step": step, **series, "discount": derived(problem).discounts[day]})


def usual_size(sizes_kwh: np.ndarray) -> float | None:
    """The median of the sizes that were bought, itself one of them."""
    bought = sizes_kwh[~np.isnan(sizes_kwh)]
    return float(np.percentile(bought, 50, method="lower")) if len(bought) else None


def usual_battery(problem: Problem, evaluation: Evaluation) -> tuple[float, int]:
    """The size and the day of the usual first purchase; without one, the battery in place and day 0."""
    if size := usual_size(evaluation.first_purchase_kwh):
        return size, int(np.nanmedian(evaluation.first_purchase_day))
    return problem.battery.installed_kwh, 0


def starts_anywhere(policy: Policy) -> bool:
    """Only a compiled policy's dispatch can be run apart from its purchases, and from any day."""
    return runs_compiled(policy)


def dropped_in(
    policy: Policy, problem: Problem, days: Days, model_days: np.ndarray, size_kwh: float
) -> Steps:
    """Run a nearly new battery through `days`. The policy takes each for a model day; -1 skips one.

    Costs are at the model day's escalation.
    """
    assert isinstance(policy, CompiledPolicy)
    arrays, rules, kept = derived(problem), rules_of(policy), blank_steps(*days.net_load.shape)
    # Each of `days` is written into its model day's place just before it is played.
    source = replay_source(problem, np.zeros((problem.days, problem.steps)))
    prices = PriceTable(days.price.copy(), days.export_price.copy(), np.zeros(problem.days, np.int64))
    terms = days.terms._replace(days=arrays.terms.days.copy())
    metered = rules.charges is not None or arrays.monthly_terms is not None
    course, memory = course_of(problem)._replace(prices=prices), policy._new_memory(None)
    run = Run((rules.dispatch, Idle()), course, terms if metered else None, source, memory=memory)
    start = Start(
        health_kwh=HEALTH_LEFT * size_kwh * arrays.physics.lifetime_throughput, capacity_kwh=float(size_kwh)
    )
    for n, day in enumerate(model_days.tolist()):
        if day >= 0:
            source.net_load[day], prices.row[day], terms.days[day] = days.net_load[n], n, days.terms.days[n]
            start = start._replace(day=day, quote=float(arrays.forecast[day]))
            today = Steps._make(series[n : n + 1] for series in kept)
            start = start._replace(stored_kwh=run.play(start, day + 1, by_step=today).stored_kwh)
    return kept


def lived_through(policy: Policy, problem: Problem, net_load: np.ndarray) -> Steps:
    """The whole horizon in order from day 0, at the forecast quotes, with the policy's own batteries.

    `capacity_kwh` is that of the battery which the step began with, and 0 if it had no health left.
    """
    kept = every_step(policy, problem, replay_source(problem, net_load))
    working = problem.battery.installed_kwh * (derived(problem).start_health_kwh > 0)
    before = np.r_[working, (kept.capacity_kwh * (kept.health_kwh > 0)).ravel()[:-1]]
    return kept._replace(capacity_kwh=before.reshape(net_load.shape))

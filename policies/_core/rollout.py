"""The rollout: one policy through one scenario.

One loop serves compiled and plain Python policies, and all that needs a battery run: evaluation, traces,
reports, solvers' trials and plans. Recorders say what it keeps. `lanes.py` is its form for many scenarios.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from longcycle.envs._model import (
    Meter,
    Problem,
    Source,
    State,
    Terms,
    advance,
    billed,
    derived,
    draw_day,
    draw_scenario,
    final_cost,
    new_totals,
    visible,
)
from longcycle.envs._support import InputError, thread_count, threaded
from longcycle.policies._core.compiled_policy import CompiledPolicy, Rules, decide, rules_of, specialised
from longcycle.policies._core.course import Course, Start, course_of, prices_at, start_of
from longcycle.policies._core.lanes import LANES, side_by_side, suits_lanes
from longcycle.policies._core.protocol import Policy
from longcycle.policies._core.recorders import (
    DaySums,
    Rollout,
    Steps,
    blank_rollout,
    blank_steps,
    record_day,
    record_step,
    summed,
)


def _play(
    course: Course,
    source: Source,
    key: int,
    start: Start,
    end: int,
    policy: Any,
    memory: np.ndarray,
    net_load: np.ndarray,
    meter: Meter | None,
    bare_meter: Meter | None,
    by_day: Rollout | None,
    by_step: Steps | None,
) -> tuple[float, float, float, float]:
    """`bare_meter` is that of the same site with no battery. `net_load` is room for one day's."""
    stored, health, capacity, shown = start.stored_kwh, start.health_kwh, start.capacity_kwh, start.quote
    physics, last, walk = course.physics, course.physics.steps - 1, 0.0
    for day in range(start.day, end):
        quote, walk = draw_day(source, key, day, walk, net_load)
        sums = DaySums(0.0, 0.0, 0.0, 0.0, 0.0)
        for step in range(physics.steps):
            if step == last:
                shown = quote
            price, export_price = prices_at(course, day, step)
            state = State(
                day=day,
                step=step,
                net_load_kwh=net_load[step],
                price=price,
                export_price=export_price,
                stored_kwh=stored,
                health_kwh=health,
                capacity_kwh=capacity,
                quote=shown,
            )
            request, purchase = decide(policy, memory, visible(state, meter), step == last)
            done = advance(physics, state, request, purchase, meter)
            stored, health, capacity = done.stored_kwh, done.health_kwh, done.capacity_kwh
            bare = billed(physics, state, 0.0, bare_meter)[0]
            if by_step is not None:
                record_step(by_step, day - start.day, physics, state, done, bare)
            if by_day is not None:
                sums = summed(sums, done, bare)
                if step == last:
                    record_day(by_day, day - start.day, course.discounts[day], sums, done, purchase)
    if by_day is not None:  # noqa: SIM102  (numba drops a branch only if it tests for None alone)
        if end == len(course.prices.row):
            by_day.final_cost[end - start.day - 1] = course.discounts[end] * final_cost(physics, health)
    return stored, health, capacity, shown


class Run:
    """A policy under way on one scenario. Its memory and its meters last from one `play` to the next.

    Args:
        actor: a dispatch rule and a renewal rule, which run compiled; or an object with `act`.
        terms: None if nothing is billed by the month, and the rules read no peaks.
    """

    def __init__(
        self,
        actor: Any,
        course: Course,
        terms: Terms | None,
        source: Source,
        key: int = 0,
        memory: np.ndarray | None = None,
    ) -> None:
        self._loop = _play if hasattr(actor, "act") else specialised(_play, *actor)
        self._scenario = course, source, key
        self._actor = actor, np.zeros(0) if memory is None else memory, np.empty(course.physics.steps)
        self._meters = [None if terms is None else Meter(terms, new_totals(terms)) for _ in range(2)]

    def play(
        self, start: Start, end: int, by_day: Rollout | None = None, by_step: Steps | None = None
    ) -> Start:
        """Play the days from `start` until `end`, into these recorders, and return how day `end` opens.

        Only a replayed scenario may start after day 0, since the others' quotes follow from earlier days.
        """
        loop: Callable[..., tuple[float, float, float, float]] = self._loop
        stored, health, capacity, quote = loop(
            *self._scenario, start, end, *self._actor, *self._meters, by_day, by_step
        )
        return Start(day=end, stored_kwh=stored, health_kwh=health, capacity_kwh=capacity, quote=quote)


class _Checked:
    """Stands between the loop and a user's policy, and refuses what makes no sense."""

    def __init__(self, policy: Policy, problem: Problem) -> None:
        self.ask = policy.act
        self.name = type(policy).__name__
        self.last_step = problem.steps - 1
        self.sizes = {0.0, *problem.battery.sizes_kwh}

    def act(self, state: State) -> tuple[float, float]:
        answer = self.ask(state)
        try:
            charge, purchase = map(float, answer)
        except (TypeError, ValueError):
            charge = purchase = math.nan
        if math.isfinite(charge) and (state.step < self.last_step or purchase in self.sizes):
            return charge, purchase
        raise InputError(
            f"{self.name}.act returned {answer!r} on day {state.day}, step {state.step}: return "
            "(charge_kwh, purchase_kwh), a finite number and then 0 or one of battery.sizes_kwh"
        )


def _check_fit(rules: Rules, problem: Problem) -> None:
    if (rules.days or problem.days) < problem.days:
        raise InputError(f"policy covers {rules.days} days, not {problem.days}: make it for this problem")
    if rules.steps != problem.steps:
        raise InputError(
            f"policy takes {rules.steps} steps a day, not {problem.steps}: make it for this problem"
        )
    if rules.charges not in (None, charges := len(problem.tariff.demand_charges)):
        raise InputError(
            f"policy knows {rules.charges} demand charges, not {charges}: make it for this problem"
        )


def _sound(out: Rollout, problem: Problem) -> Rollout:
    if unknown := set(out.purchase_kwh[out.purchase_kwh > 0].tolist()) - set(problem.battery.sizes_kwh):
        raise InputError(f"policy buys {min(unknown):g} kWh, a size not on offer: make it for this problem")
    return out


def runs_compiled(policy: Policy) -> bool:
    return isinstance(policy, CompiledPolicy) and type(policy).act is CompiledPolicy.act


def _terms_for(policy: Policy, problem: Problem) -> Terms | None:
    """The monthly terms to meter, once the policy is known to suit the problem."""
    if not isinstance(policy, Policy) or isinstance(policy, type):
        raise InputError(f"policy is {policy!r}: give an object with a method act(state)")
    if isinstance(policy, CompiledPolicy):
        _check_fit(rules_of(policy), problem)
        if rules_of(policy).charges is not None:
            return derived(problem).terms
    return derived(problem).monthly_terms


def _whole(
    policy: Policy, problem: Problem, source: Source, key: int, by_step: Steps | None = None
) -> Rollout:
    """From day 0 to the horizon."""
    terms, out = _terms_for(policy, problem), blank_rollout(problem.days)
    actor: Any
    if isinstance(policy, CompiledPolicy) and runs_compiled(policy):
        actor = rules_of(policy).dispatch, rules_of(policy).renewal
        memory = policy._new_memory(draw_scenario(source, key) if policy.traits.sees_future else None)
    else:
        actor, memory = _Checked(policy, problem), None
        if hasattr(policy, "reset"):
            policy.reset()
    Run(actor, course_of(problem), terms, source, key, memory).play(
        start_of(problem), problem.days, out, by_step
    )
    return _sound(out, problem)


def every_step(policy: Policy, problem: Problem, source: Source, key: int = 0) -> Steps:
    """All that happens in one scenario."""
    kept = blank_steps(problem.days, problem.steps)
    _whole(policy, problem, source, key, kept)
    return kept


def rollouts(policy: Policy, problem: Problem, source: Source, keys: Iterable[int]) -> Iterator[Rollout]:
    """The rollout of each scenario, in order. Compiled policies use all cores."""
    terms, one = _terms_for(policy, problem), functools.partial(_whole, policy, problem, source)
    if not (isinstance(policy, CompiledPolicy) and runs_compiled(policy)):
        return map(one, keys)
    rules, keys = rules_of(policy), iter(keys)
    first = list(itertools.islice(keys, LANES * thread_count()))
    keys = itertools.chain(first, keys)
    if len(first) == LANES * thread_count() and terms is None and suits_lanes(problem, rules.dispatch):
        return (_sound(out, problem) for out in side_by_side(problem, source, rules, keys))
    specialised(_play, rules.dispatch, rules.renewal)  # made once, before the threads ask for it
    return threaded(one, keys)

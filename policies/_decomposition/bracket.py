"""Which bounds are proven under which options, and their values. `docs/bounds.md` has the reasons."""

from typing import NamedTuple

from longcycle.envs._model import Problem, derived
from longcycle.policies._core import (
    DEMAND_CHARGES,
    FADE,
    RULES,
    TIERS,
    SolverSettings,
    options_of,
    rules_of,
    settings_for,
)
from longcycle.policies._decomposition.lives import cost_of_lives
from longcycle.policies._decomposition.no_battery import (
    SCENARIOS,
    fixed_charges,
    no_battery_cost,
    simulated_terms,
)
from longcycle.policies._decomposition.solvers import price, resource
from longcycle.policies._dispatch import DayModel, broken_assumption


class Bounds(NamedTuple):
    """Expected costs in the white-noise model. A bound that is not proven is None, and `notes` says why."""

    lower: float | None
    upper: float | None
    no_battery: float
    notes: tuple[str, ...]


def _lower(problem: Problem, settings: SolverSettings, no_battery: float) -> tuple[float | None, list[str]]:
    if settings.paper_shortcuts:
        return None, ["No lower bound is proven with the paper's shortcuts: the price value is an estimate."]
    value, dropped = price(problem, settings).value, options_of(problem, but=(RULES,))
    if not dropped:
        return value, []
    model = DayModel.white_noise(problem)  # the relaxed problem has its own cost with no battery
    relaxed = float(model.bills[model.class_of_day] @ derived(problem).price_weights[:-1])
    note = f"The lower bound leaves out {', '.join(dropped)}. It holds, but may be loose."
    return value - no_battery + relaxed + fixed_charges(problem), [note]


def _upper(problem: Problem, settings: SolverSettings, no_battery: float) -> tuple[float | None, list[str]]:
    if terms := simulated_terms(problem):
        return None, [f"No upper bound is proven with {' and '.join(terms)}."]
    nodes = DayModel.white_noise(problem).affordable(settings).charge_points
    by_lives = no_battery + cost_of_lives(problem, rules_of(price(problem, settings)).dispatch, nodes)
    options = options_of(problem)
    if not options:
        return min(by_lives, resource(problem, settings).value), []
    faded = "The upper bound uses only the capacity that is left at the end of life, so it may be loose."
    return by_lives, [faded] if FADE in options else []


def bounds(problem: Problem, settings: SolverSettings | None = None) -> Bounds:
    """Bracket the least expected cost that any policy can have on white-noise scenarios."""
    settings, no_battery = settings_for(problem, settings), no_battery_cost(problem)
    estimate = []
    if simulated_terms(problem):
        estimate = [f"The cost with no battery is an estimate, from {SCENARIOS} simulated scenarios."]
    reason = broken_assumption(problem)
    if terms := [name for name in options_of(problem) if name in (DEMAND_CHARGES, TIERS)]:
        reason = f"the tariff has {' and '.join(terms)}, which the white-noise solvers do not plan for"
    if reason:
        return Bounds(None, None, no_battery, (f"No bound is proven: {reason}.", *estimate))
    lower, below = _lower(problem, settings, no_battery)
    upper, above = _upper(problem, settings, no_battery)
    return Bounds(lower, upper, no_battery, (*below, *above, *estimate))

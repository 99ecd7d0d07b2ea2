"""The fast time scale on the load model of `adaptive`: one fitted to the training days, or a frozen chain."""

from dataclasses import replace

from longcycle.envs._model import Problem, derived
from longcycle.policies._core import SolverSettings
from longcycle.policies._dispatch.day_model import (
    DayModel,
    broken_assumption,
    in_mid_life,
    with_capacity_left,
)
from longcycle.policies._dispatch.load_model import day_classes, edges_between, fit_days
from longcycle.policies._dispatch.month_model import MonthModel
from longcycle.policies._dispatch.month_solver import MonthSolver
from longcycle.policies._dispatch.thresholds import Thresholds, solve_priced_days

_BINS = 9
_FEW_BINS = 3  # where the tariff makes very many classes
_FEWEST_SEARCHED_NODES = 21  # a search puts its thresholds on nodes, and tangents between them


def _on_chain(problem: Problem, weekends: bool, residual: bool) -> bool:
    return derived(problem).own_kind == "markov" and weekends and residual


def fitted_thresholds(
    problem: Problem, settings: SolverSettings, weekends: bool = True, residual: bool = True
) -> tuple[Thresholds, DayModel]:
    """The thresholds of priced days, and the model that they were solved on."""
    if (
        derived(problem).price_weights[1] > 1
    ):  # hoarding for tomorrow's rise earns a trifle, and wastes surplus
        problem = replace(problem, tariff=replace(problem.tariff, escalation=0.0))
    arrays, chained = derived(problem), _on_chain(problem, weekends, residual)
    if chained:
        model = DayModel(problem, arrays.chain.atoms.copy(), arrays.chain.moves.copy(), arrays.chain_class)
        edges = edges_between(model.atoms)
    else:
        model, edges = fit_days(problem, day_classes(problem, weekends), _BINS, residual)
    convex = broken_assumption(problem) is None
    model = replace(model, convex=convex)
    used = replace(model.affordable(settings), paper_shortcuts=False)
    if model.affordable(settings) == settings:  # the fit errs by more than grids half as fine do
        used = replace(used, wear_prices=used.wear_prices // 2 + 2, charge_points=used.charge_points // 2 + 2)
    elif not chained:
        model, edges = fit_days(problem, day_classes(problem, weekends), _FEW_BINS, residual)
    if not convex:  # a switch cannot be blended with a threshold, so fade has one solve, for mid-life
        model = replace(model, problem=in_mid_life(problem), convex=False)
        used = replace(used, charge_points=max(used.charge_points, _FEWEST_SEARCHED_NODES))
        thresholds = solve_priced_days(model, used, edges).thresholds
        return thresholds._replace(usable_fraction=arrays.physics.usable_fraction), model
    thresholds, share = solve_priced_days(model, used, edges).thresholds, problem.battery.end_of_life_capacity
    if share < 1:
        worn = solve_priced_days(replace(model, problem=with_capacity_left(problem, share)), used, edges)
        thresholds = thresholds._replace(worn_share=share, worn_levels=worn.thresholds.levels)
    return thresholds, model


def fitted_months(
    problem: Problem, settings: SolverSettings, weekends: bool = True, residual: bool = True
) -> MonthSolver:
    """The solver of months."""
    chained, convex = _on_chain(problem, weekends, residual), broken_assumption(problem) is None
    return MonthSolver(MonthModel(problem, weekends, residual, chained, convex=convex), settings)

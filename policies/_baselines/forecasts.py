"""Forecasters: rules that write the next `horizon` net loads after the plan's slots of the memory."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import MOST_CHARGES, QUARTER_HOURS, WEEK, Problem, State
from longcycle.policies._core import apply_rule, rule
from longcycle.policies._dispatch import day_classes
from longcycle.policies._plans import MEMORY_SIZE, stored_as

LONGEST = WEEK * QUARTER_HOURS  # steps in a plan
WORK = MEMORY_SIZE + LONGEST
# A planner's own space lies before this, and a forecaster's after.
OWN = WORK + LONGEST + MOST_CHARGES * (MOST_CHARGES + 3)
_SEEN = OWN + QUARTER_HOURS  # for each step of the day, whether a net load has been noted
MEMORY = _SEEN + QUARTER_HOURS
_MOST_DEVIATIONS = 4.0


@stored_as("persistence")
class _Persistence(NamedTuple):
    """Each step of the day will be as it last was; if it has not been seen yet, as this one is."""

    horizon: int
    steps: int  # in a day


@rule(_Persistence)
def _repeat(table: _Persistence, memory: np.ndarray, state: State) -> float:
    memory[OWN + state.step], memory[_SEEN + state.step] = state.net_load_kwh, 1.0
    for lead in range(table.horizon):
        step = (state.step + lead) % table.steps
        memory[MEMORY_SIZE + lead] = memory[OWN + step] if memory[_SEEN + step] else state.net_load_kwh
    return 0.0


@stored_as("autoregression")
class _Autoregression(NamedTuple):
    """The class's mean, plus the share of this step's standardised residual that usually lasts."""

    class_of_day: np.ndarray
    mean: np.ndarray  # by class and step
    deviation: np.ndarray
    lasting: np.ndarray  # by lead


@rule(_Autoregression)
def _regress(table: _Autoregression, memory: np.ndarray, state: State) -> float:
    day, step, kind = state.day, state.step, table.class_of_day[state.day]
    residual = (state.net_load_kwh - table.mean[kind, step]) / table.deviation[kind, step]
    residual = min(max(residual, -_MOST_DEVIATIONS), _MOST_DEVIATIONS)
    lead = 0
    while lead < len(table.lasting):
        kind = table.class_of_day[min(day, len(table.class_of_day) - 1)]
        mean, deviation = table.mean[kind, step:], table.deviation[kind, step:]
        lasting, out = table.lasting[lead:], memory[MEMORY_SIZE + lead :]
        for k in range(min(len(mean), len(lasting))):
            out[k] = mean[k] + deviation[k] * lasting[k] * residual
        day, step, lead = day + 1, 0, lead + len(mean)
    return 0.0


def _autoregression(problem: Problem, horizon: int) -> _Autoregression:
    classes, net_load = day_classes(problem, peaks=bool(problem.tariff.demand_charges)), problem.site.net_load
    mean = np.array([net_load[rows].mean(axis=0) for rows in classes.rows])
    deviation = np.array([net_load[rows].std(axis=0) for rows in classes.rows]) + 1e-9
    place = (problem.site.dates - problem.site.dates[0]).astype(np.int64)
    residuals = np.zeros((place[-1] + 1, problem.steps))  # missing and held-out days count for nothing
    for kind, rows in enumerate(classes.rows):
        residuals[place[rows]] = (net_load[rows] - mean[kind]) / deviation[kind]
    series = residuals.ravel()
    covariance = np.array([(series[lead:] * series[: len(series) - lead]).sum() for lead in range(horizon)])
    return _Autoregression(classes.of_day, mean, deviation, covariance / (covariance[0] + 1e-9))


class Perfect(NamedTuple):
    horizon: int
    steps: int  # in a day


@rule(Perfect)
def _foresee(table: Perfect, memory: np.ndarray, state: State) -> float:
    future = memory[OWN + state.day * table.steps + state.step :]
    for lead in range(min(table.horizon, len(future))):
        memory[MEMORY_SIZE + lead] = future[lead]
    return 0.0


@stored_as("cautious")
class Cautious(NamedTuple):
    """Another forecaster, raised by some standard deviations of its class's load."""

    forecaster: Any
    class_of_day: np.ndarray
    deviation: np.ndarray  # by class and step
    caution: np.ndarray  # by lead


@rule(Cautious)
def _raise(table: Cautious, memory: np.ndarray, state: State) -> float:
    apply_rule(table.forecaster, memory, state)
    memory[MEMORY_SIZE], day, step = state.net_load_kwh, state.day, state.step
    last_day, last_step = len(table.class_of_day) - 1, table.deviation.shape[1] - 1
    for lead in range(1, len(table.caution)):
        day, step = (day, step + 1) if step < last_step else (min(day + 1, last_day), 0)
        memory[MEMORY_SIZE + lead] += table.caution[lead] * table.deviation[table.class_of_day[day], step]
    return 0.0


def cautious(problem: Problem, forecaster: Any, horizon: int) -> Cautious:
    """With a caution of one deviation of the part of the residual that is still unknown."""
    fit = _autoregression(problem, horizon)
    return Cautious(forecaster, fit.class_of_day, fit.deviation, np.sqrt(1 - fit.lasting.clip(-1, 1) ** 2))


FORECASTERS: dict[str, Callable[[Problem, int], Any]] = {
    "autoregressive": _autoregression,
    "persistence": lambda problem, horizon: _Persistence(horizon, problem.steps),
    "perfect": lambda problem, horizon: Perfect(horizon, problem.steps),
}

"""The frozen tasks, in their four forms, and the reference results that ship with them."""

import copy
import functools
import json
import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import yaml

from longcycle.envs._gym.plain_problem import problem_from
from longcycle.envs._model import Problem, derived
from longcycle.envs._support import InputError

_DATA = files("longcycle.envs") / "data"
_NAMESPACE = "longcycle/"
REFERENCES_FORMAT = 2


@dataclass(frozen=True, eq=False)
class Task:
    """One form of a task.

    Attributes:
        problem_id: the id of its half-hourly form, which has the same problem, scenarios and reference.
        terms: its problem, as plain data.
        kind, seed, scenarios: it is scored on so many scenarios of this kind and seed, numbered from 0.
        daily_solver: the settings of the thresholds that dispatch in the daily form.
    """

    id: str
    problem_id: str
    about: str
    short: bool
    daily: bool
    terms: dict[str, Any]
    suite: str
    kind: str
    seed: int
    scenarios: int
    daily_solver: dict[str, Any]

    @property
    def name(self) -> str:
        return self.problem_id.removeprefix(_NAMESPACE)

    @property
    def problem(self) -> Problem:
        return _problem(self.problem_id)

    @property
    def reference(self) -> dict[str, Any]:
        """`experiments/_benchmark/references.py` makes these, and says what they hold."""
        return references()[self.problem_id]

    @property
    def ceiling(self) -> float:
        """The proven bound on any policy's expected saving, over the reference's."""
        return self.reference["bound"]["normalised"]


def _hastened(terms: dict[str, Any], speed: float) -> dict[str, Any]:
    """The same days, in a world where all that is slow happens `speed` times as fast."""
    terms = copy.deepcopy(terms)
    battery, prices, tariff = terms["battery"], terms["battery_price"], terms["tariff"]
    terms["days"] = round(terms["days"] / speed)
    terms["discount_rate"] = (1 + terms["discount_rate"]) ** speed - 1
    tariff["escalation"] = (1 + tariff["escalation"]) ** speed - 1
    for key in ("lifetime_throughput", "calendar_life_years", "fixed_cost", "salvage_per_kwh", "cost_per_kw"):
        battery[key] = battery[key] and battery[key] / speed
    for key in ("per_kwh", "years"):
        prices[key] = [value / speed for value in prices[key]]
    prices["volatility"] *= math.sqrt(speed)
    return terms


def form_of(task_id: str, suffix: str) -> str:
    """Such as `longcycle/SolarShort-v0`, from `longcycle/Solar-v0` and "Short"."""
    name, _, version = task_id.rpartition("-")
    return f"{name}{suffix}-{version}"


def _forms(task_id: str, given: dict[str, Any]) -> list[Task]:
    long, speed = given["problem"], given["short_speed"]
    shared = given["suite"], given["kind"], given["seed"], given["scenarios"], given["daily_solver"]
    return [
        Task(
            form_of(problem_id, "Daily" * daily),
            problem_id,
            given["about"],
            terms is not long,
            daily,
            terms,
            *shared,
        )
        for problem_id, terms in {task_id: long, form_of(task_id, "Short"): _hastened(long, speed)}.items()
        for daily in (False, True)
    ]


_DEFINED = {_NAMESPACE + name: x for name, x in yaml.safe_load((_DATA / "tasks.yaml").read_bytes()).items()}
SUITES = {
    suite: tuple(task_id for task_id, given in _DEFINED.items() if given["suite"] == suite)
    for suite in dict.fromkeys(given["suite"] for given in _DEFINED.values())
}
TASKS = SUITES["v0"]
FORMS = {task.id: task for task_id, given in _DEFINED.items() for task in _forms(task_id, given)}


@functools.cache
def _problem(problem_id: str) -> Problem:
    return problem_from(FORMS[problem_id].terms)


@functools.cache
def references() -> dict[str, Any]:
    stored = json.loads((_DATA / "references.json").read_bytes())
    assert stored["format_version"] == REFERENCES_FORMAT
    return stored["tasks"]


def task_named(key: str, name: object) -> Task:
    """By its id, from which the namespace and a version of 0 may be left out."""
    bare = str(name).rpartition("/")[2]
    if found := FORMS.get(_NAMESPACE + bare) or FORMS.get(f"{_NAMESPACE}{bare}-v0"):
        return found
    names = ", ".join(task_id.removeprefix(_NAMESPACE) for task_id in _DEFINED)
    raise InputError(f"{key} is {name!r}: give one of {names}, or a form of one, such as SolarShortDaily-v1")


def task_of(problem: Problem) -> Task | None:
    """The half-hourly form of the task that has exactly this problem, if any does."""
    for task in FORMS.values():
        alike = (task.terms["site"]["name"], task.terms["days"]) == (problem.site.name, problem.days)
        if alike and not task.daily and derived(task.problem).digest == derived(problem).digest:
            return task
    return None

"""The figure that a job returns, for sweepers that search, such as Optuna's."""

import json
from pathlib import Path

from longcycle.envs._support import InputError
from longcycle.experiments._outputs import flattened
from longcycle.experiments._run import Agenda


def objective_of(agenda: Agenda, folder: Path) -> float | None:
    """The finished run's figure that `objective` names, or else its last policy's mean cost, if it ran."""
    figures = flattened(json.loads((folder / "summary.json").read_bytes()))
    if agenda.objective is None:
        return figures.get(f"policies.{agenda.recipes[-1].name}.{next(iter(agenda.ranges))}.mean")
    numbers = {key: x for key, x in figures.items() if isinstance(x, int | float) and not isinstance(x, bool)}
    if agenda.objective not in numbers:
        place = agenda.objective.rpartition(".")[0]
        beside = [key.rpartition(".")[2] for key in numbers if key.rpartition(".")[0] == place]
        remedy = f"end it in one of {', '.join(beside)}" if beside else "see that file for its keys"
        raise InputError(f"objective is {agenda.objective!r}, which is no number in summary.json: {remedy}")
    return float(numbers[agenda.objective])

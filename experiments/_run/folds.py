"""Folds: each holds out other weeks, and they take turns at the true scenarios."""

from collections.abc import Iterator, Mapping
from typing import Any

from longcycle.experiments._project import Project
from longcycle.experiments._results import interleaved
from longcycle.experiments._run.agenda import Agenda


def folds_of(agenda: Agenda, ranges: Mapping[str, range]) -> Iterator[tuple[Project, dict[str, range]]]:
    """The first fold, and each other that has scenarios. The first runs all of the other kinds."""
    for fold in range(agenda.folds):
        cuts = {kind: cut for kind, cut in ranges.items() if fold == 0}
        if "true" in ranges:
            cuts["true"] = ranges["true"][(fold - ranges["true"].start) % agenda.folds :: agenda.folds]
        if (cuts := {kind: cut for kind, cut in cuts.items() if cut}) or fold == 0:
            yield agenda.project.with_problem(fold=fold) if fold else agenda.project, cuts


def of_all_folds(ranges: Mapping[str, range], parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The results by kind."""
    return {kind: interleaved([part[kind] for part in parts if kind in part]) for kind in ranges}

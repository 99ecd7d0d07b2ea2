"""One run, from typed settings to typed results, in a folder or in memory; `study` is such a run."""

from longcycle.experiments._run.agenda import SUPPLIED, Agenda, Recipe, usual_policies
from longcycle.experiments._run.faults import TRACEBACKS, raised
from longcycle.experiments._run.folders import RUN_NAMES, SWEEP_OUTPUTS, SWEEP_SETTINGS, clear, holds_own_run
from longcycle.experiments._run.provenance import known_versions
from longcycle.experiments._run.runner import Command, run
from longcycle.experiments._run.studying import Study, study

__all__ = [
    "RUN_NAMES",
    "SUPPLIED",
    "SWEEP_OUTPUTS",
    "SWEEP_SETTINGS",
    "TRACEBACKS",
    "Agenda",
    "Command",
    "Recipe",
    "Study",
    "clear",
    "holds_own_run",
    "known_versions",
    "raised",
    "run",
    "study",
    "usual_policies",
]

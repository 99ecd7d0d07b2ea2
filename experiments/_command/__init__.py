"""What Hydra touches: the command's arguments, its configuration, its refusals and its sweeps."""

from longcycle.experiments._command.arguments import for_hydra
from longcycle.experiments._command.config import agenda_from, resolved
from longcycle.experiments._command.gathering import gather
from longcycle.experiments._command.messages import refusing
from longcycle.experiments._command.objective import objective_of
from longcycle.experiments._command.sweep import CheckAndGather, shares_terminal, sweep_claim, threads_for_job

__all__ = [
    "CheckAndGather",
    "agenda_from",
    "for_hydra",
    "gather",
    "objective_of",
    "refusing",
    "resolved",
    "shares_terminal",
    "sweep_claim",
    "threads_for_job",
]

"""What a policy is, how one is run through a scenario, and the settings that all solvers share."""

from longcycle.policies._core.compiled_policy import (
    CompiledPolicy,
    Idle,
    apply_rule,
    rule,
    rules_of,
    specialised,
)
from longcycle.policies._core.course import Course, Start, course_of
from longcycle.policies._core.lanes import Notes, Parts, rule_in_parts
from longcycle.policies._core.options import UnsuitedError, check_options, checked_by
from longcycle.policies._core.protocol import Decision, Policy, Traits, traits_of
from longcycle.policies._core.recorders import Rollout, Steps, blank_rollout, blank_steps
from longcycle.policies._core.rollout import Run, every_step, rollouts, runs_compiled
from longcycle.policies._core.scope import (
    DEMAND_CHARGES,
    FADE,
    LAPSING_CREDIT,
    LIMITS,
    MINIMUM,
    RATCHETS,
    RULES,
    TIERS,
    UPKEEP,
    options_of,
)
from longcycle.policies._core.settings import Progress, SolverSettings, reporter, settings_for

__all__ = [
    "DEMAND_CHARGES",
    "FADE",
    "LAPSING_CREDIT",
    "LIMITS",
    "MINIMUM",
    "RATCHETS",
    "RULES",
    "TIERS",
    "UPKEEP",
    "CompiledPolicy",
    "Course",
    "Decision",
    "Idle",
    "Notes",
    "Parts",
    "Policy",
    "Progress",
    "Rollout",
    "Run",
    "SolverSettings",
    "Start",
    "Steps",
    "Traits",
    "UnsuitedError",
    "apply_rule",
    "blank_rollout",
    "blank_steps",
    "check_options",
    "checked_by",
    "course_of",
    "every_step",
    "options_of",
    "reporter",
    "rollouts",
    "rule",
    "rule_in_parts",
    "rules_of",
    "runs_compiled",
    "settings_for",
    "specialised",
    "traits_of",
]

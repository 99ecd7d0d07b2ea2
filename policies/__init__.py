"""Policies, their solvers and the bounds on the optimal cost."""

from longcycle.envs._physics import State
from longcycle.policies._baselines import no_battery, self_consumption, time_of_use
from longcycle.policies._protocol import Decision, Policy

__all__ = [
    "Decision",
    "Policy",
    "State",
    "no_battery",
    "self_consumption",
    "time_of_use",
]

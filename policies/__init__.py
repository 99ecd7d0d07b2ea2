"""Policies, their solvers and the bounds on the optimal cost."""

from longcycle.envs._physics import State
from longcycle.policies._adaptive._solver import adaptive
from longcycle.policies._baselines import no_battery, self_consumption, time_of_use
from longcycle.policies._decomposition._solvers import Bounds, bounds, expectation, price, resource
from longcycle.policies._hindsight._solver import Hindsight, hindsight
from longcycle.policies._lookahead import lookahead, price_with_charge, resource_with_charge
from longcycle.policies._mpc import mpc
from longcycle.policies._protocol import Decision, Policy
from longcycle.policies._rl import dqn, load_agent, ppo, ppo_daily, ppo_raw, sac, sb3_vec_env
from longcycle.policies._settings import SolverSettings
from longcycle.policies._solution import Solution
from longcycle.policies._storage import load_solution

__all__ = [
    "Bounds",
    "Decision",
    "Hindsight",
    "Policy",
    "Solution",
    "SolverSettings",
    "State",
    "adaptive",
    "bounds",
    "dqn",
    "expectation",
    "hindsight",
    "load_agent",
    "load_solution",
    "lookahead",
    "mpc",
    "no_battery",
    "ppo",
    "ppo_daily",
    "ppo_raw",
    "price",
    "price_with_charge",
    "resource",
    "resource_with_charge",
    "sac",
    "sb3_vec_env",
    "self_consumption",
    "time_of_use",
]

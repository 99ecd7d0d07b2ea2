"""Policies, their solvers and the bounds on the optimal cost."""

from longcycle.envs._model import PeakState, State
from longcycle.policies._adaptive import adaptive
from longcycle.policies._baselines import mpc, no_battery, peak_shaving, self_consumption, time_of_use
from longcycle.policies._core import Decision, Policy, SolverSettings, Traits
from longcycle.policies._decomposition import Bounds, bounds, expectation, price, resource
from longcycle.policies._hindsight import Hindsight, hindsight, true_bound
from longcycle.policies._lookahead import lookahead, price_with_charge, resource_with_charge
from longcycle.policies._markov import MarkovBound, markov_bound
from longcycle.policies._plans import Solution, load_solution
from longcycle.policies._rl import (
    batched,
    cma_rule,
    dqn,
    load_agent,
    load_sb3,
    ppo,
    ppo_daily,
    ppo_full,
    ppo_raw,
    sac,
    sb3_vec_env,
)

__all__ = [
    "Bounds",
    "Decision",
    "Hindsight",
    "MarkovBound",
    "PeakState",
    "Policy",
    "Solution",
    "SolverSettings",
    "State",
    "Traits",
    "adaptive",
    "batched",
    "bounds",
    "cma_rule",
    "dqn",
    "expectation",
    "hindsight",
    "load_agent",
    "load_sb3",
    "load_solution",
    "lookahead",
    "markov_bound",
    "mpc",
    "no_battery",
    "peak_shaving",
    "ppo",
    "ppo_daily",
    "ppo_full",
    "ppo_raw",
    "price",
    "price_with_charge",
    "resource",
    "resource_with_charge",
    "sac",
    "sb3_vec_env",
    "self_consumption",
    "time_of_use",
    "true_bound",
]

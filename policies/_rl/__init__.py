"""Stable-Baselines3 agents as ordinary policies. torch is imported only when one is trained."""

from longcycle.policies._rl.agent import load_agent
from longcycle.policies._rl.evolution import cma_rule
from longcycle.policies._rl.factories import (
    dqn,
    import_training,
    periodic_callback,
    ppo,
    ppo_daily,
    ppo_full,
    ppo_raw,
    sac,
    sb3_vec_env,
)
from longcycle.policies._rl.outside import Batched, batched, load_sb3, rollouts_on

__all__ = [
    "Batched",
    "batched",
    "cma_rule",
    "dqn",
    "import_training",
    "load_agent",
    "load_sb3",
    "periodic_callback",
    "ppo",
    "ppo_daily",
    "ppo_full",
    "ppo_raw",
    "rollouts_on",
    "sac",
    "sb3_vec_env",
]

"""What solving or tuning leaves behind: a plan, the solution around it, and its file and cache."""

from longcycle.policies._plans.archive import stored_as
from longcycle.policies._plans.cache import cached
from longcycle.policies._plans.monthly_dispatch import MonthlyDispatch
from longcycle.policies._plans.plan import (
    CHOICE,
    MEMORY_SIZE,
    NODES,
    SHARE,
    SIZE,
    Fade,
    Plan,
    PricedDispatch,
    empty_plan,
    node_health,
    period_days,
    period_on,
    starts_day,
    wear_code,
    wear_price,
)
from longcycle.policies._plans.replacement import NEVER, Replacement, replaces
from longcycle.policies._plans.scope import Scope, like_day, scope_of
from longcycle.policies._plans.solution import Setpoint, Solution, load_solution

__all__ = [
    "CHOICE",
    "MEMORY_SIZE",
    "NEVER",
    "NODES",
    "SHARE",
    "SIZE",
    "Fade",
    "MonthlyDispatch",
    "Plan",
    "PricedDispatch",
    "Replacement",
    "Scope",
    "Setpoint",
    "Solution",
    "cached",
    "empty_plan",
    "like_day",
    "load_solution",
    "node_health",
    "period_days",
    "period_on",
    "replaces",
    "scope_of",
    "starts_day",
    "stored_as",
    "wear_code",
    "wear_price",
]

"""Bounds that are told some of the future: a whole scenario, or only its loads."""

from longcycle.policies._hindsight.accounts import salvage_price
from longcycle.policies._hindsight.billing import check_provable
from longcycle.policies._hindsight.solver import Hindsight, hindsight
from longcycle.policies._hindsight.stages import Stage, purchase_costs, stages_of
from longcycle.policies._hindsight.told_loads import true_bound

__all__ = [
    "Hindsight",
    "Stage",
    "check_provable",
    "hindsight",
    "purchase_costs",
    "salvage_price",
    "stages_of",
    "true_bound",
]

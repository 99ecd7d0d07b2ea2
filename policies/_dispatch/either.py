"""One way to follow thresholds, whether they are those of priced days or of months with peaks."""

from typing import Any

from longcycle.envs._support import by_type
from longcycle.policies._dispatch.peak_thresholds import PeakThresholds, peak_charge
from longcycle.policies._dispatch.thresholds import Thresholds, charge_at

AnyThresholds = Thresholds | PeakThresholds


def follow(thresholds: AnyThresholds, size: int, wear_index: int, share: float, state: Any) -> float:
    """In a kernel: the charge to request for a battery that has this `share` of its capacity left."""
    raise NotImplementedError("only compiled code can call this")


@by_type(follow)
def _follow_compiled(thresholds: Any, size: Any, wear_index: Any, share: Any, state: Any) -> Any:
    own: Any = peak_charge if thresholds.instance_class is PeakThresholds else charge_at
    return lambda thresholds, size, wear_index, share, state: own(thresholds, size, wear_index, share, state)

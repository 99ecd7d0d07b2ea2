"""The min-plus convolution of a day's costs with the values at its end:

    out[i] = min over k of costs[k] + values[i + last - k]

One more k saves a drop in the costs, and loses a fall in the values. Within a block of nodes the
falls are nearly equal, so all k but one or two can be ruled out, and the result is the same to the bit.
"""

import numpy as np

from longcycle.envs._support import called_kernel, vector_kernel
from longcycle.policies._decomposition.hull import lowered

_BLOCK = 512
_HUGE = 1e30


@vector_kernel
def affine(values: np.ndarray, scale: float, shift: float, out: np.ndarray) -> None:
    for node in range(len(values)):
        out[node] = scale * values[node] + shift


@vector_kernel
def _lower_to(values: np.ndarray, shift: float, out: np.ndarray) -> None:
    for node in range(len(values)):
        out[node] = lowered(out[node], values[node] + shift)


@called_kernel
def _rank(fall: float) -> np.int32:
    """A whole number in the order of `fall`: positive floats order as their bits do."""
    return np.float32(min(max(fall, 1 / _HUGE), _HUGE)).view(np.int32)


@vector_kernel
def _range_of_falls(values: np.ndarray) -> tuple[np.int32, np.int32]:
    after, least, most = values[1:], _rank(_HUGE), _rank(0.0)
    for node in range(len(after)):
        fall = _rank(values[node] - after[node])
        least, most = min(least, fall), max(most, fall)
    return least, most


@called_kernel
def min_plus(values: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    last = len(costs) - 1
    for start in range(0, len(out), _BLOCK):
        block = out[start : start + _BLOCK]
        near = values[start : start + len(block) + last]
        least, most = _range_of_falls(near)
        low, high = 0, last
        while low < high and _rank(costs[low] - costs[low + 1]) > most:
            low += 1
        while low < high and _rank(costs[high - 1] - costs[high]) < least:
            high -= 1
        affine(near[last - low : len(near) - low], 1.0, costs[low], block)
        for k in range(low + 1, high + 1):
            _lower_to(near[last - k : len(near) - k], costs[k], block)

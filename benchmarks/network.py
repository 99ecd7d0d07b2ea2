"""Why one loop is written in LLVM's own terms: a trained network's layers, against the plain numba loop."""

import time
from collections.abc import Callable

import numba
import numpy as np

from longcycle.policies._rl.dense import rectified_layer

CALLS = 300_000


@numba.njit(fastmath=True)
def plain_layer(weights: np.ndarray, bias: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """The faster of the two plain forms, which takes its weights by unit and input."""
    for unit in range(len(bias)):
        total = bias[unit]
        for i in range(len(inputs)):
            total += weights[unit, i] * inputs[i]
        out[unit] = max(total, np.float32(0))


def seconds(layer: Callable[..., None], width: int) -> float:
    @numba.njit
    def repeat(
        weights: np.ndarray, bias: np.ndarray, first: np.ndarray, second: np.ndarray, calls: int
    ) -> None:
        for _ in range(calls):
            layer(weights, bias, first, second)
            layer(weights, bias, second, first)

    weights, rows = np.full((width, width), 0.5 / width, np.float32), np.ones((3, width), np.float32)
    repeat(weights, *rows, 1)
    start = time.process_time()
    repeat(weights, *rows, CALLS)
    return time.process_time() - start


def measure() -> list[tuple[str, float, str]]:
    return [
        (
            f"a layer of {width} units: plain loop's time over ours",
            seconds(plain_layer, width) / seconds(rectified_layer, width),
            "at least 1.5",
        )
        for width in (32, 64)
    ]

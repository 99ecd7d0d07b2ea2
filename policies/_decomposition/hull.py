"""Lower convex hulls of values on a uniform grid."""

import numpy as np

from longcycle.envs._support import called_kernel, lean_kernel, vector_kernel


@lean_kernel
def lowered(old: float, new: float) -> float:
    """The lesser, to store where `old` was. A plain `min` becomes a masked store, which can be slow."""
    return min(max(old, -1e300), new)


@lean_kernel
def lower_to_hull(values: np.ndarray, out: np.ndarray, stack: np.ndarray) -> None:
    """Lower `out` to the convex hull of `values`, by the monotone chain."""
    top = 0
    for node in range(len(values)):
        while top >= 2:
            first, second = stack[top - 2], stack[top - 1]
            rise = values[node] - values[first]
            if (values[second] - values[first]) * (node - first) < rise * (second - first):
                break
            top -= 1
        stack[top] = node
        top += 1
    for k in range(1, top):
        first, second = stack[k - 1], stack[k]
        if second > first + 1:
            slope = (values[second] - values[first]) / (second - first)
            for node in range(first + 1, second):
                out[node] = min(out[node], values[first] + slope * (node - first))


def hull(values: np.ndarray) -> np.ndarray:
    out = values.copy()
    lower_to_hull(out.copy(), out, np.empty(len(out), np.int64))
    return out


@vector_kernel
def _bends(values: np.ndarray, rounding: float) -> tuple[int, int]:
    """How many inner nodes are convex, and how many concave, by more than rounding."""
    middle, after = values[1:], values[2:]
    convex = concave = 0
    for node in range(len(after)):
        bend = (after[node] - middle[node]) - (middle[node] - values[node])
        convex += bend > rounding
        concave += bend < -rounding
    return convex, concave


@vector_kernel
def _lower_to_chord(values: np.ndarray, out: np.ndarray) -> None:
    start, slope = values[0], (values[len(values) - 1] - values[0]) / (len(values) - 1)
    cells = 0.0  # a float, since integers do not convert in vectors
    for node in range(len(out)):
        out[node] = lowered(out[node], start + slope * cells)
        cells += 1.0


@called_kernel
def lower_to_local_hulls(values: np.ndarray, out: np.ndarray, width: int, stack: np.ndarray) -> None:
    """Make `out` no higher than the hull of any run of `width` cells of the monotone `values`.

    Every such run lies inside one of the tiles, which are twice as wide and overlap by half.
    """
    count = len(values)
    rounding = 2e-15 * max(abs(values[0]), abs(values[count - 1]))
    convex_before, concave_before = _bends(values[: width + 2], rounding)
    for start in range(0, max(count - 1 - width, 1), width):
        convex, concave = _bends(values[start + width : start + 2 * width + 2], rounding)
        if concave + concave_before:
            tile = slice(start, start + 2 * width + 1)
            if convex + convex_before:
                lower_to_hull(values[tile], out[tile], stack)
            else:
                _lower_to_chord(values[tile], out[tile])
        convex_before, concave_before = convex, concave

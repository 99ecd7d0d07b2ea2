"""The cost to go J(s) of a battery that never wears out, on known loads.

It is convex and piecewise linear in the stored energy s, and is kept exactly: its value at 0, and its pieces
in order of slope. A chance to charge at some cost flattens the steepest pieces to that cost; a chance to
discharge steepens the flattest.
"""

import numpy as np

from longcycle.envs._support import kernel, lean_kernel


@lean_kernel
def use_pieces(
    pieces: np.ndarray, end: int, other: int, way: int, worth: float, amount: float
) -> tuple[int, float]:
    """Move up to `amount` kWh of the pieces at one `end` to `worth`, if that pays.

    A piece is (worth of a kWh in store, kWh), and worth falls with the index. `way` is 1 from the
    first piece and -1 from the last. Returns the new end, and the gain.
    """
    moved = gain = 0.0
    while way * (pieces[end, 0] - worth) > 0:
        taken = min(pieces[end, 1], amount - moved)
        moved += taken
        gain += taken * (pieces[end, 0] - worth)
        if taken < pieces[end, 1]:
            pieces[end, 1] -= taken
            break
        if end == other:
            pieces[end, 0], pieces[end, 1] = worth, moved
            return end, gain
        end += way
    place = end
    while place != other + way and way * (pieces[place, 0] - worth) > 0:
        place += way
    if place != other + way and pieces[place, 0] == worth:
        pieces[place, 1] += moved
        return end, gain
    for index in range(end, place, way):
        pieces[index - way, 0], pieces[index - way, 1] = pieces[index, 0], pieces[index, 1]
    pieces[place - way, 0], pieces[place - way, 1] = worth, moved
    return end - way, gain


@lean_kernel
def worth_more(pieces: np.ndarray, first: int, last: int, cost: float) -> float:
    total = 0.0
    while first <= last and pieces[first, 0] > cost:
        total += pieces[first, 1]
        first += 1
    return total


@kernel
def centred(pieces: np.ndarray, first: int, last: int, room: int) -> np.ndarray:
    """The pieces from `first` to `last`, in a new array with `room` more rows at each end."""
    moved = np.empty((last - first + 1 + 2 * room, 2))
    for index in range(last - first + 1):
        moved[room + index, 0], moved[room + index, 1] = pieces[first + index, 0], pieces[first + index, 1]
    return moved

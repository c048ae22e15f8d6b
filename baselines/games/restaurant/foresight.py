"""What a file gains by choosing otherwise, once the later files have responded.

The paper's rule looks no further than a file's own turn, so its outcome is a Nash equilibrium of
the final seating, and need not be subgame perfect.
"""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled

FILES_TRIED = 30


@compiled
def _crowding(
    queue: FloatArray, bandwidth: FloatArray, capacity: int, earlier: IntArray, cell: int
) -> float:
    """The final x / b at `cell`, if the next file goes there and the later follow the rule."""
    load, held = np.zeros(len(bandwidth)), np.zeros(len(bandwidth))
    for turn, popularity in enumerate(queue):
        seat = earlier[turn] if turn < len(earlier) else cell
        if turn > len(earlier):
            seat = np.argmax(bandwidth * (held < capacity) / (load + popularity))
        if held[seat] == capacity:
            return np.inf
        load[seat], held[seat] = load[seat] + popularity, held[seat] + 1
    return float(load[cell] / bandwidth[cell])


def foresight_gains(
    seats: IntArray, popularity: FloatArray, bandwidth: FloatArray, capacity: int
) -> FloatArray:
    """For the first files to choose, the share of its final crowding that each could shed."""
    order = np.argsort(-popularity, kind="stable")
    order = order[seats[order] >= 0]
    queue, taken, gains = popularity[order], seats[order], []
    for turn in range(min(FILES_TRIED, len(order))):
        crowding = {
            cell: _crowding(queue, bandwidth, capacity, taken[:turn], cell)
            for cell in np.flatnonzero(bandwidth).tolist()
        }
        gains.append(1 - min(crowding.values()) / crowding[taken[turn]])
    return np.array(gains)

"""The one projection onto a cache's capacity, for the model and the planners.

Numba leaves out what an argument of None turns off, so each caller gets a loop of its own.
"""

from typing import Any, Literal

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import inlined, kernel

EXACT = 1e-12
MOST_STEPS = 64

Penalty = tuple[FloatArray, FloatArray] | None
"""(contents,) the fractions that are free, and what each score must pay to go beyond its own."""


@inlined
def _lowered(score: Any, j: int, penalty: Penalty) -> Any:
    """A score after its penalty, and whether it still follows the level."""
    if penalty is None:
        return score, True
    free, paid = penalty[0][j], score - penalty[1][j]
    return max(min(score, free), paid), (score <= free) | (paid > free)


@kernel
def find_level(
    scores: FloatArray,
    sizes: FloatArray,
    capacity: float,
    euclid: Literal[True] | None,
    top: Any,
    penalty: Penalty,
) -> Any:
    """The level, 0 or more, at which what `scores - level` leaves above 0 fills a cache.

    It takes Newton's steps, and bisects when one leaves the interval that is known to hold the
    level.

    Args:
        scores: (contents,) like `sizes`.
        euclid: unless None, each score falls by the level times its size.
        top: the most that can be held of a content, or None if no score is above that.
    """
    low, high, level = 0.0, np.inf, 0.0
    for _ in range(MOST_STEPS):
        used = slope = 0.0
        for j in range(len(scores)):
            size = np.float64(sizes[j])
            weight = 1.0 if euclid is None else size
            above, follows = _lowered(scores[j] - level * weight, j, penalty)
            size = size if above > 0 else np.float64(0)
            if top is not None:
                above, follows = min(above, top), follows & (above <= top)
            used += size * above
            slope += size * weight if follows else 0.0
        excess = used - capacity
        if abs(excess) <= EXACT * capacity or (level == 0 and excess < 0):
            break
        low, high = (level, high) if excess > 0 else (low, level)
        leap = 0.5 + level
        level += excess / slope if slope > 0 else leap if excess > 0 else -leap
        if not low < level < high:
            level = 0.5 * (low + high) if high < np.inf else low
    return level


@kernel
def project(
    scores: FloatArray,
    sizes: FloatArray,
    capacity: float,
    euclid: Literal[True] | None,
    top: float | None,
    penalty: Penalty,
) -> None:
    """Turn scores into the nearest fractions that fit, with arguments as for `find_level`.

    Nearest is in Euclid's sense, or else weighted by size.
    """
    level = find_level(scores, sizes, np.float64(capacity), euclid, top, penalty)
    for j in range(len(scores)):
        above, _ = _lowered(scores[j] - (level if euclid is None else level * sizes[j]), j, penalty)
        if top is not None:
            above = min(above, top) * (sizes[j] > 0)
        scores[j] = max(above, 0.0)

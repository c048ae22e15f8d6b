"""The one projection onto a cache's capacity, for the model, the planners and the networks.

Numba leaves out what an argument of None turns off, so each caller gets a loop of its own.
"""

from typing import Any, Literal

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import inlined, kernel

EXACT = 1e-12
MOST_STEPS = 64

Toll = tuple[FloatArray, FloatArray] | None
"""(contents,) the fractions that are free, and what each score must pay to go beyond its own."""


@inlined
def _lowered(score: Any, j: int, toll: Toll) -> Any:
    """A score after its toll, and whether it still follows the level."""
    if toll is None:
        return score, True
    free, paid = toll[0][j], score - toll[1][j]
    return max(min(score, free), paid), (score <= free) | (paid > free)


@kernel
def find_level(
    scores: FloatArray,
    sizes: FloatArray,
    capacity: Any,
    tolerance: float,
    euclid: Literal[True] | None,
    top: Any,
    toll: Toll,
) -> Any:
    """The level, 0 or more, at which what `scores - level` leaves above 0 fills a cache.

    It takes Newton's steps, and bisects when one leaves the interval that is known to hold the
    level. It computes in the precision of `capacity`.

    Args:
        scores: (contents,) like `sizes`.
        tolerance: as a share of the capacity.
        euclid: unless None, each score falls by the level times its size.
        top: the most that can be held of a content, or None if no score is above that.
    """
    real = type(capacity)
    zero = real(0)
    low, high, level = zero, real(np.inf), zero
    for _ in range(MOST_STEPS):
        used = slope = zero
        for j in range(len(scores)):
            size = real(sizes[j])
            weight = real(1) if euclid is None else size
            above, follows = _lowered(scores[j] - level * weight, j, toll)
            size = size if above > zero else zero
            if top is not None:
                above, follows = min(above, top), follows & (above <= top)
            used += size * above
            slope += size * weight if follows else zero
        excess = used - capacity
        if abs(excess) <= tolerance * capacity or (level == 0 and excess < 0):
            break
        low, high = (level, high) if excess > 0 else (low, level)
        leap = real(0.5) + level
        level += excess / slope if slope > 0 else leap if excess > 0 else -leap
        if not low < level < high:
            level = real(0.5) * (low + high) if high < np.inf else low
    return level


@kernel
def project(
    scores: FloatArray,
    sizes: FloatArray,
    capacity: float,
    euclid: Literal[True] | None,
    top: float | None,
    toll: Toll,
) -> None:
    """Turn scores into the nearest fractions that fit, with arguments as for `find_level`.

    Nearest is in Euclid's sense, or else weighted by size.
    """
    level = find_level(scores, sizes, np.float64(capacity), EXACT, euclid, top, toll)
    for j in range(len(scores)):
        above, _ = _lowered(scores[j] - (level if euclid is None else level * sizes[j]), j, toll)
        if top is not None:
            above = min(above, top) * (sizes[j] > 0)
        scores[j] = max(above, 0.0)

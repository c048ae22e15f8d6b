"""The scheme that Hamidouche et al. compare with."""

import numpy as np

from cache_envs.arrays import BoolArray, IntArray


def random_caching(
    rng: np.random.Generator, video_quota: IntArray, cell_quota: IntArray
) -> BoolArray:
    """(cells, videos) cells, in random order, fill up with random videos that have quota left."""
    held = np.zeros((len(cell_quota), len(video_quota)), np.bool_)
    left = np.array(video_quota)
    for cell in rng.permutation(len(cell_quota)):
        held[cell, rng.permutation(np.flatnonzero(left > 0))[: cell_quota[cell]]] = True
        left -= held[cell]
    return held

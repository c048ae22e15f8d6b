"""The cooperative-greedy strategy: Chen et al., Algorithm 1."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.jit import compiled

SERVER = -1
"""The seat of a file that no cell holds."""


@compiled
def seat_files(
    popularity: FloatArray, bandwidth: FloatArray, capacity: FloatArray, sizes: FloatArray
) -> IntArray:
    """Each file in turn, the most popular first, takes the cell with room that gives it most.

    A file's utility at a cell is log10(b / (x + p)), eq. (7), where x is the popularity that is
    seated there already. A tie goes to the first cell, and a cell with no bandwidth is never taken.

    Args:
        popularity: (files,) p.
        bandwidth: (files, cells) b as each file sees it. In the paper all rows are alike.
        capacity: (cells,) room.
        sizes: (files,) room that each takes.

    Returns:
        (files,) each file's cell, or `SERVER`.
    """
    seats = np.full(len(popularity), SERVER)
    load, room = np.zeros(len(capacity)), capacity * (1 + 1e-7)
    for file in np.argsort(-popularity, kind="mergesort"):
        best = 0.0
        for cell in range(len(capacity)):
            share = bandwidth[file, cell] / (load[cell] + popularity[file])
            if sizes[file] <= room[cell] and share > best:
                seats[file], best = cell, share
        if seats[file] != SERVER:
            load[seats[file]] += popularity[file]
            room[seats[file]] -= sizes[file]
    return seats

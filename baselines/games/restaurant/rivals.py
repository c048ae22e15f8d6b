"""The two schemes that Chen et al. compare with. Files are numbered from the most popular."""

import numpy as np

from baselines.games.restaurant.seating import EVERY_CELL, SERVER
from cache_envs.arrays import FloatArray, IntArray


def most_popular(num_files: int, capacity: int) -> IntArray:
    """(files,) the greedy strategy: every cell holds the same most popular files."""
    return np.where(np.arange(num_files) < capacity, EVERY_CELL, SERVER)


def round_select(num_files: int, bandwidth: FloatArray, capacity: int) -> IntArray:
    """(files,) files are dealt round the cells that have any bandwidth, until those are full."""
    cells = np.flatnonzero(bandwidth)
    lap, place = np.divmod(np.arange(num_files), len(cells))
    return np.where(lap < capacity, cells[place], SERVER)

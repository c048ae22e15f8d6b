"""The counts and averages that cells keep of the requests."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.serving import Requests


class Tallies(NamedTuple):
    """(envs, cells, contents) requests per slot, counted at each user's nearest cell."""

    last: FloatArray
    fast: FloatArray
    slow: FloatArray
    fast_rate: float
    """Weight of the last slot in the fast average."""
    slow_rate: float


def new_tallies(config: SmallCellConfig, num_envs: int) -> Tallies:
    last, fast, slow = np.zeros((3, num_envs, config.num_caches, config.num_contents), np.float32)
    return Tallies(last, fast, slow, 1 / config.fast_slots, 1 / config.slow_slots)


@kernel
def tally(tallies: Tallies, requests: Requests, in_reach: IntArray, env: int) -> None:
    """Count the slot's requests, and fold them into the averages."""
    last = tallies.last[env]
    clear(last)
    users, rows = requests.user[env], requests.row[env]
    for i in range(requests.total[env]):
        if rows[i] >= 0:
            last[U(in_reach[U(users[i]), 0]), U(rows[i])] += 1
    average(tallies.fast[env], last, tallies.fast_rate)
    average(tallies.slow[env], last, tallies.slow_rate)


@kernel
def average(averages: FloatArray, last: FloatArray, rate: float) -> None:
    """Fold a slot into exponential averages."""
    mean, counts = averages.flat, last.flat
    for i in range(last.size):
        value = mean[i] + np.float32(rate) * (counts[i] - mean[i])
        # Left to fade for ever, a value would become subnormal, and slow to compute with.
        mean[i] = value if value > np.float32(1e-20) else np.float32(0)

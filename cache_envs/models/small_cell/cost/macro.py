"""The scripted rule of the macro cache."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.models.small_cell.cost.placing import SLACK, Caches


@kernel
def keep_most_asked(caches: Caches, asked: FloatArray, coded: bool, env: int) -> None:
    """Of what it holds and what has just passed through it, keep what is `asked` of it most.

    So it never fetches.
    """
    held, free, sizes = caches.placement[env, -1], caches.crossed[env, -1], caches.sizes[env]
    listed, room, used, count = caches.wanted[env], np.float64(caches.capacity[env, -1]), 0.0, 0
    for j in range(len(held)):
        held[j] = min(held[j] + free[j], np.float32(1)) * (coded or sizes[j] <= room * SLACK)
        listed[U(count)] = j
        used, count = used + np.float64(held[j]) * sizes[j], count + (held[j] > 0)
    clear(free)
    while used > room * SLACK and count:
        weakest, least = 0, np.float32(np.inf)
        for i in range(count):
            own = asked[U(np.int64(listed[i]))]
            weakest, least = i if own <= least else weakest, min(own, least)
        j, count = int(listed[weakest]), count - 1
        listed[weakest] = listed[count]
        used -= np.float64(held[j]) * sizes[j]
        held[j] = (room - used) / sizes[j] if coded and used * SLACK < room else 0.0

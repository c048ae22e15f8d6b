"""The choice at a miss: which contents are offered, and what is shown of each."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.compiled.rng import uniform
from cache_envs.layout import Layout, Part
from cache_envs.models.request.caches import (
    ADMITTED_AT,
    ASKED_AT,
    CLOCK,
    CONTENT,
    HELD,
    MEMORIES,
    USES,
    Caches,
    holds,
)
from cache_envs.models.request.config import RequestConfig

F = np.float32
LOG_UNIT = 16.0
"""Logarithms are stored over this, within ±1."""
NEVER = 1e30
COLUMNS = ("open", "present", "recency", "age", "uses", "size", "copies")


def observation_layout(config: RequestConfig) -> Layout:
    """Each part has a row for the new content, and then one for each candidate."""
    rows = config.candidates + 1
    flag, logs = Part((rows,)), Part((rows,), LOG_UNIT, low=-1.0)
    parts = {name: flag if name in ("open", "present", "copies") else logs for name in COLUMNS}
    return Layout(**parts, counts=Part((rows, len(MEMORIES)), LOG_UNIT, low=-1.0))


@kernel
def offer(caches: Caches, env: int, cell: int, key: int, offered: IntArray) -> int:
    """Put the candidates' entries in `offered`, the least recently requested first.

    A large cache is cut into equal stretches, and one content is drawn from each.
    """
    held, entries = caches.cell[env, cell, HELD], caches.entry[env, cell]
    count: int = min(held, len(offered))
    for i in range(count):
        place = i
        if held > count:
            first, stop = i * held // count, (i + 1) * held // count
            place = first + int(uniform(key, i) * (stop - first))
        entry, at = caches.held[env, cell, place], i
        while at and entries[offered[at - 1], ASKED_AT] > entries[entry, ASKED_AT]:
            offered[at], at = offered[at - 1], at - 1
        offered[at] = entry
    return count


@inlined
def _stored(logarithm: float | np.float32) -> np.float32:
    return min(max(F(logarithm) * F(1 / LOG_UNIT), F(-1)), F(1))


@kernel
def describe(
    caches: Caches, env: int, reach: IntArray, shown: IntArray, rows: int, out: FloatArray
) -> None:
    """Write every part but `open`, for the first of the `rows`, whose entries are `shown`.

    Args:
        reach: the cells that can serve the user, and last its home, whose cache this is.
    """
    cell = reach[-1]
    now, scale = caches.cell[env, cell, CLOCK], 1 / caches.capacity[cell]
    for row in range(len(shown)):
        entry = caches.entry[env, cell, shown[row]]
        waited = now - entry[ASKED_AT] if entry[ASKED_AT] >= 0 else NEVER
        out[rows + row], out[2 * rows + row] = 1, 1 + waited * scale
        out[3 * rows + row] = 1 + (now - entry[ADMITTED_AT]) * scale * (row > 0)
        out[4 * rows + row] = 1 + entry[USES] * (row > 0)
        out[5 * rows + row], copies = caches.size[env, cell, shown[row]], 0
        for other in reach[:-1]:
            copies += other >= 0 and other != cell and holds(caches, env, other, entry[CONTENT])
        out[6 * rows + row] = copies / max(len(reach) - 2, 1)
        for k in range(len(MEMORIES)):
            logarithm = caches.counts[env, cell, shown[row], k] - now * scale * (1 / MEMORIES[k])
            out[7 * rows + row * len(MEMORIES) + k] = _stored(logarithm)
    for column in range(2, 6):
        values = out[column * rows : column * rows + len(shown)]
        for row in range(len(values)):
            values[row] = _stored(log(values[row]))

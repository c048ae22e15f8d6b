"""What each cell holds, and what it remembers of the requests that it got."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.models.request.config import RequestConfig

MEMORIES = (0.5, 2.0, 8.0, 32.0, 128.0, 512.0)
"""Of the decaying counts, in the cell's requests, as multiples of its capacity."""
CONTENT, PLACE, ASKED_AT, ADMITTED_AT, USES, LATELY = range(6)
"""An entry's whole numbers. `PLACE` is its place among the held, or -1, and `LATELY` a flag."""
CLOCK, HELD, HAND, FILLED = range(4)
"""A cell's: its requests so far, contents held, the next entry to reuse, and entries in use."""


class Caches(NamedTuple):
    """The arrays after `capacity` have the environment and the cell as their first axes."""

    capacity: FloatArray
    """(cells,)"""
    cell: IntArray
    """(4,)"""
    used: FloatArray
    entry_of: IntArray
    """(catalogue,) each content's entry, or -1."""
    held: IntArray
    """(most_held,) entries."""
    entry: IntArray
    """(entries, 6)"""
    size: FloatArray
    """(entries,)"""
    counts: FloatArray
    """(entries, memories) log Σ exp(time of a request / memory), which needs no ageing."""


def new_caches(config: RequestConfig, num_envs: int, catalogue: int, entries: int) -> Caches:
    cells = num_envs, config.num_cells
    return Caches(
        capacity=config.capacities.astype(np.float64),
        cell=np.zeros((*cells, 4), np.int64),
        used=np.zeros(cells),
        entry_of=np.full((*cells, catalogue), -1, np.int32),
        held=np.zeros((*cells, min(config.most_held, entries)), np.int32),
        entry=np.zeros((*cells, entries, 6), np.int32),
        size=np.zeros((*cells, entries), np.float32),
        counts=np.zeros((*cells, entries, len(MEMORIES))),
    )


@kernel
def empty(caches: Caches, env: int) -> None:
    for cell in range(len(caches.capacity)):
        for entry in range(caches.cell[env, cell, FILLED]):
            caches.entry_of[env, cell, caches.entry[env, cell, entry, CONTENT]] = -1
        caches.cell[env, cell, :], caches.used[env, cell] = 0, 0


@inlined
def holds(caches: Caches, env: int, cell: int, content: int) -> bool:
    entry = caches.entry_of[env, cell, content]
    return bool(entry >= 0 and caches.entry[env, cell, entry, PLACE] >= 0)


@kernel
def _new_entry(caches: Caches, env: int, cell: int, content: int) -> int:
    """A free entry, or else by second chance one that is not held and not lately requested."""
    state, entries = caches.cell[env, cell], caches.entry[env, cell]
    entry = state[FILLED]
    if entry < len(entries):
        state[FILLED] += 1
    else:
        while True:
            entry, state[HAND] = state[HAND], (state[HAND] + 1) % len(entries)
            if entries[entry, PLACE] < 0 and not entries[entry, LATELY]:
                break
            entries[entry, LATELY] = 0
        caches.entry_of[env, cell, entries[entry, CONTENT]] = -1
    caches.entry_of[env, cell, content] = entry
    entries[entry, :], caches.counts[env, cell, entry, :] = 0, -1e30
    entries[entry, CONTENT], entries[entry, PLACE] = content, -1
    entries[entry, ASKED_AT] = entries[entry, ADMITTED_AT] = -1
    return int(entry)


@inlined
def count(caches: Caches, env: int, cell: int, content: int, size: float) -> int:
    """Note a request that a cell got, and return the content's entry."""
    entry: int = caches.entry_of[env, cell, content]
    if entry < 0:
        entry = _new_entry(caches, env, cell, content)
    else:
        caches.entry[env, cell, entry, LATELY] = 1
    if caches.entry[env, cell, entry, PLACE] < 0:
        caches.size[env, cell, entry] = size
    caches.cell[env, cell, CLOCK] += 1
    counts, now = (
        caches.counts[env, cell, entry],
        caches.cell[env, cell, CLOCK] / caches.capacity[cell],
    )
    for k in range(len(MEMORIES)):
        time = now / MEMORIES[k]
        before = np.float32(max(counts[k] - time, -40.0))
        counts[k] = time + log(1 + math.exp(before))
    return entry


@inlined
def touch(caches: Caches, env: int, cell: int, entry: int) -> None:
    """Note that the request just counted came from one of the cell's own users."""
    own = caches.entry[env, cell, entry]
    own[ASKED_AT] = caches.cell[env, cell, CLOCK]
    own[USES] += 1


@inlined
def admit(caches: Caches, env: int, cell: int, entry: int) -> None:
    state, own = caches.cell[env, cell], caches.entry[env, cell, entry]
    caches.held[env, cell, state[HELD]] = entry
    own[PLACE], own[ADMITTED_AT], own[USES] = state[HELD], state[CLOCK], 0
    state[HELD] += 1
    caches.used[env, cell] += caches.size[env, cell, entry]


@inlined
def evict(caches: Caches, env: int, cell: int, entry: int) -> None:
    state, entries, held = caches.cell[env, cell], caches.entry[env, cell], caches.held[env, cell]
    state[HELD] -= 1
    place, last = entries[entry, PLACE], held[state[HELD]]
    held[place], entries[last, PLACE] = last, place
    entries[entry, PLACE] = -1
    caches.used[env, cell] -= caches.size[env, cell, entry]

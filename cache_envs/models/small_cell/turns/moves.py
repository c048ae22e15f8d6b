"""From an action on a shortlist to what the cell will hold."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, inlined, kernel
from cache_envs.models.small_cell.observe.shortlist import (
    HELD,
    OFFERED,
    ROUNDING,
    ROWS,
    Desk,
    is_open,
)


@inlined
def _paid(desk: Desk, env: int, cell: int, j: int, fraction: float) -> float:
    caches = desk.caches
    return float(caches.sizes[env, U(j)]) * max(fraction - caches.crossed[env, cell, U(j)], 0.0)


@kernel
def _swap(desk: Desk, env: int, cell: int, action: int) -> None:
    """If the content needs more room than the row that it replaces, the first rows go too."""
    rows, sizes, wanted = desk.rows[env, cell], desk.caches.sizes[env], desk.caches.wanted[env]
    out, into = rows[(action - 1) // OFFERED], rows[HELD + (action - 1) % OFFERED]
    if action == 0 or not is_open(desk, env, cell, out, into):
        return
    room = desk.room[env, cell] - sizes[into]
    for row in range(-1, HELD):
        j = out if row < 0 else rows[row]
        if j >= 0 and (row < 0 or room < 0):
            room += np.float64(wanted[j]) * sizes[j]
            wanted[j] = 0
    wanted[into] = 1


@kernel
def _top(desk: Desk, env: int, cell: int, scores: FloatArray) -> None:
    """Take rows, highest first, while room and backhaul allow. Of two equals, the earlier leads."""
    rows, sizes, wanted = desk.rows[env, cell], desk.caches.sizes[env], desk.caches.wanted[env]
    room, allowance = desk.room[env, cell], desk.limit[env] * ROUNDING
    allowance -= desk.caches.fetched[env, cell]
    done = 0
    for row in range(ROWS):
        j = rows[row]
        if j < 0:
            done |= 1 << row
        else:
            room += np.float64(wanted[j]) * sizes[j]
            allowance += _paid(desk, env, cell, j, wanted[j])
            wanted[j] = 0
    while done < (1 << ROWS) - 1:
        best, highest = 0, np.float32(-2)
        for row in range(ROWS):
            score = min(max(scores[row], np.float32(-1)), np.float32(1))
            if not done >> row & 1 and score > highest:
                best, highest = row, score
        done, j = done | 1 << best, rows[best]
        paid = _paid(desk, env, cell, j, 1.0)
        if sizes[j] <= room and paid <= allowance:
            wanted[j], room, allowance = 1, room - sizes[j], allowance - paid


@kernel
def decide(desk: Desk, env: int, cell: int, action: FloatArray) -> float:
    """Write `caches.wanted` for a swap's number or the rows' scores, and return its fetches."""
    held, wanted = desk.caches.placement[env, cell], desk.caches.wanted[env]
    for j in range(len(held)):
        wanted[j] = held[j]
    if len(action) == 1:
        _swap(desk, env, cell, int(action[0]))
    else:
        _top(desk, env, cell, action)
    fetched = desk.caches.fetched[env, cell]
    for j in desk.rows[env, cell]:
        if j >= 0 and wanted[U(j)] != held[U(j)]:
            fetched += _paid(desk, env, cell, j, wanted[j]) - _paid(desk, env, cell, j, held[j])
    return float(fetched)


@kernel
def carry_out(desk: Desk, env: int, cell: int, fetched: float) -> None:
    held, wanted = desk.caches.placement[env, cell], desk.caches.wanted[env]
    for j in range(len(held)):
        held[j] = wanted[j]
    desk.caches.fetched[env, cell] = fetched

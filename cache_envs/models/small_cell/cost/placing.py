"""The caches: from an action to the placement that fits, and what it takes to fetch it."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.projection import project

SLACK = 1 + 1e-6
"""Whole contents fit up to this factor, so that rounding never turns an exact fit away."""


class Caches(NamedTuple):
    """Every array's first axis is the environment."""

    capacity: FloatArray
    """(cells,) in mean contents. Here and below, a macro cache is one more cell."""
    sizes: FloatArray
    """(contents,) in mean contents. An empty row of a trace has size 0 and cannot be held."""
    replaced: FloatArray
    """(contents,) 1 where a row has just been given to another content."""
    placement: FloatArray
    """(cells, contents) fraction held."""
    crossed: FloatArray
    """(cells, contents) largest fraction that came over a wire for a request in the last slot."""
    fetched: FloatArray
    """(cells,) what this slot's placement took over the backhaul."""
    wanted: FloatArray
    """(contents,) room to work in."""


def new_caches(config: SmallCellConfig, num_envs: int) -> Caches:
    cells, contents = config.num_caches, config.num_contents
    return Caches(
        capacity=np.tile(config.cache_capacities, (num_envs, 1)).astype(np.float32),
        sizes=np.ones((num_envs, contents), np.float32),
        replaced=np.zeros((num_envs, contents), np.float32),
        placement=np.zeros((num_envs, cells, contents), np.float32),
        crossed=np.zeros((num_envs, cells, contents), np.float32),
        fetched=np.zeros((num_envs, cells)),
        wanted=np.zeros((num_envs, contents), np.float32),
    )


@kernel
def fetch_coded(
    held: FloatArray, wanted: FloatArray, free: FloatArray, sizes: FloatArray, limit: float
) -> float:
    """Change `held` to `wanted`. Growth beyond `free` is paid for, and scaled down to `limit`."""
    paid = 0.0
    for j in range(len(held)):
        paid += sizes[j] * max(wanted[j] - held[j] - free[j], np.float32(0))
    refused = np.float32(1 - limit / paid if paid > limit else 0.0)
    for j in range(len(held)):
        held[j] = wanted[j] - refused * max(wanted[j] - held[j] - free[j], np.float32(0))
    return min(paid, limit)


@kernel
def fetch_whole(
    held: FloatArray,
    action: FloatArray,
    listed: FloatArray,
    free: FloatArray,
    sizes: FloatArray,
    room: float,
    limit: float,
) -> float:
    """Take whole contents with a positive action, highest first, while they fit both limits.

    `listed` holds the numbers of those that may still fit, and from its end those that are taken.
    """
    paid, room, count, last = 0.0, room * SLACK, 0, len(held)
    for content in range(len(held)):
        listed[U(count)] = content
        count += (action[content] > 0) & (sizes[content] > 0)
    while True:
        best, highest, kept = -1, np.float32(0), 0
        for i in range(count):
            j = U(np.int64(listed[i]))
            paying = paid + sizes[j] * max(1 - held[j] - free[j], 0)
            fits = (sizes[j] <= room) & (paying <= limit * SLACK)
            wish = min(action[j], np.float32(1)) * np.float32(fits)
            best, highest = kept if wish > highest else best, max(wish, highest)
            listed[U(kept)] = listed[i]
            kept += fits
        if best < 0:
            break
        j, count, last = U(np.int64(listed[best])), kept - 1, last - 1
        for i in range(best, count):
            listed[U(i)] = listed[U(i + 1)]
        listed[last] = j
        room -= sizes[j]
        paid += sizes[j] * max(1 - held[j] - free[j], 0)
    clear(held)
    for i in range(last, len(held)):
        held[np.int64(listed[i])] = 1
    return paid


@kernel
def place(caches: Caches, env: int, action: FloatArray, coded: bool, limit: float) -> None:
    """Carry out a flat (cells × contents) action, as far as room and backhaul allow."""
    sizes, wanted = caches.sizes[env], caches.wanted[env]
    for cell in range(len(action) // len(sizes)):
        asked = action[cell * len(sizes) : (cell + 1) * len(sizes)]
        held, free = caches.placement[env, cell], caches.crossed[env, cell]
        room = float(caches.capacity[env, cell])
        if coded:
            for j in range(len(sizes)):
                fraction = (asked[j] + np.float32(1)) * np.float32(0.5)
                wanted[j] = min(max(fraction, np.float32(0)), np.float32(sizes[j] > 0))
            project(wanted, sizes, room, True, None, None)
            caches.fetched[env, cell] = fetch_coded(held, wanted, free, sizes, limit)
        else:
            caches.fetched[env, cell] = fetch_whole(held, asked, wanted, free, sizes, room, limit)

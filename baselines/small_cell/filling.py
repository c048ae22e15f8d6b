"""Filling a cache with the contents of highest worth."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, kernel
from cache_envs.models.small_cell.cost.placing import SLACK

MOST_BRANCHES = 20_000


@kernel
def sink(heap: IntArray, count: int, place: int, worth: FloatArray) -> None:
    """Restore a heap of `count` contents below `place`. Highest worth leads, then lowest index."""
    content = heap[place]
    while 2 * place + 1 < count:
        left, right = 2 * place + 1, min(2 * place + 2, count - 1)
        one, other = worth[heap[left]], worth[heap[right]]
        child = right if (other > one) | ((other == one) & (heap[right] < heap[left])) else left
        best = heap[child]
        if worth[best] < worth[content] or (worth[best] == worth[content] and best > content):
            break
        heap[place], place = best, child
    heap[place] = content


@kernel
def heap_up(worth: FloatArray, sizes: FloatArray, most: float, heap: IntArray) -> tuple[int, float]:
    """Make a heap of the contents of positive worth that are no larger than `most`.

    Returns:
        Their number, and the size of the smallest.
    """
    smallest, count = np.inf, 0
    for content in range(len(worth)):
        if worth[content] > 0 and 0 < sizes[content] <= most:
            heap[count], smallest = content, min(smallest, sizes[content])
            count += 1
    for place in range(count // 2 - 1, -1, -1):
        sink(heap, count, place, worth)
    return count, smallest


@compiled
def fill_cell(worth: FloatArray, sizes: FloatArray, room: float, split: bool) -> FloatArray:
    """(contents,) fractions: the contents of positive worth, highest first, while they fit.

    With `split`, the first that does not fit is held in part. Otherwise it is passed over.
    """
    fractions, heap = np.zeros(len(worth)), np.empty(len(worth), np.int64)
    slack, (count, smallest) = room * (SLACK - 1) / 2, heap_up(worth, sizes, np.inf, heap)
    while count and room > slack and (split or room + slack >= smallest):
        best, count = heap[0], count - 1
        heap[0] = heap[count]
        sink(heap, count, 0, worth)
        if sizes[best] <= room + slack:
            fractions[best] = 1
        elif split:
            fractions[best] = room / sizes[best]
        room -= fractions[best] * sizes[best]
    return fractions


@compiled
def fill(worth: FloatArray, sizes: FloatArray, capacities: FloatArray, split: bool) -> FloatArray:
    """`fill_cell` for (cells, contents) worths."""
    fractions = np.empty(worth.shape)
    for cell in range(len(worth)):
        fractions[cell] = fill_cell(worth[cell], sizes, capacities[cell], split)
    return fractions


@compiled
def knapsack(worth: FloatArray, sizes: FloatArray, room: float) -> FloatArray:
    """(contents,) 0 or 1: the whole contents that fit and are worth most, by branch and bound.

    `worth` is for a unit of size. After `MOST_BRANCHES` the best so far is returned.
    """
    room *= 1 + (SLACK - 1) / 2
    heap = np.empty(len(worth), np.int64)
    count, smallest = heap_up(worth, sizes, room, heap)
    order, taken = np.empty(count, np.int64), np.empty(count, np.int64)
    for place in range(count):
        order[place], heap[0] = heap[0], heap[count - 1 - place]
        sink(heap, count - 1 - place, 0, worth)
    best, most, value, depth, at = np.zeros(len(worth)), 0.0, 0.0, 0, 0
    for _ in range(MOST_BRANCHES):
        ceiling, left = value, room
        for j in order[at:]:
            if left <= 0 or room < smallest:
                break
            ceiling, left = ceiling + worth[j] * min(sizes[j], left), left - sizes[j]
        if ceiling > most * (1 + 1e-12):
            while at < len(order) and sizes[order[at]] <= room:
                j, taken[depth] = order[at], at
                room, value = room - sizes[j], value + worth[j] * sizes[j]
                depth, at = depth + 1, at + 1
            if value > most:
                most = value
                clear(best)
                for level in range(depth):
                    best[order[taken[level]]] = 1
            if at < len(order):
                at += 1
                continue
        if depth == 0:
            break
        depth -= 1
        j, at = order[taken[depth]], taken[depth] + 1
        room, value = room + sizes[j], value - worth[j] * sizes[j]
    return best

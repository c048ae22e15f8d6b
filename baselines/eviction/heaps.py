"""Rules that evict by a key: each cell's held nodes in a binary heap, with the lowest key first.

A node's `MARK` is its place in the heap, and the cell's `own` the heap's length.
"""

from typing import NamedTuple

from baselines.eviction.queues import FIRST, MARK, NOWHERE, Queues, overflows, put
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import inlined, kernel

Key = tuple[float, float]


class Heaps(NamedTuple):
    nodes: IntArray
    """(cells, most held)"""
    keys: FloatArray
    """(cells, most held, 2) the second decides between equal firsts."""


@inlined
def _key(keys: FloatArray, place: int) -> Key:
    return keys[place, 0], keys[place, 1]


@kernel
def _pull(queues: Queues, nodes: IntArray, keys: FloatArray, gap: int, place: int) -> int:
    """Fill a gap from a place, which is then the gap."""
    nodes[gap], keys[gap, 0], keys[gap, 1] = nodes[place], keys[place, 0], keys[place, 1]
    queues.nodes[nodes[gap], MARK] = gap
    return place


@kernel
def set_key(queues: Queues, heaps: Heaps, cell: int, node: int, key: Key) -> None:
    nodes, keys, at, count = (
        heaps.nodes[cell],
        heaps.keys[cell],
        queues.nodes[node, MARK],
        int(queues.own[cell]),
    )
    while at > 0 and _key(keys, (at - 1) // 2) > key:
        at = _pull(queues, nodes, keys, at, (at - 1) // 2)
    while 2 * at + 1 < count:
        left, right = 2 * at + 1, min(2 * at + 2, count - 1)
        child = right if _key(keys, right) < _key(keys, left) else left
        if _key(keys, child) >= key:
            break
        at = _pull(queues, nodes, keys, at, child)
    nodes[at], queues.nodes[node, MARK] = node, at
    keys[at, 0], keys[at, 1] = key


@kernel
def push(queues: Queues, heaps: Heaps, cell: int, node: int, key: Key) -> None:
    put(queues, cell, node, FIRST)
    queues.nodes[node, MARK] = queues.own[cell]
    queues.own[cell] += 1
    set_key(queues, heaps, cell, node, key)


@kernel
def remove(queues: Queues, heaps: Heaps, cell: int, at: int) -> None:
    put(queues, cell, heaps.nodes[cell, at], NOWHERE)
    queues.own[cell] -= 1
    last = int(queues.own[cell])
    if at < last:
        queues.nodes[heaps.nodes[cell, last], MARK] = at
        set_key(queues, heaps, cell, heaps.nodes[cell, last], _key(heaps.keys[cell], last))


@kernel
def frees(queues: Queues, heaps: Heaps, cell: int, most: float, size: float) -> bool:
    """Whether `size` would fit without the nodes whose first key is at `most` so high."""
    at = 0
    while overflows(queues, cell, size):
        if at < queues.own[cell] and heaps.keys[cell, at, 0] <= most:
            size, at = size - queues.size[heaps.nodes[cell, at]], 2 * at + 1
            continue
        while at and at % 2 == 0:  # Up from each right child, whose branch is done.
            at = (at - 1) // 2
        if not at:
            return False
        at += 1
    return True

"""Rules that evict by a key: each cell's held nodes in a binary heap, with the lowest key first.

A node's `MARK` is its place in the heap, and the cell's `own` the heap's length.
"""

from typing import NamedTuple

from baselines.eviction.queues import FIRST, MARK, NOWHERE, Queues, put
from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import kernel


class Heaps(NamedTuple):
    nodes: IntArray
    """(cells, most held)"""
    keys: IntArray


@kernel
def _pull(queues: Queues, nodes: IntArray, keys: IntArray, gap: int, place: int) -> int:
    """Fill a gap from a place, which is then the gap."""
    nodes[gap], keys[gap] = nodes[place], keys[place]
    queues.nodes[nodes[gap], MARK] = gap
    return place


@kernel
def set_key(queues: Queues, heaps: Heaps, cell: int, node: int, key: int) -> None:
    nodes, keys, at, count = (
        heaps.nodes[cell],
        heaps.keys[cell],
        queues.nodes[node, MARK],
        int(queues.own[cell]),
    )
    while at > 0 and keys[(at - 1) // 2] > key:
        at = _pull(queues, nodes, keys, at, (at - 1) // 2)
    while 2 * at + 1 < count:
        left, right = 2 * at + 1, min(2 * at + 2, count - 1)
        child = right if keys[right] < keys[left] else left
        if keys[child] >= key:
            break
        at = _pull(queues, nodes, keys, at, child)
    nodes[at], keys[at], queues.nodes[node, MARK] = node, key, at


@kernel
def push(queues: Queues, heaps: Heaps, cell: int, node: int, key: int) -> None:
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
        set_key(queues, heaps, cell, heaps.nodes[cell, last], heaps.keys[cell, last])

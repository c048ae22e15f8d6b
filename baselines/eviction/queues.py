"""Each cell's queues of contents, as linked lists. A node is a (cell, content) pair."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import inlined
from cache_envs.models.small_cell.cost.placing import SLACK

NOWHERE, FIRST, SECOND, THIRD, FIRST_GHOSTS, SECOND_GHOSTS = range(6)
"""A node's queue. The contents in the first three are held, and ghosts are only remembered."""
OLDER, NEWER, QUEUE, MARK = range(4)


class Queues(NamedTuple):
    capacity: FloatArray
    """(cells,)"""
    nodes: IntArray
    """(6 × cells + nodes, 4) the queues' own ends come first. `MARK` is for the rule to use."""
    size: FloatArray
    """(6 × cells + nodes,)"""
    filled: FloatArray
    """(cells, 6) the size of each queue."""
    own: FloatArray
    """(cells,) one number for the rule to use."""


def new_queues(capacity: FloatArray, catalogue: int) -> Queues:
    cells = len(capacity)
    nodes = np.zeros((cells * (6 + catalogue), 4), np.int32)
    nodes[: 6 * cells, :2] = np.arange(6 * cells)[:, None]
    return Queues(
        capacity, nodes, np.zeros(len(nodes), np.float32), np.zeros((cells, 6)), np.zeros(cells)
    )


@inlined
def node_of(queues: Queues, cell: int, content: int) -> int:
    return (6 + content) * len(queues.capacity) + cell


@inlined
def is_held(queues: Queues, node: int) -> bool:
    return bool(FIRST <= queues.nodes[node, QUEUE] <= THIRD)


@inlined
def used(queues: Queues, cell: int) -> float:
    return float(
        queues.filled[cell, FIRST] + queues.filled[cell, SECOND] + queues.filled[cell, THIRD]
    )


@inlined
def overflows(queues: Queues, cell: int, more: float) -> bool:
    return bool(used(queues, cell) + more > queues.capacity[cell] * SLACK)


@inlined
def oldest(queues: Queues, cell: int, queue: int) -> int:
    """Or -1 in an empty queue."""
    node: int = queues.nodes[6 * cell + queue, NEWER]
    return node if node != 6 * cell + queue else -1


@inlined
def resize(queues: Queues, cell: int, node: int, size: float) -> None:
    if queues.nodes[node, QUEUE]:
        queues.filled[cell, queues.nodes[node, QUEUE]] += np.float64(size) - queues.size[node]
    queues.size[node] = size


@inlined
def put(queues: Queues, cell: int, node: int, queue: int) -> None:
    """Take a node out of its queue, and make it the newest of another, or put it `NOWHERE`."""
    nodes, end = queues.nodes, 6 * cell + queue
    if nodes[node, QUEUE]:
        older, newer = nodes[node, OLDER], nodes[node, NEWER]
        nodes[older, NEWER], nodes[newer, OLDER] = newer, older
        queues.filled[cell, nodes[node, QUEUE]] -= queues.size[node]
    nodes[node, QUEUE] = queue
    if queue:
        newest = nodes[end, OLDER]
        nodes[node, OLDER], nodes[node, NEWER] = newest, end
        nodes[newest, NEWER] = nodes[end, OLDER] = node
        queues.filled[cell, queue] += queues.size[node]

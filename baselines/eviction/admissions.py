"""How each rule on queues makes room for a content that has missed, and what a hit does to it."""

from baselines.eviction.queues import (
    FIRST,
    FIRST_GHOSTS,
    MARK,
    NEWER,
    NOWHERE,
    QUEUE,
    SECOND,
    SECOND_GHOSTS,
    THIRD,
    Queues,
    oldest,
    overflows,
    put,
)
from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.compiled.rng import derive


@inlined
def admit_in_order(queues: Queues, cell: int, node: int) -> None:
    while overflows(queues, cell, queues.size[node]):
        put(queues, cell, oldest(queues, cell, FIRST), NOWHERE)
    put(queues, cell, node, FIRST)


@kernel
def admit_sieve(queues: Queues, cell: int, node: int) -> None:
    """A hand moves from old to new, clears the marks that it passes, and evicts the unmarked."""
    nodes, end, hand = queues.nodes, 6 * cell + FIRST, int(queues.own[cell])
    while overflows(queues, cell, queues.size[node]):
        at = hand if hand not in (0, end) else nodes[end, NEWER]
        hand = nodes[at, NEWER]
        if not nodes[at, MARK]:
            put(queues, cell, at, NOWHERE)
        nodes[at, MARK] = 0
    queues.own[cell], nodes[node, MARK] = hand, 0
    put(queues, cell, node, FIRST)


@kernel
def admit_arc(queues: Queues, cell: int, node: int) -> None:
    """`own` is the target size p of T1, which a hit among either list's ghosts moves."""
    filled, room, size = queues.filled[cell], queues.capacity[cell], queues.size[node]
    was, target = queues.nodes[node, QUEUE], queues.own[cell]
    if was == FIRST_GHOSTS:
        target = min(target + size * max(filled[SECOND_GHOSTS] / filled[FIRST_GHOSTS], 1), room)
    elif was == SECOND_GHOSTS:
        target = max(target - size * max(filled[FIRST_GHOSTS] / filled[SECOND_GHOSTS], 1), 0)
    queues.own[cell] = target
    put(queues, cell, node, NOWHERE)
    while overflows(queues, cell, size):
        recent, ghost = oldest(queues, cell, FIRST), oldest(queues, cell, FIRST_GHOSTS)
        if (
            not was
            and filled[FIRST] + filled[FIRST_GHOSTS] + size > room
            and max(recent, ghost) >= 0
        ):
            put(queues, cell, ghost if ghost >= 0 else recent, NOWHERE)
            if ghost < 0:
                continue
        elif not was and filled.sum() >= 2 * room and oldest(queues, cell, SECOND_GHOSTS) >= 0:
            put(queues, cell, oldest(queues, cell, SECOND_GHOSTS), NOWHERE)
        over = filled[FIRST] > target or (filled[FIRST] == target and was == SECOND_GHOSTS)
        if recent >= 0 and (over or oldest(queues, cell, SECOND) < 0):
            put(queues, cell, recent, FIRST_GHOSTS)
        else:
            put(queues, cell, oldest(queues, cell, SECOND), SECOND_GHOSTS)
    put(queues, cell, node, SECOND if was else FIRST)


@kernel
def admit_s3_fifo(queues: Queues, cell: int, node: int) -> None:
    """A small queue of a tenth tries each newcomer. Marks count hits, up to 3."""
    nodes, filled, room = queues.nodes, queues.filled[cell], queues.capacity[cell]
    small, known = max(room // 10, 1.0), nodes[node, QUEUE] == FIRST_GHOSTS
    put(queues, cell, node, NOWHERE)
    while overflows(queues, cell, queues.size[node]):
        queues.own[cell], at = 1, oldest(queues, cell, FIRST)
        if at < 0 or (filled[SECOND] > room - small and oldest(queues, cell, SECOND) >= 0):
            at = oldest(queues, cell, SECOND)
            put(queues, cell, at, SECOND if nodes[at, MARK] else NOWHERE)
            nodes[at, MARK] = max(nodes[at, MARK] - 1, 0)
            continue
        while at >= 0 and nodes[at, MARK] >= 2:
            put(queues, cell, at, SECOND)
            nodes[at, MARK], at = 0, oldest(queues, cell, FIRST)
        if at >= 0:
            put(queues, cell, at, FIRST_GHOSTS)
        while filled[FIRST_GHOSTS] > 0.9 * room:
            put(queues, cell, oldest(queues, cell, FIRST_GHOSTS), NOWHERE)
    filling = not queues.own[cell] and filled[FIRST] >= small
    nodes[node, MARK] = 0
    put(queues, cell, node, SECOND if known or filling else FIRST)


@inlined
def _counter(sketch: IntArray, node: int, row: int) -> int:
    return row * (len(sketch) // 4) + (derive(node, row) & (len(sketch) // 4 - 1))


@kernel
def _frequency(sketch: IntArray, node: int) -> int:
    least = 15
    for row in range(4):
        least = min(least, sketch[_counter(sketch, node, row)])
    return least


@kernel
def count_tinylfu(queues: Queues, sketch: IntArray, cell: int, node: int) -> None:
    """Add to a count-min sketch of four rows, and halve it every 10 × capacity requests."""
    least = _frequency(sketch, node)
    for row in range(4 if least < 15 else 0):
        sketch[_counter(sketch, node, row)] = max(sketch[_counter(sketch, node, row)], least + 1)
    queues.own[cell] += 1
    if queues.own[cell] >= 10 * queues.capacity[cell]:
        queues.own[cell] /= 2
        for i in range(len(sketch)):
            sketch[i] //= 2


@inlined
def _window(queues: Queues, cell: int) -> float:
    return float(max(queues.capacity[cell] // 100, 1.0))


@kernel
def hit_tinylfu(queues: Queues, cell: int, node: int) -> None:
    """The queues are the window, probation, and the protected four fifths of the rest."""
    put(queues, cell, node, FIRST if queues.nodes[node, QUEUE] == FIRST else THIRD)
    most = max(0.8 * (queues.capacity[cell] - _window(queues, cell)), 1e-6)
    while queues.filled[cell, THIRD] > most:
        put(queues, cell, oldest(queues, cell, THIRD), SECOND)


@kernel
def admit_tinylfu(queues: Queues, sketch: IntArray, cell: int, node: int) -> None:
    """What leaves the window takes the place of a victim only if it is requested more often."""
    put(queues, cell, node, FIRST)
    while queues.filled[cell, FIRST] > _window(queues, cell) or overflows(queues, cell, 0.0):
        leaving = oldest(queues, cell, FIRST)
        put(queues, cell, leaving, NOWHERE)
        while overflows(queues, cell, queues.size[leaving]):
            victim = oldest(queues, cell, SECOND)
            victim = victim if victim >= 0 else oldest(queues, cell, THIRD)
            if victim < 0 or _frequency(sketch, leaving) <= _frequency(sketch, victim):
                break
            put(queues, cell, victim, NOWHERE)
        if not overflows(queues, cell, queues.size[leaving]):
            put(queues, cell, leaving, SECOND)

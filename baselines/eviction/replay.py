"""One rule through a whole episode, beside the model, with the same requests and costs."""

from typing import NamedTuple

import numpy as np

from baselines.eviction import admissions
from baselines.eviction.heaps import Heaps, frees, push, remove, set_key
from baselines.eviction.queues import (
    FIRST,
    MARK,
    NEWER,
    NOWHERE,
    SECOND,
    Queues,
    is_held,
    node_of,
    overflows,
    put,
    resize,
    used,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, inlined, kernel
from cache_envs.compiled.rng import derive, uniform
from cache_envs.models.request.ledger import (
    Ledger,
    carry,
    charge_many,
    close_slot,
    last_source,
    top_up,
)
from cache_envs.models.request.stream import Stream
from cache_envs.models.small_cell.cost.placing import SLACK

LRU, FIFO, LFU, RANDOM, ARC, SIEVE, S3_FIFO, W_TINYLFU, MULTI_LRU, QLRU_DELTA, BELADY = range(11)
GDSF, NONE = 11, 12
NEVER = 2**31 - 1


class State(NamedTuple):
    queues: Queues
    heaps: Heaps
    sketches: IntArray
    """(cells, counters)"""
    next_use: IntArray
    """(requests, links + 1) for `belady`: when each of its cells can next serve the content."""
    uses: IntArray
    """(nodes,) for `gdsf`: requests since admission."""
    inflation: FloatArray
    """(cells,) for `gdsf`: the priority of the last eviction."""
    served: FloatArray
    """(users, sources, 2) the slot's requests so far, and their size."""
    chance: float
    """Of an insertion under `qlru-delta`."""
    key: int


@compiled
def next_uses(stream: Stream, queues: Queues) -> IntArray:
    """Uses within a warm-up do not count, so that it leaves what is best for the scored slots."""
    first = stream.starts[0, 0]
    found = np.empty((stream.starts[0, -1] - first, stream.cells.shape[3]), np.int32)
    later = np.full(len(queues.nodes), NEVER, np.int32)
    for slot in range(stream.cells.shape[1] - 1, -1, -1):
        for i in range(stream.starts[0, slot + 1] - 1, stream.starts[0, slot] - 1, -1):
            cells = stream.cells[0, slot, stream.user[0, i]]
            for k, cell in enumerate(cells):
                found[i - first, k] = later[node_of(queues, max(cell, 0), stream.content[0, i])]
            for cell in cells:
                if cell >= 0 and slot >= stream.unscored:
                    later[node_of(queues, cell, stream.content[0, i])] = i - first
    return found


@inlined
def _priority(state: State, cell: int, node: int) -> float:
    return float(state.inflation[cell] + state.uses[node] / np.float64(state.queues.size[node]))


@inlined
def _hit(rule: int, state: State, cell: int, node: int, time: int) -> None:
    queues = state.queues
    if rule in (LRU, MULTI_LRU, QLRU_DELTA):
        put(queues, cell, node, FIRST)
    elif rule == ARC:
        put(queues, cell, node, SECOND)
    elif rule in (SIEVE, S3_FIFO):
        queues.nodes[node, MARK] = min(queues.nodes[node, MARK] + 1, 3)
    elif rule == W_TINYLFU:
        admissions.hit_tinylfu(queues, cell, node)
    elif rule == LFU:
        uses = state.heaps.keys[cell, queues.nodes[node, MARK], 0]
        set_key(queues, state.heaps, cell, node, (uses + 1, float(time)))
    elif rule == GDSF:
        state.uses[node] += 1
        set_key(queues, state.heaps, cell, node, (_priority(state, cell, node), float(time)))


@inlined
def _admit(rule: int, state: State, cell: int, node: int, size: float, time: int) -> None:
    queues, heaps = state.queues, state.heaps
    if rule == NONE or size > queues.capacity[cell] * SLACK:
        return
    resize(queues, cell, node, size)
    if rule == ARC:
        admissions.admit_arc(queues, cell, node)
    elif rule == SIEVE:
        admissions.admit_sieve(queues, cell, node)
    elif rule == S3_FIFO:
        admissions.admit_s3_fifo(queues, cell, node)
    elif rule == W_TINYLFU:
        admissions.admit_tinylfu(queues, state.sketches[cell], cell, node)
    elif rule in (LFU, RANDOM, BELADY, GDSF):
        key = (-float(state.next_use[time, -1]), 0.0) if rule == BELADY else (0.0, float(time))
        if rule == GDSF:
            state.uses[node] = 1
            key = _priority(state, cell, node), key[1]
            if not frees(queues, heaps, cell, key[0], np.float64(size)):
                return
        while overflows(queues, cell, size):
            if rule == BELADY and key[0] <= heaps.keys[cell, 0, 0]:
                return
            state.inflation[cell] = heaps.keys[cell, 0, 0]
            count = int(queues.own[cell])
            lot = uniform(derive(state.key, time), count) if rule == RANDOM else 0.0
            remove(queues, heaps, cell, int(lot * count))
        push(queues, heaps, cell, node, key)
    else:
        admissions.admit_in_order(queues, cell, node)


@kernel
def _grow(rule: int, state: State, stream: Stream, ledger: Ledger, slot: int, request: int) -> None:
    """The copy that is to serve a content takes its new size, or is dropped for lack of room."""
    queues, size = state.queues, stream.size[0, request]
    for cell in stream.cells[0, slot, stream.user[0, request], :-1]:
        node = node_of(queues, cell, stream.content[0, request])
        if cell < 0 or not is_held(queues, node):
            continue
        more = np.float64(size) - queues.size[node]
        if not overflows(queues, cell, more):
            resize(queues, cell, node, size)
            top_up(ledger, stream, 0, slot, cell, more)
            return
        if rule in (LFU, RANDOM, BELADY, GDSF):
            remove(queues, state.heaps, cell, queues.nodes[node, MARK])
        elif rule == SIEVE and queues.own[cell] == node:
            queues.own[cell] = queues.nodes[node, NEWER]
        put(queues, cell, node, NOWHERE)


@kernel
def _charge_slot(served: FloatArray, stream: Stream, ledger: Ledger, slot: int) -> None:
    """A slot's cost does not depend on the order of its requests."""
    for user in range(len(served)):
        for source in range(served.shape[1]):
            count, size = served[user, source, 0], served[user, source, 1]
            if count:
                charge_many(ledger, stream, 0, slot, user, source, count, size)
                served[user, source, 0] = served[user, source, 1] = 0


@kernel
def replay(rule: int, state: State, stream: Stream, ledger: Ledger) -> None:
    """The first copy's episode. A rule for one cache sees the requests of its own users alone.

    It admits what comes from a wired neighbour like any miss. The cooperative rules count it a hit.
    """
    queues, cooperative = state.queues, rule in (MULTI_LRU, QLRU_DELTA, BELADY)
    for slot in range(stream.cells.shape[1]):
        for i in range(stream.starts[0, slot], stream.starts[0, slot + 1]):
            content, user, size = stream.content[0, i], stream.user[0, i], stream.size[0, i]
            cells, time = stream.cells[0, slot, user], i - stream.starts[0, 0]
            link, holders = -1, 0
            if stream.grows:
                _grow(rule, state, stream, ledger, slot, i)
            for k in range(len(cells) - 2, -1, -1):
                node = node_of(queues, cells[k], content)
                if cells[k] >= 0 and is_held(queues, node):
                    link, holders = k, holders + 1
                    if rule == BELADY:
                        key = -float(state.next_use[time, k]), 0.0
                        set_key(queues, state.heaps, cells[k], node, key)
            source = link if link >= 0 else last_source(ledger, stream, 0, content, size)
            state.served[user, source, 0] += 1
            state.served[user, source, 1] += size
            cell = cells[link if rule in (MULTI_LRU, QLRU_DELTA) else -1]
            node = node_of(queues, cell, content)
            if rule == W_TINYLFU:
                admissions.count_tinylfu(queues, state.sketches[cell], cell, node)
            if holders and (cooperative or link < stream.radios):
                if is_held(queues, node) and (rule != QLRU_DELTA or holders == 1):
                    _hit(rule, state, cell, node, time)
            elif rule != QLRU_DELTA:
                _admit(rule, state, cell, node, size, time)
            else:
                for k, other in enumerate(cells[: stream.radios]):
                    fits = other >= 0 and size <= queues.capacity[other] * SLACK
                    if fits and uniform(derive(state.key, time), k) < state.chance:
                        node = node_of(queues, other, content)
                        queues.size[node] = size
                        admissions.admit_in_order(queues, other, node)
                        if other != cell:
                            carry(ledger, stream, 0, slot, other, size, len(cells) - 1, False)
        _charge_slot(state.served, stream, ledger, slot)
        stored = 0.0
        for cell in range(len(queues.capacity)):
            stored += used(queues, cell)
        close_slot(ledger, 0, slot, stored)

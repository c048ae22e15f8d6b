"""Replay of a trace through a rolling set of candidate rows, chosen from the past alone."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, kernel
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.network.radio import stand_in
from cache_envs.models.small_cell.observe.averages import Tallies
from cache_envs.models.small_cell.requests.schedule import Log
from cache_envs.models.small_cell.world import World

FADED = 1e-4
"""A past request is ignored once its weight in both averages has fallen to this share."""


class Links(NamedTuple):
    """(requests,) arrays that lead from a request of a `Log` to the earlier ones like it."""

    slot: IntArray
    previous: IntArray
    """The last earlier request for the same content, or -1."""
    closing: BoolArray
    """Whether this is its slot's last request for its content."""


@compiled
def link_requests(log: Log) -> Links:
    count, latest = len(log.content), np.full(log.content.max() + 1, -1, np.int32)
    links = Links(np.empty(count, np.int32), np.empty(count, np.int32), np.ones(count, np.bool_))
    for slot in range(len(log.starts) - 1):
        for i in range(log.starts[slot], log.starts[slot + 1]):
            links.slot[i], links.previous[i] = slot, latest[log.content[i]]
            latest[log.content[i]] = i
            if links.previous[i] >= log.starts[slot]:
                links.closing[links.previous[i]] = False
    return links


class Candidates(NamedTuple):
    """(envs, contents) arrays."""

    content: IntArray
    """The content in each row, or -1."""
    score: FloatArray
    """Room to work in: the row's slow average over all cells, or infinity if a cell holds it."""
    recent: BoolArray
    """Room to work in: whether the row was requested in the last slot."""


def new_candidates(num_envs: int, rows: int) -> Candidates:
    shape = (num_envs, rows)
    return Candidates(np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape, bool))


@kernel
def _grow(caches: Caches, env: int, row: int, size: float) -> None:
    """A content has turned out larger, so what caches have of it is a smaller share."""
    share, caches.sizes[env, row] = caches.sizes[env, row] / size, size
    for cell in range(caches.placement.shape[1]):
        caches.placement[env, cell, row] *= share
        caches.crossed[env, cell, row] *= share


@kernel
def read_requests(log: Log, slot: int, contents: IntArray, world: World, env: int) -> None:
    """Take one slot's requests from the log, and find the row of each."""
    start, requests, sizes = log.starts[slot], world.requests, world.caches.sizes[env]
    requests.total[env], requests.phase[env] = log.starts[slot + 1] - start, log.phase[slot]
    for i in range(requests.total[env]):
        content, row = log.content[start + i], 0
        for other in range(len(contents)):
            row += (other + 1) * (contents[other] == content)
        user = stand_in(world.network.in_reach[env], log.user[start + i])
        requests.user[env, i], requests.row[env, i] = user, row - 1
        size = requests.size[env, i] = log.size[start + i]
        if row and size > sizes[row - 1]:
            _grow(world.caches, env, row - 1, size)


@kernel
def _past_score(links: Links, request: int, rate: float) -> float:
    """The slow average, over all cells, of the content of a request that closes its slot."""
    now, score, weight = links.slot[request], 0.0, 1.0
    while request >= 0 and weight > FADED:
        weight = (1 - rate) ** (now - links.slot[request])
        score += rate * weight
        request = links.previous[request]
    return score


@kernel
def _recall(log: Log, links: Links, request: int, world: World, env: int, row: int) -> None:
    """Give a row the counts that it would have had if the content had always been in it."""
    caches, tallies, in_reach = world.caches, world.tallies, world.network.in_reach[env]
    for cell in range(tallies.last.shape[1]):
        tallies.last[env, cell, row] = caches.crossed[env, cell, row] = 0
        tallies.fast[env, cell, row] = tallies.slow[env, cell, row] = 0
    caches.sizes[env, row] = log.size[request]
    now, fast, slow = links.slot[request], 1.0, 1.0
    while request >= 0 and max(fast, slow) > FADED:
        age, cell = now - links.slot[request], in_reach[stand_in(in_reach, log.user[request]), 0]
        fast, slow = (1 - tallies.fast_rate) ** age, (1 - tallies.slow_rate) ** age
        tallies.fast[env, cell, row] += tallies.fast_rate * fast
        tallies.slow[env, cell, row] += tallies.slow_rate * slow
        if age == 0:
            tallies.last[env, cell, row] += 1
            caches.crossed[env, cell, row] = 1
        request = links.previous[request]


@kernel
def _score_rows(candidates: Candidates, caches: Caches, tallies: Tallies, env: int) -> int:
    """Fill in `score` and `recent`, and count the rows that no cell holds."""
    score, recent = candidates.score[env], candidates.recent[env]
    clear(score)
    clear(recent)
    for cell in range(tallies.last.shape[1]):
        for row in range(len(score)):
            held = caches.placement[env, cell, row] > 0
            score[row] += np.inf if held else tallies.slow[env, cell, row]
            recent[row] |= tallies.last[env, cell, row] > 0
    unheld = 0
    for row in range(len(score)):
        unheld += score[row] < np.inf
    return unheld


@kernel
def _weakest(score: FloatArray, recent: BoolArray, spare_recent: bool, below: float) -> int:
    """The row with the lowest score under `below`, or -1."""
    weakest = -1
    for row in range(len(score)):
        if score[row] < below and not (spare_recent and recent[row]):
            weakest, below = row, score[row]
    return weakest


@kernel
def roll(log: Log, links: Links, slot: int, candidates: Candidates, world: World, env: int) -> None:
    """Give rows to contents that were just requested without one.

    A row that a cell holds is never taken. Up to half of the others go to the newcomers as of
    right, the weakest first, so that a reactive cache can keep what it has just seen. Any further
    newcomer must beat the slow average of the row that it takes.
    """
    caches, requests, tallies = world.caches, world.requests, world.tallies
    score, recent, replaced = candidates.score[env], candidates.recent[env], caches.replaced[env]
    as_of_right = (_score_rows(candidates, caches, tallies, env) + 1) // 2
    clear(replaced)
    for i in range(requests.total[env] - 1, -1, -1):
        request = log.starts[slot] + i
        if requests.row[env, i] >= 0 or not links.closing[request]:
            continue
        own = _past_score(links, request, tallies.slow_rate)
        row = _weakest(score, recent, True, np.inf) if as_of_right > 0 else -1
        as_of_right -= 1
        if row < 0:
            row = _weakest(score, recent, False, own)
        if row >= 0:
            candidates.content[env, row] = log.content[request]
            score[row], recent[row], replaced[row] = own, True, 1
            _recall(log, links, request, world, env, row)

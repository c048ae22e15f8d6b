"""Whole contents: the cells take turns, and each holds the contents of highest learned value."""

import math

import numpy as np

from baselines.links import links_by_cell
from cache_envs.arrays import FloatArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import clear, compiled, kernel
from cache_envs.models.small_cell.cost.placing import fetch_whole
from zoo.networks.generalist.reach import Reach, add_product, add_scaled, gather, open_to

F = np.float32
HEARD = 4
"""A pair's inputs in its turn: what `describe` writes, and the fraction that is held."""
QUIET = 0.01
"""Added to a message before its logarithm is taken."""
LOGIT_LIMIT = 12.0
TURNS = 3


@compiled
def _bar(open_: FloatArray, room: float) -> np.float32:
    """The logarithm of the weakest of the strongest messages, as many as the cell has room for."""
    rank = len(open_) - min(math.ceil(room), len(open_))
    return log(np.partition(open_, rank)[rank] + F(QUIET))


@compiled
def find_bars(open_: FloatArray, rooms: FloatArray) -> FloatArray:
    """(envs, cells) `_bar` of each deciding cell."""
    bars = np.zeros(open_.shape[:2], F)
    for env, cell in np.ndindex(rooms.shape):
        bars[env, cell] = _bar(open_[env, cell], rooms[env, cell])
    return bars


@compiled
def describe(open_: FloatArray, all_: FloatArray, room: float, out: FloatArray) -> None:
    """One cell's (3, contents) inputs, from what it hears with and without the other caches."""
    bar = _bar(open_, room)
    for j in range(len(open_)):
        out[0, j], out[2, j] = log(open_[j] + F(QUIET)), log(all_[j] + F(QUIET))
    for j in range(len(open_)):
        out[1, j] = min(max(out[0, j] - bar, F(-4)), F(4))


@kernel
def _judge(
    inner: FloatArray, outer: FloatArray, known: FloatArray, heard: FloatArray, out: FloatArray
) -> None:
    """As `Network.judge`, for one cell. `out` is (3, contents), and the last row is to work in."""
    clear(out)
    hidden = out[2]
    for unit in range(len(inner)):
        for j in range(len(hidden)):
            hidden[j] = known[unit, j]
        for k in range(HEARD):
            add_scaled(inner[unit, k], heard[k], hidden)
        for j in range(len(hidden)):
            hidden[j] = max(hidden[j], F(0))
        add_scaled(outer[0, unit], hidden, out[0])
        add_scaled(outer[1, unit], hidden, out[1])
    for k in range(HEARD):
        add_scaled(outer[0, len(inner) + k], heard[k], out[0])
        add_scaled(outer[1, len(inner) + k], heard[k], out[1])


@compiled
def take_turns(
    reach: Reach,
    demand: FloatArray,
    known: FloatArray,
    inner: FloatArray,
    outer: FloatArray,
    stakes: FloatArray,
    limits: FloatArray,
) -> FloatArray:
    """The (envs, cells, contents) placement.

    Args:
        known: (envs, units, cells, contents) the encoder's part of the judge's hidden units.
        stakes: (envs, cells) the most that having a content at hand in the next slot can be worth.
        limits: (envs,) the most that a cell can fetch.
    """
    placement, size = reach.held.copy(), demand.shape[2]
    alone = gather(reach, np.zeros_like(placement), demand, False)
    work, heard, judged = np.empty((2, size), F), np.empty((HEARD, size), F), np.empty((3, size), F)
    open_, wishes, listed = np.empty(size, F), np.empty(size, F), np.empty(size, F)
    for env in range(len(placement)):
        caches, held, at_hand = reach.caches[env], reach.held[env], reach.at_hand[env]
        starts, links = links_by_cell(caches, len(held))
        due = np.ones(len(held), np.bool_)
        for turn in range(TURNS * reach.rooms.shape[1]):
            cell = turn % reach.rooms.shape[1]
            if not due[cell]:
                continue
            room, audience = reach.rooms[env, cell], links[starts[cell] : starts[cell + 1]]
            clear(open_)
            for user, place in audience:
                open_to(caches[user], reach.steps[env, user], place, placement[env], work)
                add_product(work[0], demand[env, reach.homes[env, user]], open_)
            describe(open_, alone[env, cell], room, heard)
            heard[3] = held[cell]
            _judge(inner, outer, known[env, :, cell].copy(), heard, judged)
            for j in range(size):
                now = math.exp(min(judged[0, j], F(LOGIT_LIMIT)))
                later = stakes[env, cell] / (1 + math.exp(-judged[1, j]))
                net = (
                    now
                    + later
                    - reach.storage[env]
                    - reach.fetch[env, cell] * (1 - at_hand[cell, j])
                )
                wishes[j] = net / (abs(net) + reach.audience[env, cell])
            chosen, free = held[cell].copy(), at_hand[cell] - held[cell]
            fetch_whole(chosen, wishes, listed, free, reach.sizes[env], float(room), limits[env])
            if (chosen != placement[env, cell]).any():
                placement[env, cell] = chosen
                for user in audience[:, 0]:
                    for other in caches[user]:
                        due[max(other, 0)] |= other >= 0
            due[cell] = False
    return placement

"""Whole contents: the cells take turns, and each holds the contents of highest learned value."""

import numpy as np

from baselines.links import links_by_cell
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import clear, compiled, kernel, with_fixed_types
from cache_envs.models.small_cell.cost.placing import fetch_whole
from zoo.networks.generalist.critic import CRITIC_INPUTS, describe, value_cell, worth
from zoo.networks.generalist.reach import Reach, gather, open_to
from zoo.networks.vectors import add_product

F = np.float32
TURNS = 3
"""The most for each cell. It passes if no cache near it has changed."""


@kernel
def _wish(reach: Reach, env: int, cell: int, stake: np.float32, valued: FloatArray) -> None:
    """Into `valued[0]`, an action in the order of the values net of storage and fetching."""
    now, later, at_hand = valued[0], valued[1], reach.at_hand[env, cell]
    storage, fetch, usual = reach.storage[env], reach.fetch[env, cell], reach.audience[env, cell]
    for j in range(len(now)):
        net = worth(now[j], later[j], stake) - storage - fetch * (F(1) - at_hand[j])
        now[j] = net / (abs(net) + usual)


@with_fixed_types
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
        known: (envs, cells, units, contents) the encoder's part of the critic's hidden units.
        stakes: (envs, cells) the most that having a content at hand in the next slot can be worth.
        limits: (envs,) the most that a cell can fetch.
    """
    placement, size = reach.held.copy(), demand.shape[2]
    none = np.zeros(placement.shape, F)
    alone = gather(reach, none, none, demand, False)
    work, features, valued = (
        np.empty((2, size), F),
        np.empty((CRITIC_INPUTS, size), F),
        np.empty((2, size), F),
    )
    open_, hidden, listed = np.empty(size, F), np.empty((len(inner), size), F), np.empty(size, F)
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
                open_to(
                    caches[user], reach.steps[env, user], place, none[0, 0], placement[env], work
                )
                add_product(work[0], demand[env, reach.homes[env, user]], open_)
            describe(open_, alone[env, cell], held[cell], room, features)
            value_cell(inner, outer, known[env, cell], features, hidden, valued)
            _wish(reach, env, cell, stakes[env, cell], valued)
            chosen, free = held[cell].copy(), at_hand[cell] - held[cell]
            fetch_whole(chosen, valued[0], listed, free, reach.sizes[env], float(room), limits[env])
            if (chosen != placement[env, cell]).any():
                placement[env, cell] = chosen
                for user in audience[:, 0]:
                    for other in caches[user]:
                        due[max(other, 0)] |= other >= 0
            due[cell] = False
    return placement

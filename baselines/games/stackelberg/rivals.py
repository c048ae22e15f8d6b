"""The schemes that Zhuang and Zhou compare with. Each gives a (caches, contents) placement.

The paper names the two greedy ones without describing them, so these are our forms of them.
"""

import numpy as np

from baselines.games.stackelberg.game import TIE, count_slots, to_placement, to_shelves, worths
from baselines.games.stackelberg.instance import as_game, merge_users, network_key
from baselines.games.stackelberg.leader import refill_cache
from baselines.links import links_by_cell
from cache_envs.arrays import BoolArray
from cache_envs.compiled.rng import derive, generator
from cache_envs.models.multi_cell.network import Network
from cache_envs.models.multi_cell.service import place

PASSES_A_SLOT = 10
"""Selfish swaps need not settle, so they stop after this many passes for each slot of a cache."""


def random_caching(network: Network, draw: int = 0) -> BoolArray:
    """Every cache is filled uniformly at random. Each `draw` gives another placement."""
    lots = 1 - generator(derive(network_key(network), draw)).random(network.popularity.shape)
    return place(lots, network.config.capacities)


def depth_first_greedy(network: Network) -> BoolArray:
    """Cell by cell, leaves before their macro, each cache takes what saves the most delay."""
    config, game = network.config, as_game(network)
    shelves = np.full((config.num_caches, count_slots(game)), -1, np.int64)
    for cache in np.arange(config.num_caches).reshape(config.num_cells, -1)[:, ::-1].flat:
        refill_cache(game, shelves, int(cache), 0.0)
    return to_placement(shelves, config.num_contents)


def local_greedy_swapping(network: Network) -> BoolArray:
    """From a random start, caches in turn trade their worst content for the best that they lack.

    A cache counts only the delay of the users in its own range.
    """
    config, game = network.config, as_game(network)
    covered = network.coverage.T[merge_users(network)[0]]
    own = np.where(np.take_along_axis(covered, game.sources, axis=1), game.sources, -1)
    starts, served = links_by_cell(own, config.num_caches)
    local = game._replace(starts=starts, served=served)
    shelves = to_shelves(random_caching(network), count_slots(game))
    for _ in range(PASSES_A_SLOT * shelves.shape[1]):
        before = shelves.copy()
        for cache, room in enumerate(config.capacities):
            worth, held = worths(local, shelves, cache, 0.0), shelves[cache, :room]
            worst = worth[held].argmin()
            to_beat = worth[held[worst]] + TIE
            worth[held] = 0
            if worth.max() > to_beat:
                held[worst] = worth.argmax()
        if np.array_equal(shelves, before):
            break
    return to_placement(shelves, config.num_contents)

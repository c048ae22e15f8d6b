"""A network of `MultiCellCaching-v0` as the solver's game."""

import zlib
from itertools import combinations, pairwise

import numpy as np

from baselines.games.stackelberg.game import Game, make_game
from baselines.games.stackelberg.leader import Frogs
from baselines.games.stackelberg.solver import Outcome, alternate
from cache_envs.arrays import IntArray
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import Network

AS_PRINTED = {"refill": False, "swap_partners": "chain"}
"""The settings under which the solver is the paper's SMSA and no more."""


def swap_pairs(config: MultiCellConfig) -> IntArray:
    """(pairs, 2) caches that may swap, from the far end of each cell's chain up to its macro."""
    stations = config.small_per_cell + 1
    chain = range(stations - 1, -1, -1)
    pairs = list(combinations(chain, 2) if config.swap_partners == "cell" else pairwise(chain))
    by_cell: IntArray = stations * np.arange(config.num_cells)[:, None, None] + np.array(pairs)
    return by_cell.reshape(-1, 2)


def merge_users(network: Network) -> tuple[IntArray, IntArray]:
    """One user for each set of stations in range, and how many share it. They are all alike."""
    _, first, counts = np.unique(network.coverage.T, axis=0, return_index=True, return_counts=True)
    return first, counts


def as_game(network: Network) -> Game:
    config, (users, counts) = network.config, merge_users(network)
    return make_game(
        demand=network.demand()[users] * counts[:, None],
        sources=np.tile(np.arange(config.num_caches), (len(users), 1)),
        delays=network.delays_ms()[users],
        origin=np.full(len(users), config.miss_ms),
        sizes=np.ones(config.num_contents),
        capacities=config.capacities.astype(np.float64),
        pairs=swap_pairs(config),
        load_weight=config.load_weight,
    )


def network_key(network: Network) -> int:
    """Chance that follows from the network, so that `solve` and the policy find one placement."""
    return zlib.crc32(network.popularity.tobytes() + network.coverage.tobytes())


def play(network: Network) -> Outcome:
    """Run the solver with the network's own settings."""
    config, popularity = network.config, network.popularity.astype(np.float64)
    frogs = Frogs(config.subgroups, config.subgroup_size, config.leapers, config.generations)
    appeal = (popularity / popularity.max()) ** config.frog_bias
    key = network_key(network)
    return alternate(as_game(network), appeal, frogs, key, config.max_rounds, config.refill)


def play_as_printed(network: Network) -> Outcome:
    return play(Network(network.config.replace(**AS_PRINTED), network.popularity, network.coverage))

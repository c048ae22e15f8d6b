"""One slot's game as plain arrays. docs/games/nash.md gives its cost in a formula."""

from typing import NamedTuple

import numpy as np

from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import Prices


class Game(NamedTuple):
    """A cell pays for its own users' requests, and for what it stores and fetches.

    Prices are for a unit of size.
    """

    demand: FloatArray
    """(cells, contents) requests a slot by each cell's own users."""
    homes: IntArray
    """(users,) each user's own cell."""
    share: FloatArray
    """(users,) its share of that cell's demand."""
    sources: IntArray
    """(users, sources) the caches that can serve it, cheapest first, then -1."""
    link_prices: FloatArray
    """(users, sources) the price of a piece from each of them, at most that of a miss."""
    miss_prices: FloatArray
    """(users,)"""
    sizes: FloatArray
    """(contents,)"""
    capacities: FloatArray
    """(cells,)"""
    at_hand: FloatArray
    """(cells, contents) the fraction that needs no fetch."""
    storage: float
    fetching: float
    coded: bool


def stage_game(scene: Scene, prices: Prices, patience: float, coded: bool) -> Game:
    """Congestion is priced at its present level, and a fetch is spread over `patience` slots."""
    cache, cost, homes, _ = list_offers(scene, prices)
    return Game(
        demand=scene.demand,
        homes=homes,
        share=scene.share,
        sources=cache[:, :-1].copy(),
        link_prices=np.minimum(cost[:, :-1], cost[:, -1:]),
        miss_prices=cost[:, -1].copy(),
        sizes=scene.sizes,
        capacities=scene.capacities,
        at_hand=scene.at_hand,
        storage=prices.storage,
        fetching=prices.backhaul / patience,
        coded=coded,
    )

"""One slot's game as plain arrays. docs/games/nash.md gives its cost in a formula."""

from typing import NamedTuple

import numpy as np

from baselines.small_cell.marginal import miss_prices
from baselines.small_cell.planning import Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.prices import Prices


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
    """(users, links) the cells in its reach, cheapest first, then -1."""
    link_prices: FloatArray
    """(users, links) the price of a piece from each of them, at most that of a miss."""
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
    homes, order = scene.links[:, 0].copy(), scene.airtime.argsort(axis=1, kind="stable")
    users = np.arange(len(homes))[:, None]
    miss = miss_prices(scene, prices)[homes] + prices.delay * scene.airtime[:, 0]
    return Game(
        demand=scene.demand,
        homes=homes,
        share=scene.share,
        sources=scene.links[users, order],
        link_prices=np.minimum(prices.delay * scene.airtime[users, order], miss[:, None]),
        miss_prices=miss,
        sizes=scene.sizes,
        capacities=scene.capacities,
        at_hand=scene.at_hand,
        storage=prices.storage,
        fetching=prices.backhaul / patience,
        coded=coded,
    )

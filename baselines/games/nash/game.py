"""One slot's game as plain arrays. docs/explanations/games.md gives its cost in a formula."""

from typing import NamedTuple

import numpy as np

from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import Scene, fetch_share
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import Prices, fetch_price


class Game(NamedTuple):
    """A cell pays for its own users' requests, and for what it stores and fetches.

    Prices are for a unit of size.
    """

    demand: FloatArray
    """(cells, contents) requests per slot by each cell's own users."""
    homes: IntArray
    """(users,) each user's own cell."""
    share: FloatArray
    """(users,) its share of that cell's demand."""
    sources: IntArray
    """(users, sources) the caches that can serve it, in the order in which they do. -1 is none."""
    link_prices: FloatArray
    """(users, sources) the price of a piece from each of them, at most that of any later one."""
    miss_prices: FloatArray
    """(users,)"""
    sizes: FloatArray
    """(contents,)"""
    capacities: FloatArray
    """(cells,)"""
    at_hand: FloatArray
    """(cells, contents) the fraction that needs no fetch."""
    storage: float
    fetching: FloatArray
    """(contents,)"""
    coded: bool
    fixed: int = 0
    """The last caches, which are no players: a macro cache has no users of its own."""


def stage_game(scene: Scene, prices: Prices, patience: float, coded: bool) -> Game:
    """Congestion is priced at its present level, and a fetch is spread over `patience` slots.

    No source is priced above a later one, which keeps each cell's problem convex.
    """
    cache, cost, homes, _ = list_offers(scene, prices)
    cost = np.minimum.accumulate(np.where(cache == -1, np.inf, cost)[:, ::-1], axis=1)[:, ::-1]
    return Game(
        demand=scene.demand,
        homes=homes,
        share=scene.share,
        sources=cache[:, :-1].copy(),
        link_prices=cost[:, :-1].copy(),
        miss_prices=cost[:, -1].copy(),
        sizes=scene.sizes,
        capacities=scene.capacities,
        at_hand=scene.at_hand,
        storage=prices.storage,
        fetching=fetch_price(prices) * fetch_share(scene, patience),
        coded=coded,
        fixed=scene.fixed,
    )

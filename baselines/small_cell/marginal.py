"""The expected cost of serving the estimated demand, as planners reckon it."""

from typing import NamedTuple

import numpy as np

from baselines.small_cell.scene import Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.models.small_cell.cost.prices import Prices, air_price, stretched
from cache_envs.models.small_cell.cost.sources import Sources, list_sources


class Offers(NamedTuple):
    """Each user's `Sources`, with what a unit of size costs from each. The origin is last."""

    cache: IntArray
    """(users, sources)"""
    cost: FloatArray
    """(users, sources)"""
    homes: IntArray
    """(users,)"""
    share: FloatArray
    """(users,) as in `Scene`."""


def sources_of(scene: Scene, prices: Prices) -> Sources:
    return list_sources(scene.links, scene.airtime, prices, scene.tiers)


@kernel
def _add_loads(scene: Scene, cache: IntArray, missing: FloatArray, loads: FloatArray) -> None:
    """Add the (cells, sources) mean contents that each cell's users get under the placement."""
    for user in range(len(cache)):
        home = scene.links[user, 0]
        for j in range(len(missing)):
            missing[j] = 1
        for k in range(cache.shape[1]):
            cell, last, sent = cache[user, k], k == cache.shape[1] - 1, 0.0
            for j in range(len(missing) if cell >= 0 or last else 0):
                piece = missing[j] if last else min(missing[j], scene.placement[cell, j])
                sent += piece * scene.demand[home, j] * scene.sizes[j]
                missing[j] -= piece
            loads[home, k] += scene.share[user] * sent


@compiled
def wire_costs(scene: Scene, sources: Sources, prices: Prices) -> FloatArray:
    """(cells, sources) cost of one more mean content on each wire, at its present expected load."""
    costs = np.zeros((len(scene.capacities), len(sources.wire)))
    _add_loads(scene, sources.cache, np.empty(len(scene.sizes)), costs)
    for cell in range(len(costs)):
        for k, seconds in enumerate(sources.wire):
            busy = (1 + 2 * costs[cell, k]) * seconds
            costs[cell, k] = sources.price[k] + prices.delay * stretched(prices, seconds, busy)
    return costs


@compiled
def list_offers(scene: Scene, prices: Prices, miss: float | None = None) -> Offers:
    """Wires are priced by `wire_costs`, or the origin's at `miss`, and the radio as if idle."""
    sources = list_sources(scene.links, scene.airtime, prices, scene.tiers)
    wires, homes = wire_costs(scene, sources, prices), sources.radio[:, -1].copy()
    if miss is not None:
        wires[:, -1] = miss
    cost = np.empty(sources.airtime.shape)
    for user, home in enumerate(homes):
        for k in range(len(sources.wire)):
            cost[user, k] = wires[home, k] + air_price(prices) * sources.airtime[user, k]
    return Offers(sources.cache, cost, homes, scene.share)


@kernel
def add_gain(
    offers: Offers,
    demand: FloatArray,
    placement: FloatArray,
    user: int,
    cell: int,
    missing: FloatArray,
    gain: FloatArray,
) -> None:
    """Add what one user would save a slot, per unit of size, if `cell` held a content whole.

    The cell then serves all that earlier sources leave, in place of the later ones.

    Args:
        demand: (cells, contents) like `placement`.
        missing: (contents,) room to work in.
        gain: (contents,) added to.
    """
    asked, costs, own = demand[offers.homes[user]], offers.cost[user], -1.0
    for j in range(len(gain)):
        missing[j] = 1
    for k in range(len(costs) - 1):
        other = offers.cache[user, k]
        if other == cell:
            own = costs[k]
        elif other >= 0:
            saving = offers.share[user] * (costs[k] - own) if own >= 0 else 0.0
            for j in range(len(gain)):
                piece = min(missing[j], placement[other, j])
                gain[j] += asked[j] * piece * saving
                missing[j] -= piece
    saving = offers.share[user] * (costs[-1] - own)
    for j in range(len(gain)):
        gain[j] += asked[j] * missing[j] * saving

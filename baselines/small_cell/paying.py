"""Keeping to the part of a plan that pays for its storage and its fetches."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from baselines.small_cell.estimate import Seen, less_noise
from baselines.small_cell.marginal import Offers, list_offers
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, slowed

if TYPE_CHECKING:
    from baselines.small_cell.planning import PlanKnobs, Scene

PAYBACK_SLOTS = 4.0
"""Plans within which a fetch must pay for itself, unless a policy's `patience` is longer."""
STORAGE_LOSS, FETCH_LOSS = 0.1, 0.5
"""The shares of its expected saving that a plan may lose on storage and on fetches."""


@compiled
def earnings(offers: Offers, demand: FloatArray, placement: FloatArray) -> FloatArray:
    """(cells, contents) what each holding saves a slot against a miss, for a unit of size.

    A piece counts for the cache that serves it, so these add up to the saving over empty caches.
    """
    earned, missing = np.zeros(placement.shape), np.empty(placement.shape[1])
    for user in range(len(offers.cache)):
        asked, costs = demand[offers.homes[user]], offers.cost[user]
        missing[:] = 1
        for k in range(len(costs) - 1):
            cell, saving = offers.cache[user, k], offers.share[user] * (costs[-1] - costs[k])
            for j in range(len(missing) if cell >= 0 else 0):
                piece = min(missing[j], placement[cell, j])
                earned[cell, j] += asked[j] * piece * saving
                missing[j] -= piece
    return earned


def what_pays(
    wanted: FloatArray,
    scene: Scene,
    seen: Seen,
    prices: Prices,
    config: SmallCellConfig,
    knobs: PlanKnobs,
) -> FloatArray:
    """The (cells, contents) `wanted`, less the holdings and fetches that cost more than they save.

    Small losses are let through, since a plan may have reasons that one slot does not show, such
    as users who will return. For that reason too, a quiet hour counts as an average one.

    Args:
        seen: one observation's parts.
        prices: those of the coming slot.
    """
    (_, load, slowness), phase = clock(config), round(float(seen.get("phase", 0)))
    demand = less_noise(scene.demand, seen, config, knobs) / min(load[phase], 1)
    usual = slowed(prices, max(np.mean(load * slowness) / slowness[phase], 1))
    offers = list_offers(scene._replace(placement=wanted, demand=demand), usual)
    earned = earnings(offers, demand, wanted)
    saving, net = np.sum(earned @ scene.sizes), earned - prices.storage * wanted
    if np.sum(np.maximum(-net, 0) @ scene.sizes) > STORAGE_LOSS * saving:
        wanted = wanted * (net >= 0)
    slots = max(getattr(knobs, "patience", 0), PAYBACK_SLOTS * knobs.interval)
    unpaid = net * np.minimum(slots, scene.life) < prices.backhaul * wanted
    fetched = np.maximum(wanted - scene.at_hand, 0) * unpaid
    if prices.backhaul * np.sum(fetched @ scene.sizes) > FETCH_LOSS * saving:
        return np.asarray(wanted - fetched if config.coded else wanted * (fetched < 1e-3))
    return wanted

"""Keeping to the part of a plan that pays for its storage and its fetches."""

from typing import Any

import numpy as np

from baselines.small_cell.marginal import Offers, list_offers
from baselines.small_cell.scene import Scene
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, fetch_price, slowed

PAYBACK_SLOTS = 4.0
"""Plans within which a fetch must pay for itself, unless a policy's `patience` is longer."""
EXPLORING_SLOTS = 10.0
"""The same with hidden misses, where a fetch also shows how popular its content is."""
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


@compiled
def _drop_losses(
    scene: Scene, usual: Prices, prices: Prices, payback: float, coded: bool
) -> FloatArray:
    """The scene's placement is the plan, and its savings are reckoned at the `usual` prices."""
    wanted, (cells, contents) = scene.placement, scene.placement.shape
    earned = earnings(list_offers(scene, usual, None), scene.demand, wanted)
    idle, unpaid = np.zeros(wanted.shape, np.bool_), np.zeros(wanted.shape)
    saving = on_storage = on_fetches = 0.0
    for cell in range(cells):
        for j in range(contents):
            held, size = wanted[cell, j], scene.sizes[j]
            net = earned[cell, j] - prices.storage * held
            idle[cell, j] = net < 0
            if net * min(payback, scene.life[j]) < fetch_price(prices) * held:
                unpaid[cell, j] = max(held - scene.at_hand[cell, j], 0)
            saving += size * earned[cell, j]
            on_storage += size * max(-net, 0)
            on_fetches += size * fetch_price(prices) * unpaid[cell, j]
    if on_storage <= STORAGE_LOSS * saving and on_fetches <= FETCH_LOSS * saving:
        return wanted
    kept = wanted.copy()
    for cell, j in np.ndindex(cells, contents):
        if idle[cell, j] and on_storage > STORAGE_LOSS * saving:
            kept[cell, j] = 0
        elif unpaid[cell, j] > 1e-3 and on_fetches > FETCH_LOSS * saving:
            kept[cell, j] = scene.at_hand[cell, j] if coded else 0
    return kept


def what_pays(
    wanted: FloatArray,
    scene: Scene,
    prices: Prices,
    phase: float,
    config: SmallCellConfig,
    knobs: Any,
) -> FloatArray:
    """The (cells, contents) `wanted`, less the holdings and fetches that cost more than they save.

    Small losses are let through, since a plan may have reasons that one slot does not show, such
    as users who will return. For that reason too, a quiet hour counts as an average one.

    Args:
        scene: with its `trusted` demand.
        prices: those of the coming slot, which has this `phase` in the day.
        knobs: the policy's, for their `interval` and any `patience`.
    """
    usual, demand = prices, scene.trusted
    if config.day_slots > 1:
        (_, load, slowness), now = clock(config), round(float(phase))
        usual = slowed(prices, max(np.mean(load * slowness) / slowness[now], 1.0))
        demand = demand / min(load[now], 1)
    planned = scene._replace(placement=wanted, demand=demand)
    plans = PAYBACK_SLOTS if config.observe_misses else EXPLORING_SLOTS
    payback = max(vars(knobs).get("patience", 0), plans * knobs.interval)
    return _drop_losses(planned, usual, prices, payback, config.coded)

"""The caches in each user's reach, and what the user pays for what they lack."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import Prices, air_price, fetch_price


class Reach(NamedTuple):
    """Money is for a mean content, and in each network's own `unit`."""

    caches: IntArray
    """(envs, users, links) each user's caches in the order in which they serve, and then -1."""
    steps: FloatArray
    """(envs, users, links) what a user pays more for what the caches up to this one all lack."""
    homes: IntArray
    """(envs, users)"""
    audience: FloatArray
    """(envs, cells) users in reach, 1 or more."""
    fetch_price: FloatArray
    """(envs, cells)"""
    unit: FloatArray
    """(envs, 1) what a mean user pays for missing a content that is only just worth holding."""


def sum_by_cell(cells: IntArray, count: int, values: Any = 1.0) -> FloatArray:
    """(envs, count) the sum of the `values` at each of the (envs, ...) `cells`, leaving out -1."""
    places = cells.reshape(len(cells), -1) + count * np.arange(len(cells))[:, None]
    sums = np.bincount(places.ravel().clip(0), (values * (cells >= 0)).ravel(), count * len(cells))
    return np.asarray(sums, float).reshape(-1, count)


def _marginal(prices: Prices, seconds: Any, price: Any, load: Any) -> Any:
    """One more mean content on a wire, with what it adds to the delay of the others."""
    return prices.transfer(seconds, price, (1 + 2 * load) * seconds)


def find_reach(
    links: IntArray,
    airtime: FloatArray,
    requests: FloatArray,
    held: FloatArray,
    traffic: FloatArray,
    tiers: FloatArray,
    prices: Prices,
    share: FloatArray,
) -> Reach:
    """Sort each user's sources by their cost, on idle radios.

    Args:
        links, airtime: (envs, users, links) as observed, and in seconds for a mean content.
        requests: (envs, cells) per slot, of each user who lives there.
        held, traffic: (envs, cells, contents) the placement, and what was lately asked per slot.
        tiers: as `wire_tiers` gives them.
        prices: those that change over the day are (envs, 1).
        share: (envs,) of the requests, for a content that is only just worth holding.
    """
    env, cells = np.arange(len(links))[:, None], held.shape[1]
    present, homes = links[..., 0] >= 0, links[..., 0].clip(0)
    links = np.where(present[..., None], links, -1)
    held_or_none = np.concatenate([held, np.zeros_like(held[:, :1])], axis=1)
    covered = sum(held_or_none[env, each] for each in np.moveaxis(links, 2, 0))
    uncovered = np.maximum(np.float32(1) - covered, 0)
    missed = sum_by_cell(links[..., 0], cells, np.vecdot(traffic[env, homes], uncovered))
    load = missed / sum_by_cell(links[..., 0], cells).clip(1)

    costs, radios = air_price(prices) * airtime, links.shape[2] - tiers.shape[1]
    costs[..., radios:] = costs[..., :1] + _marginal(prices, tiers[0], tiers[1], 0)
    backhaul = _marginal(prices, prices.crossing_seconds, prices.backhaul, load)
    origin = costs[..., 0] + backhaul[env, homes]
    costs[links < 0] = np.inf
    # Radio links serve cheapest first, and then the wires in their own order.
    wired = np.arange(links.shape[2]) >= radios
    order = np.lexsort((np.where(wired, 0, costs), (links < 0) * 2 + wired))
    caches, costs = np.take_along_axis(links, order, 2), np.take_along_axis(costs, order, 2)
    sources = np.concatenate([costs, origin[..., None]], axis=2)
    cheapest_left = np.minimum.accumulate(sources[..., ::-1], axis=2)[..., ::-1]
    steps = (share[:, None] * requests[env, homes])[..., None] * np.diff(cheapest_left)

    paid = steps.sum(axis=(1, 2)) / present.sum(axis=1).clip(1)
    unit = np.where(paid > 0, paid, 1)[:, None]
    slowing = prices.delay * prices.crossing_seconds**2 / prices.slot_seconds
    fetching = (fetch_price(prices) + slowing * load) / unit
    audience = sum_by_cell(links, cells).clip(1)
    return Reach(caches, steps / unit[..., None], homes, audience, fetching, unit)

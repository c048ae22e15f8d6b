"""The graph on which messages pass: users, the caches in their reach, and each source's cost."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, inlined, kernel
from cache_envs.models.small_cell.cost.prices import Prices
from zoo.networks.vectors import add_product

F = np.float32


class Reach(NamedTuple):
    """A batch of networks. Money is in each one's own unit, and is for a unit of size."""

    caches: IntArray
    """(envs, users, links) each user's caches in the order in which they serve, and then -1."""
    steps: FloatArray
    """(envs, users, links) what a user pays more for what the caches up to this one all lack."""
    homes: IntArray
    """(envs, users)"""
    audience: FloatArray
    """(envs, cells) users in reach, 1 or more."""
    fetch: FloatArray
    """(envs, cells) the price of a fetch."""
    storage: FloatArray
    """(envs,)"""
    held: FloatArray
    """(envs, cells, contents)"""
    at_hand: FloatArray
    """(envs, cells, contents) the fraction that can be held without a fetch."""
    sizes: FloatArray
    """(envs, contents)"""
    rooms: FloatArray
    """(envs, deciding cells)"""


@inlined
def _marginal(prices: Prices, seconds: float, price: float, load: float) -> float:
    """One more mean content on a wire, with what it adds to the delay of the others."""
    return price + prices.delay * seconds * (1 + (1 + 2 * load) * seconds / prices.slot_seconds)


@compiled
def link_up(
    reach: Reach,
    env: int,
    links: IntArray,
    airtime: FloatArray,
    asked: FloatArray,
    recent: FloatArray,
    tiers: FloatArray,
    prices: Prices,
    share: float,
) -> float:
    """Fill in one network's graph and prices, and return its unit of money.

    Args:
        links, airtime: (users, links) as in the observation, and in seconds for a mean content.
        asked: (users,) requests per slot.
        recent: (cells, contents) recent requests per slot, which give the backhaul's load.
        tiers: as `wire_tiers` gives them.
        share: of the requests. The unit is what a mean user pays for missing so many.
    """
    caches, steps, held, sizes = (
        reach.caches[env],
        reach.steps[env],
        reach.held[env],
        reach.sizes[env],
    )
    (users, most), cells = links.shape, len(held)
    radios, costs, covered = most - tiers.shape[1], np.empty(most + 1), np.empty(len(sizes), F)
    missed, residents = np.zeros(cells), np.zeros(cells)
    caches[:], steps[:], reach.audience[env] = -1, 0, 0
    for user in range(users):
        home = reach.homes[env, user] = max(links[user, 0], 0)
        clear(covered)
        for cell in links[user]:
            for j in range(len(sizes) if cell >= 0 else 0):
                covered[j] += held[cell, j]
        missed[home] += _missed(recent[home], sizes, covered) * (links[user, 0] >= 0)
        residents[home] += links[user, 0] >= 0
    missed /= np.maximum(residents, 1)
    crossing, paid, there = prices.crossing_seconds, 0.0, 0
    for user in range(users):
        if links[user, 0] < 0:
            continue
        count, own = 0, prices.delay * airtime[user, 0]
        for k in range(most):
            if links[user, k] < 0:
                continue
            at, cost = count, prices.delay * airtime[user, k]
            if k >= radios:
                cost = own + _marginal(prices, tiers[0, k - radios], tiers[1, k - radios], 0.0)
            while k < radios and at and costs[at - 1] > cost:
                costs[at], caches[user, at], at = costs[at - 1], caches[user, at - 1], at - 1
            costs[at], caches[user, at], count = cost, links[user, k], count + 1
            reach.audience[env, links[user, k]] += 1
        dearer = own + _marginal(prices, crossing, prices.backhaul, missed[links[user, 0]])
        for k in range(count - 1, -1, -1):
            steps[user, k], dearer = asked[user] * max(dearer - costs[k], 0), min(dearer, costs[k])
            paid += steps[user, k]
        there += 1
    unit = share * paid / there if paid > 0 else 1.0
    steps *= F(share / unit)
    reach.audience[env], reach.storage[env] = (
        np.maximum(reach.audience[env], 1),
        prices.storage / unit,
    )
    slowing = prices.delay * crossing * crossing / prices.slot_seconds
    reach.fetch[env] = (prices.backhaul + slowing * missed) / unit
    return unit


@kernel
def _missed(recent: FloatArray, sizes: FloatArray, covered: FloatArray) -> np.float32:
    total = F(0)
    for j in range(len(sizes)):
        total += recent[j] * sizes[j] * max(F(1) - covered[j], F(0))
    return total


@kernel
def open_to(
    caches: IntArray,
    steps: FloatArray,
    place: int,
    own: FloatArray,
    placement: FloatArray,
    work: FloatArray,
) -> None:
    """Into `work[0]`, what a user saves if its cache at `place` goes from `own` to holding all.

    Args:
        own: (contents,)
        work: (2, contents)
    """
    gate, lack = work[0], work[1]
    for j in range(len(gate)):
        gate[j], lack[j] = 0, F(1) - own[j]
    for k in range(len(caches)):
        if caches[k] < 0:
            break
        other, step = placement[caches[k]], steps[k]
        for j in range(len(gate) if k != place else 0):
            lack[j] -= other[j]
        for j in range(len(gate) if k >= place and step > 0 else 0):
            gate[j] += step * max(lack[j], F(0))


@compiled
def gather(
    reach: Reach, own: FloatArray, placement: FloatArray, values: FloatArray, back: bool
) -> FloatArray:
    """For each cell, the sum over its audience of `open_to` times the `values` at the user's home.

    All are (envs, cells, contents). With `back`, it is the transpose of that linear map.
    """
    out, work = np.zeros(values.shape, F), np.empty((2, values.shape[2]), F)
    for env in range(len(out)):
        for user, home in enumerate(reach.homes[env]):
            caches, steps = reach.caches[env, user], reach.steps[env, user]
            for place, cell in enumerate(caches):
                if cell >= 0:
                    open_to(caches, steps, place, own[env, cell], placement[env], work)
                    source, target = (cell, home) if back else (home, cell)
                    add_product(work[0], values[env, source], out[env, target])
    return out

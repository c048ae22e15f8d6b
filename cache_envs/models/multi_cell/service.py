"""Serving every user's demand from a placement: eqs. (5) to (10) of Zhuang and Zhou."""

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel


def place(scores: FloatArray, capacities: IntArray) -> BoolArray:
    """(..., caches, contents) the contents of positive score, highest first, while they fit."""
    order = np.argsort(-scores, axis=-1, kind="stable")
    fits = np.empty(scores.shape, np.bool_)
    np.put_along_axis(fits, order, np.arange(scores.shape[-1]) < capacities[:, None], axis=-1)
    return fits & (scores > 0)


@kernel
def _add_worth(
    demand: FloatArray, prices: FloatArray, best: FloatArray, weight: float, worth: FloatArray
) -> None:
    """Add what one user would save by each copy that is cheaper than its `best` source."""
    for cache in range(len(prices)):
        price = prices[cache]
        for j in range(len(best)):
            worth[cache, j] += weight * demand[j] * max(best[j] - price, 0.0)


@compiled
def serve(
    placement: BoolArray,
    demand: FloatArray,
    delays_ms: FloatArray,
    miss_ms: float,
    load_weight: float,
    worth: FloatArray,
) -> tuple[float, float]:
    """The total delay in ms and the misses of one request by each user, in expectation.

    Args:
        placement: (caches, contents)
        demand: (users, contents)
        delays_ms: (users, caches)
        worth: (caches, contents) receives the leader's cost without each copy less that with it.
    """
    users, contents = demand.shape
    caches, held = np.nonzero(placement)
    best, second = np.empty(contents), np.empty(contents)
    source = np.empty(contents, np.int64)
    prices = np.empty(len(placement))
    total_ms = misses = 0.0
    worth[:] = 0
    for user in range(users):
        for cache in range(len(prices)):
            prices[cache] = min(delays_ms[user, cache] / miss_ms, 1.0) * (1 - load_weight)
            prices[cache] += load_weight * (delays_ms[user, cache] > miss_ms)
        best[:], second[:], source[:] = 1.0, 1.0, -1
        for i in range(len(held)):
            j, price = held[i], prices[caches[i]]
            second[j] = min(second[j], max(price, best[j]))
            if delays_ms[user, caches[i]] < (
                miss_ms if source[j] < 0 else delays_ms[user, source[j]]
            ):
                best[j], source[j] = price, caches[i]
        _add_worth(demand[user], prices, best, 1 / users, worth)
        for j in range(contents):
            if source[j] < 0:
                misses += demand[user, j]
                total_ms += demand[user, j] * miss_ms
            else:
                total_ms += demand[user, j] * delays_ms[user, source[j]]
                worth[source[j], j] += demand[user, j] * (second[j] - best[j]) / users
    return total_ms, min(misses, users)

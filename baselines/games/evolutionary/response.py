"""The exact solution of one device's problem, (8) in Li et al.

A device that stores y_f = x_f·s_f of each content gains Σ worth_f·y_f - α·y_f². With a price λ on
room and μ on energy, its optimum is y_f = clip((worth_f - λ - μ·drain_f) / 2α, 0, s_f). Room and
energy used are piecewise linear and falling in their prices, so Newton's method, kept within a
bracket, lands on the exact price in a few steps.
"""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled, kernel

PRECISION = 1e-11
MOST_STEPS = 100


@kernel
def _store(
    worth: FloatArray, sizes: FloatArray, convexity: float, price: float, stored: FloatArray
) -> tuple[float, float]:
    """Fill `stored` at a price of room. Returns the room used, and how fast it falls."""
    used, free, reach = 0.0, 0, 0.5 / convexity
    for f in range(len(sizes)):
        amount = min(max((worth[f] - price) * reach, 0.0), sizes[f])
        stored[f] = amount
        used += amount
        free += (amount > 0) & (amount < sizes[f])
    return used, free * reach


@kernel
def _next_price(price: float, excess: float, slope: float, low: float, high: float) -> float:
    newton = price + excess / slope if slope > 0 else low
    return newton if low < newton < high else (low + high) / 2


@kernel
def _fit_room(
    worth: FloatArray,
    sizes: FloatArray,
    convexity: float,
    room: float,
    guess: float,
    stored: FloatArray,
) -> float:
    """Fill `stored` with the optimum under (8b) alone, and return λ."""
    if _store(worth, sizes, convexity, 0.0, stored)[0] <= room:
        return 0.0
    low = high = 0.0
    for value in worth:
        high = max(high, value)
    price = min(guess, high)
    for _ in range(MOST_STEPS):
        used, slope = _store(worth, sizes, convexity, price, stored)
        if abs(used - room) <= PRECISION * room:
            break
        low, high = (price, high) if used > room else (low, price)
        price = _next_price(price, used - room, slope, low, high)
    return price


@kernel
def _energy(
    stored: FloatArray, sizes: FloatArray, drain: FloatArray, convexity: float, full: bool
) -> tuple[float, float]:
    """The energy used, and how fast it falls with μ. In a `full` cache, λ moves to keep it so."""
    used, free, total, squares = 0.0, 0, 0.0, 0.0
    for f in range(len(sizes)):
        used += drain[f] * stored[f]
        if 0 < stored[f] < sizes[f]:
            free, total, squares = free + 1, total + drain[f], squares + drain[f] ** 2
    return used, (squares - (total**2 / free if full and free else 0.0)) / (2 * convexity)


@compiled
def best_responses(
    worth: FloatArray,
    sizes: FloatArray,
    cache_costs: FloatArray,
    capacities: FloatArray,
    drain: FloatArray,
    energy_limit: float,
    prices: FloatArray,
) -> FloatArray:
    """(users, contents) every device's best caching probabilities.

    Args:
        worth: (users, contents) gain from a unit of size held, or (1, contents) if all agree.
        sizes: (contents,) s_f. A content of size 0 is not held.
        cache_costs: (users,) α_u, above 0.
        capacities: (users,) c_u.
        drain: (contents,) energy spent for a unit of size held, e·N_f.
        prices: (users, 2) guesses of λ and μ, which only save time. They are updated.
    """
    best, net = np.empty((len(capacities), len(sizes))), np.empty(len(sizes))
    for user in range(len(best)):
        own, stored = worth[user % len(worth)], best[user]
        convexity, room = cache_costs[user], capacities[user]
        rent, price = _fit_room(own, sizes, convexity, room, prices[user, 0], stored), 0.0
        if _energy(stored, sizes, drain, convexity, False)[0] > energy_limit:
            low, high, price, rent = 0.0, np.inf, prices[user, 1], prices[user, 0]
            for _ in range(MOST_STEPS):
                for f in range(len(sizes)):
                    net[f] = own[f] - price * drain[f]
                rent = _fit_room(net, sizes, convexity, room, rent, stored)
                used, slope = _energy(stored, sizes, drain, convexity, rent > 0)
                if abs(used - energy_limit) <= 10 * PRECISION * energy_limit:
                    break
                low, high = (price, high) if used > energy_limit else (low, price)
                price = _next_price(price, used - energy_limit, slope, low, min(high, 4 * low + 1))
        prices[user, 0], prices[user, 1] = rent, price
        for f in range(len(sizes)):
            stored[f] = stored[f] / sizes[f] if sizes[f] > 0 else 0.0
    return best

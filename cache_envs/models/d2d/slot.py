"""One sampled slot: devices draw their caches, make a request each, meet, and share."""

import math

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.compiled.rng import derive, uniform
from cache_envs.models.d2d.game import Game
from cache_envs.models.d2d.theory import Traffic

CACHES, REQUESTS, ENCOUNTERS, CHOICES = range(4)
CELLULAR = -1


@compiled
def draw_caches(key: int, placement: FloatArray) -> BoolArray:
    """(users, contents) what is held, each with its probability, by systematic sampling.

    A device holds the sum of its probabilities, rounded up or down, so equal contents always fit
    a room of a whole number of them.
    """
    held = np.empty(placement.shape, np.bool_)
    for user in range(len(placement)):
        ahead = uniform(key, user)
        for content in range(placement.shape[1]):
            ahead -= placement[user, content]
            held[user, content] = ahead < 0
            ahead += ahead < 0
    return held


@compiled
def draw_requests(key: int, popularity: FloatArray, users: int) -> IntArray:
    """(users,) the content that each device wants."""
    draws = np.empty(users)
    for user in range(users):
        draws[user] = uniform(key, user)
    return np.searchsorted(np.cumsum(popularity)[:-1], draws)


@compiled
def find_sources(key: int, held: BoolArray, wanted: IntArray, chance: float) -> IntArray:
    """(users,) who serves each request: the device itself, a holder that it meets, or `CELLULAR`.

    Each pair meets with `chance`. Geometric jumps skip the pairs that do not (Batagelj and
    Brandes, 2005), and the n-th holder met replaces the choice so far with chance 1/n.
    """
    users = len(wanted)
    sources, holders = np.full(users, CELLULAR), np.zeros(users, np.int64)
    encounters, choices = derive(key, ENCOUNTERS), derive(key, CHOICES)
    one, other, count, log_apart = 1, -1, 0, np.log1p(-chance)
    while chance > 0:
        other += 1 + int(min(math.log(uniform(encounters, count)) / log_apart, users**2))
        while other >= one and one < users:
            one, other = one + 1, other - one
        if one == users:
            break
        for side in range(2):
            asker, giver = (one, other) if side else (other, one)
            if held[giver, wanted[asker]]:
                holders[asker] += 1
                if uniform(choices, 2 * count + side) * holders[asker] < 1:
                    sources[asker] = giver
        count += 1
    for user in range(users):
        if held[user, wanted[user]]:
            sources[user] = user
    return sources


@compiled
def play(
    key: int, placement: FloatArray, popularity: FloatArray, sizes: FloatArray, chance: float
) -> FloatArray:
    """(5, users) the rows of `Traffic`."""
    held = draw_caches(derive(key, CACHES), placement)
    wanted = draw_requests(derive(key, REQUESTS), popularity, len(placement))
    traffic = np.zeros((5, len(placement)))
    local, received, cellular, sent, misses = traffic
    for user, source in enumerate(find_sources(key, held, wanted, chance)):
        size = sizes[wanted[user]]
        if source == user:
            local[user] = size
        elif source == CELLULAR:
            cellular[user], misses[user] = size, 1
        else:
            received[user] = size
            sent[source] += size
    return traffic


def sampled_traffic(game: Game, placement: FloatArray, key: int) -> Traffic:
    """The traffic of the slot with this key, for (users, contents) caching probabilities."""
    return Traffic(*play(key, placement, game.popularity, game.sizes, game.config.encounter_chance))

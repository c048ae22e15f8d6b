"""Requests drawn from a popularity that moves."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, kernel
from cache_envs.compiled.rng import derive, fill_normal, uniform
from cache_envs.demand.fluctuation import exact_transition, fluctuate, normalise
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.keys import REQUESTS, slot_key
from cache_envs.models.small_cell.world import World

USUAL_COUNT = 6


class Popularity(NamedTuple):
    """The arrays before `count_cdf` have the environment first."""

    mean: FloatArray
    """(cells, contents) this period's μ."""
    level: FloatArray
    """(cells, contents) the Ornstein-Uhlenbeck process x."""
    current: FloatArray
    """(cells, contents) the distribution that the coming slot's requests follow."""
    cumulative: FloatArray
    """(cells, contents) room to work in."""
    noise: FloatArray
    """((cells + 1) × contents,) room to work in."""
    count_cdf: FloatArray
    """(slots in a day, most) chance that a user makes at most 0, 1, 2, ... requests in a slot."""
    persistence: float
    own_weight: float
    shared_weight: float


def new_popularity(config: SmallCellConfig, num_envs: int) -> Popularity:
    cells, contents = config.num_cells, config.num_contents
    mean, level, current, cumulative = np.zeros((4, num_envs, cells, contents), np.float32)
    persistence, spread = exact_transition(config.reversion, config.popularity_noise)
    means = config.requests_per_user * clock(config).load
    most = len(poisson_cdf(means.max()))
    return Popularity(
        mean,
        level,
        current,
        cumulative,
        noise=np.zeros((num_envs, (cells + 1) * contents), np.float32),
        count_cdf=np.array([poisson_cdf(mean, most) for mean in means]),
        persistence=persistence,
        own_weight=spread * math.sqrt(1 - config.shared_taste),
        shared_weight=spread * math.sqrt(config.shared_taste),
    )


def poisson_cdf(mean: float, length: int = 0) -> FloatArray:
    """By default, up to a count beyond which less than 1e-15 of the chance lies."""
    counts = range(length or int(mean + 9 * math.sqrt(mean)) + 12)
    return np.cumsum([math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in counts])


@kernel
def drift(popularity: Popularity, env: int, key: int, first: bool) -> None:
    """Move popularity on by one slot, or if `first` draw it from its stationary law."""
    mean, level, noise = popularity.mean[env], popularity.level[env], popularity.noise[env]
    cells, contents = mean.shape
    own, shared = popularity.own_weight, popularity.shared_weight
    persistence = popularity.persistence
    if first:
        widen = 1 / math.sqrt(max(1 - persistence**2, 1e-12))
        persistence, own, shared = 0.0, own * widen, shared * widen
    if own > 0 or shared > 0:
        fill_normal(key, noise)
    for cell in range(cells):
        draws = noise[cell * contents : (cell + 1) * contents]
        fluctuate(level[cell], mean[cell], persistence, draws, own, noise[-contents:], shared)
        normalise(level[cell], mean[cell], popularity.current[env, cell])


@kernel
def _accumulate(popularity: FloatArray, cumulative: FloatArray) -> None:
    """Running sums along each cell's row. The cells' sums interleave, so none waits on itself."""
    cells, contents = popularity.shape
    for cell in range(cells):
        cumulative[cell, 0] = popularity[cell, 0]
    for block in range(0, cells, 8):
        for j in range(1, contents):
            for cell in range(block, min(block + 8, cells)):
                cumulative[U(cell), U(j)] = (
                    cumulative[U(cell), U(j - 1)] + popularity[U(cell), U(j)]
                )


@kernel
def _draw_users(count_cdf: FloatArray, in_reach: IntArray, key: int, users: IntArray) -> int:
    """List each user who is there once for each of its requests, and return their number."""
    total = 0
    for user in range(len(in_reach)):
        chance, count = uniform(key, user), 0
        # The first few are written whether or not they are needed, since a branch costs more.
        for k in range(USUAL_COUNT):
            count += count_cdf[k] <= chance
            users[U(total + k)] = user
        while count_cdf[count] <= chance and count < len(count_cdf) - 1:
            users[total + count] = user
            count += 1
        total += count * (in_reach[user, 0] >= 0)
    return total


@kernel
def draw_requests(popularity: Popularity, world: World, regions: IntArray, env: int) -> None:
    """Each user makes a Poisson number of requests, by the popularity of `regions[user, 0]`.

    A request's content is found by bisection of that region's running sums. All requests take each
    halving together, which keeps the processor busy while it waits for memory.
    """
    requests, sizes, slot = world.requests, world.caches.sizes[env], world.slots[env]
    phase = requests.phase[env] = slot % len(popularity.count_cdf)
    count_cdf, key = popularity.count_cdf[phase], slot_key(world.keys[env], REQUESTS, slot)
    _accumulate(popularity.current[env], popularity.cumulative[env])
    users, rows, marks = requests.user[env], requests.row[env], requests.size[env]
    total = requests.total[env] = _draw_users(count_cdf, world.network.in_reach[env], key, users)
    sums, span, choices = popularity.cumulative[env].flat, len(sizes), derive(key, -1)
    for i in range(total):
        marks[i] = min(uniform(choices, i), 1 - 2.0**-23)
    for i in range(total):
        rows[i] = regions[U(users[i]), 0] * span
        marks[i] *= sums[U(rows[i] + span - 1)]
    while span > 1:
        half = span // 2
        for i in range(total):
            rows[i] += half * (sums[U(rows[i] + half - 1)] <= marks[i])
        span -= half
    for i in range(total):
        rows[i] -= regions[U(users[i]), 0] * len(sizes)
        requests.size[env, i] = sizes[U(rows[i])]

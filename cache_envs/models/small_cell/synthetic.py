"""Requests drawn from a popularity that moves."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.demand.fluctuation import exact_transition, fluctuate, normalise
from cache_envs.jit import kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.requests import Requests
from cache_envs.rng import derive, fill_normal, uniform


class Popularity(NamedTuple):
    """The arrays of two or more axes have the environment first."""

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
    """(most,) chance that a user makes at most 0, 1, 2, ... requests in a slot."""
    persistence: float
    own_weight: float
    shared_weight: float


def new_popularity(config: SmallCellConfig, num_envs: int) -> Popularity:
    cells, contents = config.num_cells, config.num_contents
    mean, level, current, cumulative = np.zeros((4, num_envs, cells, contents), np.float32)
    persistence, spread = exact_transition(config.reversion, config.popularity_noise)
    return Popularity(
        mean,
        level,
        current,
        cumulative,
        noise=np.zeros((num_envs, (cells + 1) * contents), np.float32),
        count_cdf=_poisson_cdf(config.requests_per_user),
        persistence=persistence,
        own_weight=spread * math.sqrt(1 - config.shared_taste),
        shared_weight=spread * math.sqrt(config.shared_taste),
    )


def _poisson_cdf(mean: float) -> FloatArray:
    """Up to a count beyond which less than 1e-15 of the chance lies."""
    counts = range(int(mean + 9 * math.sqrt(mean)) + 12)
    return np.cumsum([math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in counts])


@kernel
def drift(popularity: Popularity, env: int, key: int, first: bool) -> None:
    """Move popularity on by one slot, or if `first` draw it from its stationary law."""
    mean, level, noise = popularity.mean[env], popularity.level[env], popularity.noise[env]
    cells, contents = mean.shape
    persistence, own, shared = (
        popularity.persistence,
        popularity.own_weight,
        popularity.shared_weight,
    )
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
def first_above(ascending: FloatArray, value: float) -> int:
    """Index of the first entry above `value`, or the last index."""
    low, span = 0, len(ascending)
    while span > 1:
        half = span // 2
        low += half * (ascending[low + half - 1] <= value)
        span -= half
    return low


@kernel
def draw_requests(
    popularity: Popularity,
    requests: Requests,
    heard: IntArray,
    sizes: FloatArray,
    env: int,
    key: int,
) -> None:
    """Each user makes a Poisson number of requests, by the popularity of its nearest cell."""
    current, cumulative = popularity.current[env], popularity.cumulative[env]
    for cell in range(len(current)):
        running = np.float32(0)
        for j in range(len(sizes)):
            running += current[cell, j]
            cumulative[cell, j] = running
    total, choices = 0, derive(key, -1)
    for user in range(len(heard)):
        law = cumulative[heard[user, 0]]
        for _ in range(first_above(popularity.count_cdf, uniform(key, user))):
            row = first_above(law, uniform(choices, total) * law[-1])
            requests.user[env, total], requests.row[env, total] = user, row
            requests.size[env, total] = sizes[row]
            total += 1
    requests.total[env] = total

"""One content's mean-field game, discretised as a finite Markov game."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import ndtri

from cache_envs.arrays import FloatArray
from cache_envs.demand.fluctuation import exact_transition
from cache_envs.limits import check_memory
from cache_envs.models.mean_field.config import LEAST_POPULARITY, MeanFieldConfig
from cache_envs.models.mean_field.costs import barrier, holding_cost, mean_rate

GRID_CURE = "lower horizon, popularity_points, storage_points or download_levels"
WIDTH = 4.0
"""Standard deviations of the final popularity that the grid covers on each side of the mean."""


class Game(NamedTuple):
    """A state is a popularity x and a free storage Q. An action is a download p.

    With overlap I = `coupling` × the population's mean download, a step costs
    `(backhaul[p] * (1 + I) / popularity[x] + holding[Q]) / steps`. Then x moves by `fluctuation`,
    and Q moves by `moves[p]`, within its limits, to one of the two grid points around where it
    lands, with the chances that keep its mean.
    """

    popularity: FloatArray
    """(X,) the grid of x."""
    fluctuation: FloatArray
    """(X, X) chance of going from the row's popularity to the column's in a step."""
    free: FloatArray
    """(Q,) the grid of free storage, evenly spaced from 0."""
    downloads: FloatArray
    """(A,) the actions."""
    moves: FloatArray
    """(A,) change of free storage in a step: eq. (3)."""
    backhaul: FloatArray
    """(A,) φ(p)/R."""
    holding: FloatArray
    """(Q,) ψ(Q)."""
    terminal: FloatArray
    """(Q,) the final charge, κ·Q."""
    initial: FloatArray
    """(X, Q) m_0."""
    coupling: float
    steps: int


def popularity_chain(config: MeanFieldConfig) -> tuple[FloatArray, FloatArray]:
    """(X,) distances from the mean, and the (X, X) law of one step of eq. (2) among them.

    The generator takes central differences where those give no negative rate, and upwind ones
    elsewhere, so it is monotone and has the exact drift.
    """
    if config.popularity_noise == 0:
        return np.zeros(1), np.ones((1, 1))
    half, (_, deviation) = config.popularity_points // 2, exact_transition(config.reversion, 1.0)
    places, spacing = np.arange(-half, half + 1), WIDTH * deviation / half
    drift = -config.reversion * places
    up = np.maximum((spacing**-2 + drift) / 2, np.maximum(drift, 0))
    rates = np.diag(up[:-1], 1) + np.diag((up - drift)[1:], -1)
    law = np.maximum(expm((rates - np.diag(rates.sum(axis=1))) / config.horizon), 0)
    return places * spacing * config.popularity_noise, law / law.sum(axis=1, keepdims=True)


def initial_storage(config: MeanFieldConfig) -> FloatArray:
    """(Q,) the clipped normal law of Q(0), from quantiles that are shared between grid points."""
    count, points = 4000, config.storage_points
    shares = config.initial_free + config.initial_free_std * ndtri((np.arange(count) + 0.5) / count)
    places = np.clip(shares, 0, 1) * (points - 1)
    below = np.minimum(places.astype(np.int64), points - 2)
    above = places - below
    return (np.bincount(below, 1 - above, points) + np.bincount(below + 1, above, points)) / count


def grid_bytes(config: MeanFieldConfig) -> int:
    """One content's mean-field game: its policy, its tables, and one step of the certificate."""
    points = config.popularity_points if config.popularity_noise else 1
    states, actions, steps = points * config.storage_points, config.download_levels, config.horizon
    policy, tables = 8 * states * actions * (steps + 3), 64 * states * steps
    return policy + tables + 100 * config.storage_points * actions + 64 * points**2


def discretise(config: MeanFieldConfig, mean: float) -> Game:
    """The game for a content of mean popularity μ, at which every cell starts."""
    check_memory(grid_bytes(config), "the solver's grid", GRID_CURE)
    offsets, fluctuation = popularity_chain(config)
    free = np.linspace(0, config.storage, config.storage_points)
    downloads = np.linspace(0, config.most_download, config.download_levels)
    initial = np.zeros((len(offsets), len(free)))
    initial[len(offsets) // 2] = initial_storage(config)
    return Game(
        popularity=np.clip(mean + offsets, LEAST_POPULARITY, 1),
        fluctuation=fluctuation,
        free=free,
        downloads=downloads,
        moves=(config.discard_rate - config.content_size * downloads) / config.horizon,
        backhaul=barrier(downloads, config) / mean_rate(config),
        holding=holding_cost(free, config),
        terminal=config.unused_price * free,
        initial=initial,
        coupling=config.coupling,
        steps=config.horizon,
    )

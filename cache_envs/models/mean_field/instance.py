"""What an episode's key decides about the contents."""

from enum import IntEnum

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import subkeys, uniforms
from cache_envs.demand.restaurant import turn_over
from cache_envs.models.mean_field.config import LEAST_POPULARITY, MeanFieldConfig

HISTORY = 100
"""Past requests from which the restaurant sets the mean popularity."""


class Draw(IntEnum):
    """The independent streams of an episode."""

    MEANS = 0
    STORAGE = 1
    FLUCTUATION = 2
    ERROR = 3


def mean_popularities(config: MeanFieldConfig, keys: IntArray) -> FloatArray:
    """(n, contents) μ for (n,) episode keys.

    They vary in hundredths, so that a few solved games serve every episode.
    """
    keys, count = subkeys(keys, Draw.MEANS), len(keys)
    if config.demand == "uniform":
        most = int(100 * config.popularity_spread + 1e-9)
        hundredths = np.floor(uniforms(keys, config.num_contents) * (2 * most + 1)) - most
        means = config.popularity + hundredths / 100
    else:
        customers = np.zeros((count, 1, HISTORY), np.int32)
        tables = np.zeros((count, 1, config.num_contents), np.int32)
        tables[..., 0] = HISTORY
        theta, nu = config.concentration, config.discount
        tastes = np.empty(tables.shape, np.float32)
        turn_over(np.arange(count), keys, customers, tables, theta, nu, 1.0, tastes)
        means = tastes[:, 0].astype(np.float64).round(2)
    return np.asarray(np.clip(means, LEAST_POPULARITY, 1))

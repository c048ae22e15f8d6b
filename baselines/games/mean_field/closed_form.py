"""Proposition 1 of Kim et al., solved by hand where storage stays away from its limits."""

import numpy as np
from numpy.typing import ArrayLike

from cache_envs.arrays import FloatArray
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate


def static_download(config: MeanFieldConfig, popularity: float, time: ArrayLike) -> FloatArray:
    """The equilibrium's p* at each time, when every cell has the same constant popularity.

    The value is then linear in Q, with slope κ - γ(T - t)/C. With w = R·x·slope and I = c·p,
    eq. (24) gives p* = (B·w - 1)/(L·w + c).
    """
    slope = config.unused_price - config.storage_price * (1 - np.asarray(time)) / config.storage
    level = np.maximum(mean_rate(config) * popularity * slope, 1 / config.backhaul)
    download = (config.backhaul * level - 1) / (config.content_size * level + config.coupling)
    return np.asarray(np.clip(download, 0, config.most_download))

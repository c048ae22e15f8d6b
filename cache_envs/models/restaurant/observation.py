"""What the file whose turn it is can see."""

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.layout import Layout, Part
from cache_envs.models.restaurant.config import RestaurantConfig

CLOSED = 6.0
"""The `crowding` that is shown for a cell that cannot be taken."""


def observation_layout(config: RestaurantConfig) -> Layout:
    cells = config.num_cells
    return Layout(
        open=Part((cells + 2,)),
        crowding=Part((cells,), 3.0, -30.0, 30.0),
        bandwidth=Part((cells,), config.bandwidth_hz / cells, high=cells),
        load=Part((cells,), 1 / cells, high=cells),
        room=Part((cells,), config.cache_size),
        popularity=Part(()),
        turn=Part((), config.turns),
    )


def crowding(
    bandwidth: FloatArray, load: FloatArray, popularity: FloatArray, free: BoolArray
) -> FloatArray:
    """(envs, cells) the (x + p) / b that a file would meet, on a scale that suits a network.

    Late files are a thousandth of a cell's load, so raw loads hide what decides their choice. This
    is the excess over the free cells' common level, in files like this one at a cell of mean
    bandwidth, compressed by arcsinh. It falls as the utility of eq. (7) rises.

    Args:
        bandwidth, load, free: (envs, cells) b, x, and which cells can be taken.
        popularity: (envs, 1) p.
    """
    spectrum = (bandwidth * free).sum(axis=1, keepdims=True)
    level = (load * free).sum(axis=1, keepdims=True) / np.where(spectrum > 0, spectrum, 1)
    excess = (load + popularity) / np.where(free, bandwidth, 1) - level
    unit = popularity * bandwidth.shape[1] / bandwidth.sum(axis=1, keepdims=True)
    return np.where(free, np.arcsinh(excess / unit), CLOSED)

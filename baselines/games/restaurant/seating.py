"""A seating gives each file's cell, or one of two other places. This is what one costs."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.restaurant.network import radio_seconds

SERVER = -1
"""The seat of a file that no cell holds."""
EVERY_CELL = -2
"""The seat of a file that all cells hold. The greedy rival uses it, and the game does not."""


def cell_loads(seats: IntArray, popularity: FloatArray, num_cells: int) -> FloatArray:
    """(..., cells) the popularity x that (..., files) seatings put in each cell alone."""
    return np.stack([(seats == cell) @ popularity for cell in range(num_cells)], axis=-1)


def download_seconds(
    config: RestaurantConfig, seats: IntArray, popularity: FloatArray, bandwidth: FloatArray
) -> FloatArray:
    """(...) the mean download time of (..., files) seatings, with (cells,) bandwidths in Hz."""
    on_air = radio_seconds(config, bandwidth, cell_loads(seats, popularity, len(bandwidth)))
    seconds: FloatArray = on_air + config.server_seconds * ((seats == SERVER) @ popularity)
    return seconds

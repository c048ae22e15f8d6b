"""The centralised optimum of a small game by brute force, and a floor under a game of any size."""

import math

import numpy as np

from baselines.games.restaurant.seating import download_seconds
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.models.restaurant.config import RestaurantConfig

MOST_SEATINGS = 2**20


def is_small(num_files: int, num_cells: int) -> bool:
    """Whether all (cells + 1)^files seatings can be listed."""
    return num_files * math.log2(num_cells + 1) <= math.log2(MOST_SEATINGS)


def all_seatings(num_files: int, bandwidth: FloatArray, capacity: int) -> IntArray:
    """(seatings, files) every way to put each file in one cell with room, or on the server."""
    if not is_small(num_files, len(bandwidth)):
        raise InputError(
            f"{num_files} files in {len(bandwidth)} cells have over {MOST_SEATINGS:,} seatings; "
            "use fewer of either, or take floor_seconds"
        )
    seatings = np.indices((len(bandwidth) + 1,) * num_files, np.int16).reshape(num_files, -1).T - 1
    for cell, room in enumerate(capacity * (bandwidth > 0)):
        seatings = seatings[(seatings == cell).sum(axis=1) <= room]
    return seatings


def best_seating(
    config: RestaurantConfig, popularity: FloatArray, bandwidth: FloatArray
) -> IntArray:
    """(files,) the seating with the least mean download time."""
    seatings = all_seatings(len(popularity), bandwidth, config.cache_size)
    parts = np.array_split(seatings, 1 + len(seatings) * len(bandwidth) // MOST_SEATINGS)
    seconds = np.concatenate([download_seconds(config, p, popularity, bandwidth) for p in parts])
    best: IntArray = seatings[seconds.argmin()]
    return best


def floor_seconds(config: RestaurantConfig, popularity: FloatArray, bandwidth: FloatArray) -> float:
    """A download time that no seating beats, with or without copies.

    The most popular files fill every seat, and traffic y is split among the cells freely. The least
    sum of y (1 + (users - 1) y) / b then comes from water-filling, widest cells first.
    """
    band, others = np.sort(bandwidth[bandwidth > 0])[::-1], config.num_users - 1
    per_hz = 1 / band[0]
    if others:
        level = ((2 * others + np.arange(1, len(band) + 1)) / band.cumsum()).min()
        traffic = np.maximum(level * band - 1, 0) / (2 * others)
        per_hz = (traffic * (1 + others * traffic) / band).sum()
    missed = np.sort(popularity)[::-1][config.cache_size * len(band) :].sum()
    return float(per_hz * config.content_bits / config.efficiency + config.server_seconds * missed)

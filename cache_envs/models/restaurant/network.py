"""Each cell's spectrum, and how long a download takes."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import normals, subkeys
from cache_envs.geometry import scatter
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.radio import count_subcarriers

CELLS, USERS, SHADOWING = range(3)


def draw_rsrp(config: RestaurantConfig, keys: IntArray) -> FloatArray:
    """(n, cells, subcarriers) RSRP in dBm: the mean of all users' reports, plus shadowing."""
    cells = scatter(subkeys(keys, CELLS), config.num_cells, config.area_m)
    users = scatter(subkeys(keys, USERS), config.num_users, config.area_m)
    distance = np.linalg.norm(cells[:, :, None] - users[:, None], axis=-1)
    sent_dbm = config.transmit_power_dbm - 10 * np.log10(config.num_subcarriers)
    loss_db = 10 * config.path_loss_exponent * np.log10(np.maximum(distance, 1))
    reports = np.clip(sent_dbm - loss_db, config.min_rsrp_dbm, config.max_rsrp_dbm)
    shadowing = normals(subkeys(keys, SHADOWING), config.num_cells, config.num_subcarriers)
    rsrp: FloatArray = reports.mean(axis=-1, keepdims=True) + config.shadowing_db * shadowing
    return rsrp


def draw_bandwidth(config: RestaurantConfig, key: int) -> FloatArray:
    """(cells,) each cell's spectrum in Hz: b in Chen et al., eqs. (14) and (15). It may be 0."""
    if config.bandwidth_shares:
        shares: FloatArray = np.array(config.bandwidth_shares) / sum(config.bandwidth_shares)
        return config.bandwidth_hz * shares
    won: FloatArray = count_subcarriers(draw_rsrp(config, np.array([key])))[0].astype(np.float64)
    return config.subcarrier_hz * won


def radio_seconds(config: RestaurantConfig, bandwidth: FloatArray, load: FloatArray) -> FloatArray:
    """(...) mean time of a download on the air.

    A cell splits its band evenly among its users. Requests for a file that is in no cell, or in
    all of them, go to the cells in proportion to bandwidth.

    Args:
        bandwidth: (..., cells) b, in Hz.
        load: (..., cells) popularity of the files that each cell alone holds, x.
    """
    spread = (1 - load.sum(axis=-1, keepdims=True)) / bandwidth.sum(axis=-1, keepdims=True)
    traffic = load + spread * bandwidth
    sharers = 1 + (config.num_users - 1) * traffic
    rate = config.efficiency * np.where(bandwidth > 0, bandwidth, np.inf) / sharers
    seconds: FloatArray = (traffic * config.content_bits / rate).sum(axis=-1)
    return seconds


def nominal_seconds(config: RestaurantConfig) -> float:
    """The unit of cost: the download time with empty caches, if every cell has some spectrum."""
    alone = config.content_bits / (config.efficiency * config.bandwidth_hz)
    return alone * (config.num_cells + config.num_users - 1) + config.server_seconds

"""Which caches each cell is wired to."""

from typing import TypeVar

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.forking import safely
from cache_envs.geometry import nearest_sites
from cache_envs.models.small_cell.config import SmallCellConfig

Config = TypeVar("Config", bound=SmallCellConfig)


def with_wires(config: Config) -> Config:
    """The config, with the pairs in its file of wires in place of that file's name."""
    if not isinstance(config.wires, str):
        return config
    from cache_envs.places.edges import read_wires

    return config.replace(wires=safely(read_wires, config.wires))


def wire_table(config: SmallCellConfig, sites: FloatArray, by_x: IntArray) -> IntArray:
    """(cells, wired sources) each cell's neighbours, nearest first, then -1, and last the macro."""
    cells, most = len(sites), config.most_wires
    table = np.full((cells, config.num_links - config.max_links), -1)
    table[:, most:] = cells
    if config.wires:
        pairs = np.array(config.wires)
        one, other = np.vstack([pairs, pairs[:, ::-1]]).T
        order = np.lexsort((other, np.hypot(*(sites[one] - sites[other]).T), one))
        one, other = one[order], other[order]
        table[one, np.arange(len(one)) - np.searchsorted(one, one)] = other
    elif most:
        found, _ = nearest_sites(sites, sites, most + 1, np.inf, by_x)
        itself_last = np.argsort(found == np.arange(cells)[:, None], axis=1, kind="stable")
        table[:, :most] = np.take_along_axis(found, itself_last[:, :most], axis=1)
    return table

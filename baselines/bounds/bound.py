"""What a bound provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import prices
from cache_envs.models.small_cell.recording import Recording
from cache_envs.settings import Settings


class Bound(ABC):
    """A cost computed from a whole recorded episode. It is no policy, since it sees the future."""

    def __init__(self, config: SmallCellConfig, **knobs: Any) -> None:
        Settings(**knobs)
        if config.peak_backhaul < 1 or (config.patterned and config.demand == "shot-noise"):
            raise InputError(
                "best-static and clairvoyant need steady prices and a fixed catalogue; "
                "on drawn demand, use informed as the bound"
            )
        self.config = config
        self.prices = prices(config)

    @abstractmethod
    def metrics(self, episode: Recording) -> FloatArray:
        """(slots, 5) the `COMMON_METRICS` of each slot."""


def totals(groups: IntArray, values: FloatArray | None, count: int) -> FloatArray:
    """(count,) the sum of the values in each group."""
    return np.bincount(groups.ravel(), None if values is None else values.ravel(), count) + 0.0


def distinct(*columns: IntArray) -> tuple[IntArray, IntArray]:
    """Where each distinct combination first stands, in sorted order, and each entry's number."""
    _, first, number = np.unique(
        np.column_stack(columns), axis=0, return_index=True, return_inverse=True
    )
    return first, number.ravel()

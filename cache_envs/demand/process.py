"""What a demand process provides."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from cache_envs.arrays import FloatArray, IntArray


class DemandProcess(ABC):
    """Sets each region's mean popularity once a period. The model adds noise and draws requests.

    A *taste* array is (n, cells + 1, contents): a distribution for each cell's own region, and last
    the one that all regions share. The setting `shared_taste` mixes the two.

    `config` holds all the settings of the model that the process serves.
    """

    popularity_noise: ClassVar[float] = 0.0
    """The default of the setting of this name under this process."""
    shared_taste: ClassVar[float] = 1.0
    """The default of the setting of this name under this process."""

    def __init__(self, config: Any, num_envs: int) -> None:
        self.config = config

    @abstractmethod
    def start(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        """The tastes of an episode's first period.

        Args:
            envs: (n,) the copies that start an episode.
            keys: (n,) their random keys, the only source of chance.
            homes: (n, users) each user's nearest cell.
        """

    def renew(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray | None:
        """The tastes of the next period, or None if they stay. Arguments are as for `start`."""
        return None


class SlotProcess(DemandProcess):
    """A process that the model's kernel moves in every slot, and so sets nothing by the period."""

    def start(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        return np.zeros((len(envs), self.config.num_cells + 1, self.config.num_contents))

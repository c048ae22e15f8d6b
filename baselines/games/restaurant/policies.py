"""The paper's three schemes, and chance, as policies for `RestaurantCaching-v0`."""

from abc import abstractmethod

import numpy as np

from baselines.policy import Policy, observation_rng
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.settings import Settings


class OneCopy(Policy[RestaurantConfig, Settings]):
    """A file takes the open cell that it likes most, or the server if there is none."""

    @abstractmethod
    def liking(self, observations: FloatArray) -> FloatArray:
        """(envs, cells) scores. A tie goes to the first cell."""

    def act(self, observations: FloatArray) -> IntArray:
        free = self.layout.views(observations)["open"][:, :-2] > 0
        best = np.where(free, self.liking(observations), -np.inf).argmax(axis=1)
        return np.where(free.any(axis=1), best, self.config.num_cells)


class CooperativeGreedy(OneCopy):
    """Each file takes the cell with most bandwidth for its crowd: the equilibrium (Chen et al.)."""

    def liking(self, observations: FloatArray) -> FloatArray:
        crowding: FloatArray = self.layout.views(observations)["crowding"]
        return -crowding


class RoundSelect(OneCopy):
    """Files are dealt round the cells, whatever their bandwidth."""

    def liking(self, observations: FloatArray) -> FloatArray:
        room: FloatArray = self.layout.views(observations)["room"]
        return room


class RandomSeat(OneCopy):
    """Each file takes any cell with room."""

    def liking(self, observations: FloatArray) -> FloatArray:
        cells = self.config.num_cells
        return np.array([observation_rng(seen).random(cells) for seen in observations])


class MostPopular(Policy[RestaurantConfig, Settings]):
    """Every cell holds a copy of the same most popular files."""

    def act(self, observations: FloatArray) -> IntArray:
        fits = self.layout.views(observations)["open"][:, -1] > 0
        return np.where(fits, self.config.num_cells + 1, self.config.num_cells)

"""A policy for a game whose instance stays the same through an episode."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from baselines.policy import Config, Knobs, Policy, as_action
from cache_envs.arrays import FloatArray
from cache_envs.layout import Layout


class Stationary(Policy[Config, Knobs]):
    """Works out one placement for an instance, and plays it for as long as it sees that one."""

    instance: ClassVar[tuple[str, ...]]
    """The parts of the observation that define an instance."""

    def __init__(self, config: Config, layout: Layout, knobs: Knobs) -> None:
        super().__init__(config, layout, knobs)
        self._known: dict[bytes, ArrayLike] = {}

    @abstractmethod
    def placement(self, observation: FloatArray) -> ArrayLike:
        """(players, contents) what to hold in the instance of one observation."""

    def act(self, observations: FloatArray) -> FloatArray:
        parts = [observations[:, self.layout.slices[name]] for name in self.instance]
        keys = [row.tobytes() for row in np.hstack(parts)]
        for key, observation in zip(keys, observations, strict=True):
            if key not in self._known:
                self._known[key] = self.placement(observation)
        self._known = {key: self._known[key] for key in keys}
        return as_action(np.array([self._known[key] for key in keys]))

"""Policies that remember a few numbers for each (cell, content) pair."""

from abc import abstractmethod
from typing import Any

import numpy as np

from baselines.policy import Knobs, Policy, as_action
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import CLOCK_SLOTS


class Remembering(Policy[SmallCellConfig, Knobs]):
    """The memory is the `state` of `predict`, and is wiped when the clock jumps or caches restart.

    A caller that does not pass the state back gets the same actions, as long as it shows the
    policy consecutive slots.
    """

    layers = 1
    """How many numbers it remembers for each pair. They follow each other on the cells' axis."""
    _last: tuple[FloatArray, FloatArray] | None = None

    @abstractmethod
    def decide(
        self, seen: dict[str, FloatArray], memory: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The fractions to hold and the next memory, both (envs, cells, contents)."""

    def act(self, observations: FloatArray) -> Any:
        return self.advance(observations, None)[0]

    def advance(self, observations: FloatArray, state: Any) -> tuple[FloatArray, Any]:
        seen = self.layout.read(observations)
        clock, held = np.rint(seen["clock"]), seen["placement"]
        state = self._last if state is None else state
        if state is None or len(state[0]) != len(clock):
            memory = np.zeros_like(held).repeat(self.layers, axis=1)
        else:
            follows = (state[0] + 1) % CLOCK_SLOTS == clock
            if not clock.all():
                follows &= (clock > 0) | held.any(axis=(1, 2))
            memory = state[1] * follows[:, None, None]
        fractions, memory = self.decide(seen, memory)
        self._last = (clock, memory)
        return as_action(fractions[:, : self.config.num_deciding]), self._last

"""Reactive caches. They admit only what has just crossed their backhaul, so they never fetch."""

from abc import abstractmethod
from typing import Any

import numpy as np

from baselines.policy import Policy
from baselines.small_cell.planning import as_action, fill
from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observation import CLOCK_SLOTS
from cache_envs.settings import Settings


class Reactive(Policy[SmallCellConfig, Settings]):
    """Keeps the contents that were touched last. Within a slot, more requests count as later.

    The state is each content's time since it was touched. A caller that does not pass the state
    back gets the same actions, as long as it shows the policy consecutive slots.
    """

    _last: tuple[FloatArray, FloatArray] | None = None

    @abstractmethod
    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        """Which contents, of those held or just admitted, go to the back of the eviction queue."""

    def act(self, observations: FloatArray) -> Any:
        return self.advance(observations, None)[0]

    def advance(self, observations: FloatArray, state: Any) -> tuple[FloatArray, Any]:
        seen = self.layout.read(observations)
        held, requests, clock = seen["placement"] > 0.5, seen["requests"], np.rint(seen["clock"])
        ages = self._remembered(clock, requests) if state is None else state[0]
        ages = np.where(self.touched(held, requests), 1 / (1 + requests), ages + 1)
        worth = (held | (seen["crossed"] > 0.5)) / ages
        rooms = zip(worth, seen["sizes"], seen["capacities"], strict=True)
        fractions = np.array([fill(*room, False) for room in rooms])
        self._last = (clock, ages)
        return as_action(fractions), (ages,)

    def _remembered(self, clock: FloatArray, like: FloatArray) -> FloatArray:
        if self._last is None or len(self._last[0]) != len(clock):
            return np.zeros_like(like)
        follows: BoolArray = (self._last[0] + 1) % CLOCK_SLOTS == clock
        return self._last[1] * follows[:, None, None]


class LeastRecentlyUsed(Reactive):
    """Keeps each miss, and evicts what its users requested longest ago."""

    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        return requests > 0


class FirstInFirstOut(Reactive):
    """Keeps each miss, and evicts what it admitted longest ago."""

    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        return ~held

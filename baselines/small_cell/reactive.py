"""Reactive caches. They admit only what has just crossed their backhaul, so they never fetch."""

from abc import abstractmethod

import numpy as np

from baselines.small_cell.filling import fill
from baselines.small_cell.remembering import Remembering
from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.settings import Settings


class Reactive(Remembering[Settings]):
    """Keeps the contents that were touched last. Within a slot, more requests count as later."""

    needs_misses = True

    @abstractmethod
    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        """Which contents, of those held or just admitted, go to the back of the eviction queue."""

    def decide(
        self, seen: dict[str, FloatArray], memory: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        held, requests = seen["placement"] > 0.5, seen["requests"]
        if self.config.macro_cache_size:
            requests[:, -1] = requests.sum(axis=1)
        ages = np.where(self.touched(held, requests), 1 / (1 + requests), memory + 1)
        worth = (held | (seen["crossed"] > 0.5)) / ages
        rooms = zip(worth, seen["sizes"], seen["capacities"], strict=True)
        return np.array([fill(*room, False) for room in rooms]), ages


class LeastRecentlyUsed(Reactive):
    """Keeps each miss, and evicts what its users requested longest ago."""

    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        return requests > 0


class FirstInFirstOut(Reactive):
    """Keeps each miss, and evicts what it admitted longest ago."""

    def touched(self, held: BoolArray, requests: FloatArray) -> BoolArray:
        return ~held

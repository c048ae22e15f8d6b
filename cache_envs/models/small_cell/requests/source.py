"""What every source of requests provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.models.small_cell.world import World


class RequestSource(ABC):
    """`arrive`, `advance` and `show` are kernels, which the step calls for one copy at a time."""

    state: Any
    """The arrays that the kernels work on."""
    most_requests: int
    """In one slot."""
    in_rows: IntArray
    """(envs, contents) the content in each row."""
    pinned = False
    """Whether users must live in the cells that their requests name."""

    @abstractmethod
    def start(self, world: World, envs: IntArray) -> None:
        """Set up the first slot of new episodes, once their networks stand."""

    def redraw(self, world: World) -> None:  # noqa: B027
        """Follow a change of the episodes' keys."""

    def prepare(self, world: World, playing: BoolArray | None) -> None:  # noqa: B027
        """Do in Python what the coming step needs, in all copies or in those `playing`."""

    @staticmethod
    @abstractmethod
    def arrive(state: Any, world: World, regions: IntArray, env: int) -> None:
        """Write the slot's `world.requests`. `regions` is as `Movement.regions` gives it."""

    @staticmethod
    @abstractmethod
    def advance(state: Any, world: World, env: int) -> None:
        """Go on to the slot `world.slots[env]`, once the one before has been served and counted."""

    @staticmethod  # noqa: B027
    @kernel
    def show(state: Any, world: World, env: int, out: FloatArray) -> None:
        """Write the source's own parts of the observation, which follow the clock."""

    def revealed(self, world: World) -> dict[str, FloatArray]:
        """The parts of the observation that are shown on request, as they are stored."""
        return {}

    def contents(self, world: World, slots: IntArray, env: Any, place: IntArray) -> IntArray:
        """The content of the last requests at these places, given each copy's slot."""
        rows = world.requests.row
        return np.asarray(rows.take(env * rows.shape[1] + place))

    @abstractmethod
    def rates(self, world: World, env: int) -> tuple[FloatArray, FloatArray]:
        """For the picture, (cells, contents) requests per slot, and steadier ones to sort by."""

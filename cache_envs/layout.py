"""Named views of a flat observation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cache_envs.arrays import FloatArray


@dataclass(frozen=True)
class Part:
    """One named block of an observation. It stores its natural value divided by `unit`."""

    shape: tuple[int, ...]
    unit: float = 1.0
    low: float = 0.0
    high: float = 1.0


class Layout:
    """Where each named part lies in a flat float32 observation, and how it is scaled."""

    scripted = 0
    """The last rows of `placement` that no action sets."""

    def __init__(self, **parts: Part) -> None:
        self.parts = parts
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, part in parts.items():
            self.slices[name] = slice(self.size, self.size + math.prod(part.shape))
            self.size = self.slices[name].stop

    def __repr__(self) -> str:
        return f"Layout({', '.join(f'{name}={p.shape}' for name, p in self.parts.items())})"

    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The lowest and highest observation, each (size,)."""
        lengths = [math.prod(part.shape) for part in self.parts.values()]
        limits = np.array([(part.low, part.high) for part in self.parts.values()], np.float32)
        return np.repeat(limits[:, 0], lengths), np.repeat(limits[:, 1], lengths)

    def views(self, observation: Any) -> dict[str, Any]:
        """Each part as stored, without a copy, of a (..., size) NumPy array or torch tensor."""
        batch = tuple(observation.shape[:-1])
        return {
            name: observation[..., self.slices[name]].reshape(batch + part.shape)
            for name, part in self.parts.items()
        }

    def read(self, observation: FloatArray) -> dict[str, FloatArray]:
        """Each part in its natural unit, as a float64 copy."""
        return {
            name: np.multiply(view, self.parts[name].unit, dtype=np.float64)
            for name, view in self.views(observation).items()
        }

    def write(self, num_envs: int, values: Mapping[str, ArrayLike]) -> FloatArray:
        """A new (num_envs, size) observation from each part's natural value, kept in bounds."""
        observation = np.empty((num_envs, self.size), np.float32)
        for name, view in self.views(observation).items():
            part = self.parts[name]
            view[...] = np.clip(np.divide(values[name], part.unit), part.low, part.high)
        return observation

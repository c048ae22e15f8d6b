"""Arrays that a thread keeps between decisions. Fresh memory takes longer to map than to use."""

import threading
from collections.abc import Callable

import numpy as np

from cache_envs.arrays import FloatArray

Room = Callable[[str, tuple[int, ...]], FloatArray]
"""Gives an array of float32 for a purpose, with any values."""
_own = threading.local()


def zeroed(_: str, shape: tuple[int, ...]) -> FloatArray:
    return np.zeros(shape, np.float32)


def reused(purpose: str, shape: tuple[int, ...]) -> FloatArray:
    """It is good until this thread next asks for that purpose."""
    found: FloatArray | None = getattr(_own, purpose, None)
    if found is None or found.shape != shape:
        setattr(_own, purpose, found := zeroed(purpose, shape))
    return found

"""The two schemes that Kim et al. compare with, in section IV-B."""

import numpy as np

from cache_envs.arrays import FloatArray


def popularity_download(
    popularity: FloatArray, rate: float, backhaul: float, content_size: float
) -> FloatArray:
    """The baseline, which ignores overlap: [B - 1/(1 + R·x)]⁺ / L."""
    return np.maximum(backhaul - 1 / (1 + rate * popularity), 0) / content_size


def random_download(shape: tuple[int, ...], most: float, rng: np.random.Generator) -> FloatArray:
    """Downloads that are uniform between none and the `most`."""
    return rng.uniform(0, most, shape)

"""Popularity within a period: the Ornstein-Uhlenbeck process of Kim et al., eq. (2)."""

import math

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel


def exact_transition(reversion: float, volatility: float, step: float = 1.0) -> tuple[float, float]:
    """For dx = r(μ - x)dt + η dW: the share of x - μ that outlasts a step, and the noise's size."""
    variance = -math.expm1(-2 * reversion * step) / (2 * reversion) if reversion else step
    return math.exp(-reversion * step), volatility * math.sqrt(variance)


@kernel
def fluctuate(
    level: FloatArray,
    mean: FloatArray,
    persistence: float,
    own: FloatArray,
    own_weight: float,
    shared: FloatArray,
    shared_weight: float,
) -> None:
    """One exact step of a region's (contents,) levels. Each content's noise scales with its mean.

    `own` and `shared` are standard normal draws: the region's, and those of all regions.
    """
    kept, mine, ours = np.float32(persistence), np.float32(own_weight), np.float32(shared_weight)
    for j in range(len(level)):
        noise = mine * own[j] + ours * shared[j]
        level[j] = mean[j] + kept * (level[j] - mean[j]) + mean[j] * noise


@kernel
def normalise(level: FloatArray, mean: FloatArray, popularity: FloatArray) -> None:
    """The distribution in proportion to the positive levels, or the mean if there are none."""
    total = 0.0
    for j in range(len(level)):
        total += level[j] if level[j] > 0 else 0.0
    source, scale = level if total > 0 else mean, np.float32(1 / total if total > 0 else 1)
    for j in range(len(level)):
        popularity[j] = max(source[j], np.float32(0)) * scale

"""Intervals for mean costs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from cache_envs.arrays import FloatArray

RESAMPLES = 5000
FEWEST_BLOCKS, MOST_BLOCKS = 5, 20
SLOTS_PER_BLOCK = 25
"""Fewest slots in a block, where the trace allows: about the memory of a cache and its averages."""


def interval(samples: FloatArray) -> tuple[float, float] | None:
    """The 95% percentile bootstrap interval of the mean, or None for a single sample."""
    if len(samples) < 2:
        return None
    result = stats.bootstrap(
        (samples,), np.mean, n_resamples=RESAMPLES, batch=250, method="percentile", rng=0
    )
    low, high = result.confidence_interval
    return float(low), float(high)


def relative_difference(samples: ArrayLike, reference: ArrayLike) -> tuple[float, float, float]:
    """The mean paired difference and its interval, as shares of the reference's mean."""
    differences = np.subtract(samples, reference) / np.asarray(reference).mean()
    low, high = interval(differences) or (-np.inf, np.inf)
    return float(differences.mean()), low, high


def block_means(series: FloatArray) -> FloatArray:
    """Means over equally long blocks of one long episode. A slot on a border counts in part."""
    blocks = min(max(len(series) // SLOTS_PER_BLOCK, FEWEST_BLOCKS), MOST_BLOCKS, len(series))
    borders = np.linspace(0, len(series), blocks + 1)
    totals = np.interp(borders, np.arange(len(series) + 1), np.append(0, series.cumsum()))
    return np.asarray(np.diff(totals) / np.diff(borders))

"""Intervals for mean costs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from cache_envs.arrays import FloatArray

RESAMPLES = 5000
FEWEST_BLOCKS, MOST_BLOCKS = 5, 20
SLOTS_PER_BLOCK = 25
"""Fewest slots in a block, where the trace allows: about the memory of a cache and its averages."""


def _bootstrap(statistic: Callable[..., Any], *samples: FloatArray) -> tuple[float, float] | None:
    if len(samples[0]) < 2:
        return None
    low, high = stats.bootstrap(
        samples,
        statistic,
        n_resamples=RESAMPLES,
        batch=250,
        paired=len(samples) > 1,
        method="percentile",
        rng=0,
    ).confidence_interval
    return float(low), float(high)


def interval(samples: FloatArray) -> tuple[float, float] | None:
    """The 95% percentile bootstrap interval of the mean, or None for a single sample."""
    return _bootstrap(np.mean, samples)


def ratio(above: FloatArray, below: FloatArray) -> tuple[float, tuple[float, float] | None]:
    """The ratio of the sums of paired samples, 0 if the second is, and its bootstrap interval."""

    def of_sums(above: FloatArray, below: FloatArray, axis: int = 0) -> FloatArray:
        total = below.sum(axis)
        return np.asarray(above.sum(axis) / np.where(total == 0, np.inf, total))

    return float(of_sums(above, below)), _bootstrap(of_sums, above, below)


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


def interval_over_seeds(samples: FloatArray, *seed_means: ArrayLike) -> tuple[float, float] | None:
    """A 95% interval for the mean of samples that are themselves means over training seeds.

    A bootstrap of a few seeds is far too narrow. So the variances of the means over episodes and
    over each set of seeds are added, with Student's t at Satterthwaite's degrees of freedom.
    """
    groups = [each for each in map(np.ravel, (samples, *seed_means)) if len(each) > 1]
    if len(samples) < 2 or len(groups) == 1:
        return interval(samples)
    variances = np.array([each.var(ddof=1) / len(each) for each in groups])
    spread = (variances**2 / [len(each) - 1 for each in groups]).sum()
    half = (
        stats.t.ppf(0.975, variances.sum() ** 2 / spread) * variances.sum() ** 0.5 if spread else 0
    )
    return float(samples.mean() - half), float(samples.mean() + half)

"""95% intervals that hold at few samples. All rest on Student's t."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from cache_envs.arrays import FloatArray

Interval = tuple[float, float] | None
FEWEST_BLOCKS, MOST_BLOCKS = 5, 20
SLOTS_PER_BLOCK = 25
"""Fewest slots in a block, where the trace allows: about the memory of a cache and its averages."""


def half_width(*groups: ArrayLike) -> float:
    """Half the width of an interval for a sum of means of independent groups of samples.

    Each group's own t margin is added in squares. Unlike Welch's, that interval
    still covers if a group has two or three samples. A group of one adds nothing.
    """
    margins = (
        stats.t.ppf(0.975, len(each) - 1) * each.std(ddof=1) / len(each) ** 0.5
        for each in map(np.ravel, groups)
        if len(each) > 1
    )
    return math.hypot(*margins)


def interval(samples: FloatArray, *other_means: ArrayLike) -> Interval:
    """The interval of the mean, or None for a single sample.

    Args:
        other_means: for whatever else the samples are means over, such as an agent's training
            seeds or a log's layouts, the mean of each.
    """
    if len(samples) < 2:
        return None
    mean, margin = float(samples.mean()), half_width(samples, *other_means)
    return mean - margin, mean + margin


def _of_means(above: FloatArray, below: FloatArray) -> float:
    return float(above.mean() / (below.mean() or np.inf))


def linearised(above: FloatArray, below: FloatArray) -> FloatArray:
    """Samples whose mean is the ratio of two means, and varies as that does (the delta method)."""
    value = _of_means(above, below)
    return np.asarray(value + (above - value * below) / (below.mean() or np.inf))


def ratio(above: FloatArray, below: FloatArray, *others: ArrayLike) -> tuple[float, Interval]:
    """The ratio of the means of paired samples, 0 if the second is, and its interval."""
    return _of_means(above, below), interval(linearised(above, below), *others)


def relative_difference(samples: ArrayLike, reference: ArrayLike) -> tuple[float, float, float]:
    """The mean paired difference and its interval, as shares of the reference's mean."""
    value, ci = ratio(np.subtract(samples, reference), np.asarray(reference))
    return value, *(ci or (-np.inf, np.inf))


def block_means(series: FloatArray) -> FloatArray:
    """Means over equally long blocks of one long episode. A slot on a border counts in part."""
    blocks = min(max(len(series) // SLOTS_PER_BLOCK, FEWEST_BLOCKS), MOST_BLOCKS, len(series))
    borders = np.linspace(0, len(series), blocks + 1)
    totals = np.interp(borders, np.arange(len(series) + 1), np.append(0, series.cumsum()))
    return np.asarray(np.diff(totals) / np.diff(borders))

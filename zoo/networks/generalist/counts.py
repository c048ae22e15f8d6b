"""The network's inputs about demand: each of the observation's counts as shares of the contents."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray

LAST, FAST, SLOW, THIS_PART, ALL_PARTS, NEXT_PART = range(COUNTS := 6)
"""The last slot, the fast and slow averages, and those of earlier days by part of the day."""
ESTIMATES = 2 * COUNTS + 2
"""The stated popularity, an even one, and then each count's own and pooled shares."""
PAIR_INPUTS, CELL_INPUTS = ESTIMATES + 2, 2 * COUNTS + 8
TINY = 1e-12


class Demand(NamedTuple):
    estimates: FloatArray
    """(ESTIMATES, envs, cells, contents) shares of a cell's requests, over `unit`."""
    unit: FloatArray
    """(envs,) the share of a content that is only just worth holding."""
    pairs: FloatArray
    """(PAIR_INPUTS, envs, cells, contents)"""
    cells: list[FloatArray]
    """CELL_INPUTS arrays of (envs, cells) or (envs, 1): how far the counts can be trusted."""


def _overlap(one: FloatArray, other: FloatArray) -> FloatArray:
    """From -2 for shares of different contents, to 2 for the same shares."""
    return np.asarray(4 * np.minimum(one, other).sum(axis=-1) - 2)


def _repeated(shares: FloatArray, requests: FloatArray) -> FloatArray:
    """From -2 if so many requests were all for different contents, to 2 if all came twice."""
    return np.asarray(4 * (shares * (shares * requests[..., None] - 1).clip(0, 1)).sum(axis=-1) - 2)


def read_counts(
    counts: FloatArray, memories: FloatArray, stated: FloatArray, sizes: FloatArray, rank: int
) -> Demand:
    """Estimates of the demand, for the encoder to mix.

    Args:
        counts: (COUNTS, envs, cells, contents) requests per slot.
        memories: (COUNTS, 1, 1) the slots that each count stands for.
        stated: (envs, cells, contents) a popularity that the observation states, or zeros.
        sizes: (envs, contents)
        rank: of the content whose share is the unit.
    """
    totals = counts.sum(axis=3)
    whole = totals.sum(axis=2, keepdims=True)
    own = counts / (totals[..., None] + TINY)
    pooled = counts.sum(axis=2, keepdims=True) / (whole[..., None] + TINY)
    usual = pooled[FAST] + pooled[SLOW] + 2 * pooled[ALL_PARTS] + 2 * stated[:, :1]
    contents = (sizes > 0).sum(axis=1, keepdims=True, dtype=np.float32).clip(1)
    unit = np.partition(usual, -rank)[..., -rank] / (usual.sum(axis=2) + TINY) + 0.2 / contents

    estimates = np.empty((ESTIMATES, *stated.shape), np.float32)
    estimates[0] = stated / (stated.sum(axis=2, keepdims=True) + TINY)
    estimates[1], estimates[2::2], estimates[3::2] = 1 / contents[..., None], own, pooled
    estimates /= unit[..., None]

    own_evidence, evidence = totals * memories, whole * memories
    pairs = np.empty((PAIR_INPUTS, *stated.shape), np.float32)
    pairs[0], pairs[1:-3] = estimates[0] + 0.02, estimates[2:] + 0.02
    pairs[-3] = counts[SLOW] * memories[SLOW] + 0.1
    pairs[-2] = pooled[SLOW] * evidence[SLOW, ..., None] + 0.1
    pairs[-1] = counts[LAST] + 0.5

    amounts = zip(np.log(own_evidence + 0.3) / 2 - 1, np.log(evidence + 0.3) / 2 - 2, strict=True)
    cells = [
        *(each for both in amounts for each in both),
        *_repeated(pooled[[FAST, SLOW]], evidence[[FAST, SLOW]]),
        *_overlap(pooled[[LAST, FAST]], pooled[SLOW]),
        _repeated(own[SLOW], own_evidence[SLOW]),
        _overlap(own[SLOW], pooled[SLOW]),
        np.log(unit * contents),
        np.log(contents) / 2 - 2,
    ]
    return Demand(estimates, unit[:, 0], 0.4 * np.log(pairs), cells)

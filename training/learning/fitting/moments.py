"""What the fit measures in a trace: how often two requests are for the same content."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError

FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class Moments:
    """Means over samples. A sample is one cell's requests in one slot, if there are at least three.

    Each is free of the noise of drawing requests, and so tells of the popularity p behind them.
    """

    pairs: float
    """Σp²: the chance that two requests of a sample are for one content."""
    triples: float
    """Σp³: the same for three."""
    sample_size: int
    distinct: float
    """Contents among the first `sample_size` requests of a sample."""
    lags: IntArray
    """Distances in slots, in ascending order."""
    drop: FloatArray
    """(lags,) how far `pairs` falls when the two requests are that far apart."""
    lasting: float
    """`pairs` at the later half of the lags, where fluctuations have died away."""
    across: float | None
    """`lasting` for requests in different cells; None where there is one cell."""


def measure(slot: IntArray, cell: IntArray, content: IntArray, most_lag: int) -> Moments:
    """The moments of requests in time order, whose slots and cells count from 0."""
    cells, slots = int(cell.max()) + 1, int(slot[-1]) + 1
    sample = slot.astype(np.int64) * cells + cell
    size = np.bincount(sample, minlength=slots * cells).astype(float)
    valid = size >= 3
    shape = (slots * cells, int(content.max()) + 1)
    counts = csr_array((np.ones(len(sample)), (sample, content)), shape)
    squares, cubes, safe = counts.power(2).sum(1), counts.power(3).sum(1), np.maximum(size, 3)
    pairs = (squares - size) / (safe * (safe - 1))
    triples = (cubes - 3 * squares + 2 * size) / (safe * (safe - 1) * (safe - 2))
    shares = csr_array(counts.multiply((valid / safe)[:, None]))

    lags, drop, same, across = [], [], [], []
    for lag in np.unique(np.geomspace(1, max(min(most_lag, slots // 3), 1), 24).round()):
        step = int(lag) * cells
        both = valid[step:] & valid[:-step]
        if both.sum() >= FEWEST_SAMPLES:
            lags.append(int(lag))
            same.append(shares[step:].multiply(shares[:-step]).sum() / both.sum())
            drop.append((pairs[step:] + pairs[:-step])[both].mean() / 2 - same[-1])
            if cells > 1:
                across.append(_across(shares, valid, cells, int(lag)))
    if len(lags) < 4:
        raise InputError(
            f"the training part is too thin to fit: {int(valid.sum()):,} times a cell gets three "
            f"requests in one of its {slots:,} slots; give a longer trace, or change slot_seconds "
            "or requests_per_slot for 30 slots or more, with several requests per cell"
        )
    late = np.array(lags) >= lags[-1] / 2
    sample_size = int(np.median(size[valid]))
    return Moments(
        pairs=float(pairs[valid].mean()),
        triples=float(triples[valid].mean()),
        sample_size=sample_size,
        distinct=_distinct(sample, content, size, sample_size),
        lags=np.array(lags),
        drop=np.array(drop),
        lasting=float(np.array(same)[late].mean()),
        across=float(np.array(across)[late].mean()) if across else None,
    )


def _across(shares: csr_array, valid: np.ndarray, cells: int, lag: int) -> float:
    """The chance that requests `lag` slots apart, in different cells, are for one content."""
    rows, step, present = np.arange(len(valid)), lag * cells, valid.reshape(-1, cells).sum(axis=1)
    pooled = csr_array((np.ones(len(rows)), (rows // cells, rows))) @ shares
    agree = (
        pooled[lag:].multiply(pooled[:-lag]).sum() - shares[step:].multiply(shares[:-step]).sum()
    )
    couples = present[lag:] @ present[:-lag] - (valid[step:] & valid[:-step]).sum()
    return float(agree / max(couples, 1))


def _distinct(sample: IntArray, content: IntArray, size: FloatArray, first: int) -> float:
    """Mean number of contents in the first requests of the samples that have as many."""
    begins = (np.cumsum(size) - size)[size >= first].astype(np.int64)
    heads = np.sort(content[np.argsort(sample, kind="stable")][begins[:, None] + np.arange(first)])
    return float(1 + (heads[:, 1:] != heads[:, :-1]).sum(axis=1).mean())

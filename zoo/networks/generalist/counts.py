"""The network's inputs about demand: each of the observation's counts as shares of the contents."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import compiled, kernel
from zoo.networks.vectors import add_up, copy, scale

F = np.float32
COUNTS = 6
"""The last slot, the fast and slow averages, and earlier days: this part, all parts, the next."""
SOURCES = 2 * COUNTS + 2
"""The told popularity, an even one, and then each count's own and pooled shares."""
LATER = 2
"""The last sources, which are about the next part of the day."""
EVIDENCE, OF_CONTENT = 3, 5
PAIR_INPUTS = SOURCES - 1 + EVIDENCE + OF_CONTENT
OF_COUNTS = 2 * COUNTS + 8
TINY = F(1e-12)


@kernel
def _logs(values: FloatArray, factor: float, floor: float, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] = F(0.4) * log(values[j] * F(factor) + F(floor))


@kernel
def _likeness(one: FloatArray, other: FloatArray) -> np.float32:
    """From -2 for shares of different contents, to 2 for the same shares."""
    total = F(0)
    for j in range(len(one)):
        total += min(one[j], other[j])
    return F(4) * total - F(2)


@kernel
def _repeated(shares: FloatArray, requests: float) -> np.float32:
    """From -2 if so many requests were all for different contents, to 2 if all came twice."""
    total = F(0)
    for j in range(len(shares)):
        total += shares[j] * min(max(shares[j] * F(requests) - F(1), F(0)), F(1))
    return F(4) * total - F(2)


@compiled
def read_counts(
    counts: FloatArray,
    memories: FloatArray,
    told: FloatArray,
    contents: FloatArray,
    sizes: FloatArray,
    rank: int,
    sources: FloatArray,
    pairs: FloatArray,
    of_cells: FloatArray,
) -> tuple[float, FloatArray]:
    """Fill in the last three arguments for one network.

    Args:
        counts: (COUNTS, cells, contents) requests per slot.
        memories: (COUNTS,) the slots that each count stands for.
        told: (cells, contents) a popularity that the observation states, or zeros.
        contents: (OF_CONTENT, contents) further inputs.
        rank: of the content whose share of the requests is the unit of `sources`.
        sources, pairs: (SOURCES, cells × contents) and (PAIR_INPUTS, cells × contents).
        of_cells: (cells, OF_COUNTS or more) what is known of each cell's counts as a whole.

    Returns:
        That unit, and the (COUNTS, cells) totals.
    """
    _, cells, size = counts.shape
    totals, pooled = np.empty((COUNTS, cells), F), np.zeros((COUNTS, size), F)
    for k in range(COUNTS):
        for cell in range(cells):
            own, common = counts[k, cell], pooled[k]
            totals[k, cell] = add_up(own)
            for j in range(size):
                common[j] += own[j]
        scale(pooled[k], 1 / (add_up(totals[k]) + TINY), pooled[k])
    usual = pooled[1] + pooled[2] + 2 * pooled[4] + 2 * told[0]
    rows = max(int(np.count_nonzero(sizes)), 1)
    unit = np.partition(usual, size - rank)[size - rank] / (add_up(usual) + TINY) + 0.2 / rows
    whole = totals.sum(axis=1)
    evidence = whole * memories
    fast, slow = _repeated(pooled[1], evidence[1]), _repeated(pooled[2], evidence[2])
    newest, newer = _likeness(pooled[0], pooled[2]), _likeness(pooled[1], pooled[2])
    for cell in range(cells):
        at, row = slice(cell * size, (cell + 1) * size), of_cells[cell]
        scale(told[cell], 1 / (add_up(told[cell]) + TINY) / unit, sources[0][at])
        sources[1][at] = 1 / rows / unit
        for k in range(COUNTS):
            scale(counts[k, cell], 1 / (totals[k, cell] + TINY) / unit, sources[2 + 2 * k][at])
            scale(pooled[k], 1 / unit, sources[3 + 2 * k][at])
            row[2 * k] = 0.5 * log(totals[k, cell] * memories[k] + 0.3) - 1
            row[2 * k + 1] = 0.5 * log(evidence[k] + 0.3) - 2
        first = SOURCES - 1
        _logs(counts[2, cell], memories[2], 0.1, pairs[first][at])
        if cell:
            copy(pairs[first + 1][:size], pairs[first + 1][at])
        else:
            _logs(pooled[2], evidence[2], 0.1, pairs[first + 1][at])
        _logs(counts[0, cell], 1.0, 0.5, pairs[first + 2][at])
        for k in range(OF_CONTENT):
            scale(contents[k], 1.0, pairs[first + EVIDENCE + k][at])
        shares = sources[6][at] * F(unit)
        row[12], row[13], row[14], row[15] = fast, slow, newest, newer
        row[16] = _repeated(shares, totals[2, cell] * memories[2])
        row[17] = _likeness(shares, pooled[2])
        row[18], row[19] = log(unit * rows), 0.5 * log(rows) - 2
    for k in range(SOURCES - 1):
        source = k + (k > 0)
        stop = size if source % 2 else cells * size  # Pooled shares are the same in every cell.
        _logs(sources[source][:stop], 1.0, 0.02, pairs[k][:stop])
        for start in range(stop, cells * size, size):
            copy(pairs[k][:size], pairs[k][start : start + size])
    return unit, totals

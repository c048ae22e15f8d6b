"""Codes that count from 0 by first appearance."""

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import U, compiled


def by_first_appearance(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The (n,) int32 codes of (n,) whole numbers, and where each code first stands."""
    if int(keys.max()) - int(keys.min()) > 4 * len(keys):
        import polars as pl

        keys = pl.Series(keys).rank("dense").to_numpy()
    keys = keys.astype(np.int64, copy=False).view()
    keys.flags.writeable = False  # Polars' arrays are so, and one kernel serves all.
    codes, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    seen = np.zeros(keys.max() - (low := keys.min()) + 1, np.int32)
    return codes, firsts[: _number(keys, low, seen, codes, firsts)].copy()


@compiled
def _number(keys: IntArray, low: int, seen: IntArray, codes: IntArray, firsts: IntArray) -> int:
    count = 0
    for i in range(len(keys)):
        at = U(keys[i] - low)
        if not seen[at]:
            firsts[count], count = i, count + 1
            seen[at] = count
        codes[i] = seen[at] - 1
    return count

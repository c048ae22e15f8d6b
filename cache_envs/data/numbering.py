"""Codes that count from 0 by first appearance, in one pass over the ids."""

from typing import Any

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import U, compiled, inlined

_MULTIPLIER = U(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio, which spreads any evenly spaced keys over a table."""


def by_first_appearance(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The (n,) int32 codes of (n,) whole numbers, and where each code first stands."""
    keys = keys.astype(np.int64, copy=False).view()
    keys.flags.writeable = False  # Polars' arrays are so, and one kernel serves all.
    codes, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    low, high = int(keys.min()), int(keys.max())
    if high - low <= 4 * len(keys):
        count = _number_dense(keys, low, np.zeros(high - low + 1, np.int32), codes, firsts)
    else:
        count = _number_sparse(keys, min(len(keys).bit_length(), 22), codes, firsts)
    return codes, firsts[:count].copy()


@compiled
def _number_dense(
    keys: IntArray, low: int, seen: IntArray, codes: IntArray, firsts: IntArray
) -> int:
    count = 0
    for i in range(len(keys)):
        at = U(keys[i] - low)
        if not seen[at]:
            firsts[count], count = i, count + 1
            seen[at] = count
        codes[i] = seen[at] - 1
    return count


@inlined
def _place(table: IntArray, known: IntArray, bits: int, key: int) -> Any:
    """Where a key's code, from 1, stands in a hash table, or the free place where it belongs."""
    at = (U(key) ^ (U(key) >> U(32))) * _MULTIPLIER >> U(64 - bits)
    while table[at] and known[U(table[at])] != key:
        at = (at + U(1)) & U(len(table) - 1)
    return at


@compiled
def _number_sparse(keys: IntArray, bits: int, codes: IntArray, firsts: IntArray) -> int:
    """The table has 2**`bits` places at first, and grows when half are taken."""
    known, count, i = np.empty(len(keys) + 1, np.int64), 0, 0
    while i < len(keys):
        table = np.zeros(2**bits, np.int32)
        for code in range(1, count + 1):
            table[_place(table, known, bits, known[code])] = code
        while i < len(keys) and 2 * count < len(table):
            at = _place(table, known, bits, keys[i])
            if not table[at]:
                firsts[count], count = i, count + 1
                table[at], known[count] = count, keys[i]
            codes[i], i = table[at] - 1, i + 1
        bits += 2
    return count

"""Codes that count from 0 by first appearance, in one pass over the ids."""

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import U, compiled

_MULTIPLIER = U(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio, which spreads any evenly spaced keys over a table."""


def by_first_appearance(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The (n,) int32 codes of (n,) whole numbers, and where each code first stands."""
    keys = keys.view(np.int64) if keys.itemsize == 8 else keys.astype(np.int64)
    codes, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    keys = keys.view()
    keys.flags.writeable = False  # Polars' arrays are so, and one kernel serves all.
    return codes, firsts[: _number(keys, codes, firsts)].copy()


@compiled
def _place(table: IntArray, bits: int, key: int) -> int:
    """The row of a key in a table of keys and codes, or the free one where it belongs."""
    at = np.int64((U(key) ^ (U(key) >> U(32))) * _MULTIPLIER >> U(64 - bits))
    while table[at, 1] and table[at, 0] != key:
        at = (at + 1) & (len(table) - 1)
    return at  # type: ignore[return-value]


@compiled
def _number(keys: IntArray, codes: IntArray, firsts: IntArray) -> int:
    count, bits, i = 0, 10, 0
    while i < len(keys):
        bits += 2
        table = np.zeros((2**bits, 2), np.int64)
        for code in range(count):
            at = _place(table, bits, keys[firsts[code]])
            table[at, 0], table[at, 1] = keys[firsts[code]], code + 1
        while i < len(keys) and 2 * count < len(table):
            at = _place(table, bits, keys[i])
            if not table[at, 1]:
                firsts[count], count = i, count + 1
                table[at, 0], table[at, 1] = keys[i], count
            codes[i], i = table[at, 1] - 1, i + 1
    return count

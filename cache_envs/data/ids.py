"""Ids, held compactly while a trace is read, and the codes that replace them.

An id is text. One that spells a whole number in the one plain way, such as `7` but not `007`, is
held as that number, which is several times faster than looking it up among categories.
"""

import numpy as np
import polars as pl

from cache_envs.arrays import IntArray

ID_ROLES = ("content", "user", "cell")


def number_column(role: str) -> str:
    return f"{role} number"


def split_ids(text: pl.Series, categories: pl.Categorical) -> list[pl.Series]:
    """A column of categories and one of numbers. Each id is in one, and null in the other."""
    number = text.cast(pl.Int64, strict=False)
    if number.null_count() == len(text):
        return [text.cast(categories), number.alias(number_column(text.name))]
    # Signs and leading zeros sort before "1".
    plain = number.is_not_null() & ((text >= "1") | (text == "0"))
    if plain.all():
        rest = pl.Series(text.name, dtype=categories).clear(len(text))
    else:
        rest, number = text.set(plain, None).cast(categories), number.set(~plain, None)
    return [rest, number.alias(number_column(text.name))]


def codes_of(rows: pl.DataFrame, role: str, order: IntArray) -> IntArray:
    """The ids taken in `order`, and numbered by first appearance."""
    category = pl.col(role).to_physical().cast(pl.Int64)
    keys = rows.select(pl.coalesce(number_column(role), -1 - category)).to_series().to_numpy()
    low, high = int(keys.min()), int(keys.max())
    if high - low > 4 * len(keys):
        ids = pl.Series(keys).rank("dense").to_numpy()[order]
    else:
        ids = (keys - low).astype(np.int32)[order]
    first = np.full(int(ids.max()) + 1, len(ids), dtype=np.int32)
    np.minimum.at(first, ids, np.arange(len(ids), dtype=np.int32))
    present = np.flatnonzero(first < len(ids))
    codes: IntArray = np.empty_like(first)
    codes[present[np.argsort(first[present])]] = np.arange(len(present), dtype=np.int32)
    return np.asarray(codes[ids])

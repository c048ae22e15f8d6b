"""Ids, held compactly while a trace is read, and the codes that replace them.

An id is text. One that spells a whole number in the one plain way, such as `7` but not `007`, is
held as that number, which is several times faster than looking it up among categories.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from cache_envs.arrays import IntArray

ID_ROLES = ("content", "user", "cell")


def number_column(role: str) -> str:
    return f"{role} number"


def split_ids(rows: pl.DataFrame, categories: Mapping[str, pl.Categorical]) -> pl.DataFrame:
    """Each role's column of categories, and one of numbers if any id is a number.

    Each id is in one, and null in the other.
    """
    columns: list[pl.Expr | pl.Series] = []
    for role in (role for role in ID_ROLES if role in rows.columns):
        text = rows[role]
        number = text.cast(pl.Int64, strict=False).alias(number_column(role))
        if number.null_count() == len(text):
            columns.append(pl.col(role).cast(categories[role]))
            continue
        # Signs and leading zeros sort before "1".
        plain = number.is_not_null() & ((text >= "1") | (text == "0"))
        if plain.all():
            columns += [pl.Series(role, dtype=categories[role]).clear(len(text)), number]
        else:
            columns += [text.set(plain, None).cast(categories[role]), number.set(~plain, None)]
    return rows.with_columns(columns)


def codes_of(rows: pl.DataFrame, role: str, order: IntArray) -> IntArray:
    """The ids of the rows in `order`, numbered by first appearance."""
    key = pl.col(role).to_physical()
    if number_column(role) in rows.columns:
        key = pl.coalesce(number_column(role), -1 - key.cast(pl.Int64))
    keys = rows.select(key).to_series().to_numpy()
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

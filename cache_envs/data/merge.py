"""From the logs of one or more files to a single trace: one order, and codes in place of ids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.decoding import UNDECODED
from cache_envs.data.log import Log
from cache_envs.data.trace import Skipped, Trace
from cache_envs.errors import InputError


def merge(logs: Sequence[Log]) -> Trace:
    timed = _are_timed(logs)
    _check_encodings(logs)
    shared = set.intersection(*(set(log.requests.columns) for log in logs))
    requests = pl.concat(
        log.requests.select(sorted(shared)).with_columns(
            file=pl.lit(position, pl.Int32),
            order=pl.col("time") if timed else _progress(len(log.requests)),
        )
        for position, log in enumerate(logs)
    ).sort("order", maintain_order=True)

    cell = _codes(requests["cell"]) if "cell" in shared else None
    return Trace(
        time=requests["time"].to_numpy(writable=True) if timed else None,
        content=_codes(requests["content"]),
        cell=requests["file"].to_numpy(writable=True) if len(logs) > 1 else cell,
        user=_codes(requests["user"]) if "user" in shared else None,
        skipped=_total_skipped(logs),
    )


def _progress(length: int) -> pl.Series:
    """How far through its file each request is, which interleaves files in proportion."""
    return pl.Series((np.arange(length) + 0.5) / length)


def _codes(ids: pl.Series) -> IntArray:
    """Number the ids by first appearance."""
    distinct = ids.unique(maintain_order=True)
    codes = pl.int_range(len(distinct), dtype=pl.Int32, eager=True)
    return ids.replace_strict(distinct, codes).to_numpy(writable=True)


def _are_timed(logs: Sequence[Log]) -> bool:
    timed = [log.path for log in logs if "time" in log.requests.columns]
    untimed = [log.path for log in logs if "time" not in log.requests.columns]
    if timed and untimed:
        raise InputError(
            f"{timed[0]} has times and {untimed[0]} has none, so they cannot be merged; "
            "give every file a 'time' column, or none"
        )
    return bool(timed)


def _check_encodings(logs: Sequence[Log]) -> None:
    """An accented id saved in a legacy code page would not match itself saved as Unicode."""
    if len(logs) == 1:
        return
    accented = [log for log in logs if log.requests["content"].str.contains("[^[:ascii:]]").any()]
    legacy = [log.path for log in accented if log.requests["content"].str.contains(UNDECODED).any()]
    if 0 < len(legacy) < len(accented):
        raise InputError(
            f"{legacy[0]}: its ids are in a legacy code page and cannot be matched with those "
            "of the other files; save it as UTF-8"
        )


def _total_skipped(logs: Sequence[Log]) -> dict[str, Skipped]:
    total: dict[str, Skipped] = {}
    for log in logs:
        for reason, rows in log.skipped.items():
            first = total.get(reason, replace(rows, count=0))
            total[reason] = replace(first, count=first.count + rows.count)
    return total

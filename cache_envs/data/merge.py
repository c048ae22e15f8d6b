"""From the logs of one or more files to a single trace: one order, and codes in place of ids."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data.decoding import UNDECODED
from cache_envs.data.ids import codes_of
from cache_envs.data.limits import check_rows
from cache_envs.data.log import Log
from cache_envs.data.options import ROLES
from cache_envs.data.trace import Skipped, Trace
from cache_envs.errors import InputError


def merge(logs: Sequence[Log]) -> Trace:
    timed = _are_timed(logs)
    _check_encodings(logs)
    lengths = [len(log.requests) for log in logs]
    check_rows(sum(lengths))
    shared = set.intersection(*(set(log.requests.columns) for log in logs))
    requests = pl.concat((log.requests.select(sorted(shared)) for log in logs), rechunk=False)
    # Without times, files are interleaved by how far through its file each request is.
    key = (
        requests["time"].to_numpy()
        if timed
        else np.concatenate([(np.arange(length) + 0.5) / length for length in lengths])
    )
    order = _stable_order(key)
    cell = codes_of(requests, "cell", order) if "cell" in shared else None
    if len(logs) > 1:
        cell = np.repeat(np.arange(len(logs), dtype=np.int32), lengths)[order]
    position = None
    if {"latitude", "longitude"} <= shared:
        position = requests.select("latitude", "longitude").to_numpy()[order]
        position[np.isnan(position).any(axis=1)] = np.nan
    else:
        shared -= {"latitude", "longitude"}
    return Trace(
        time=key[order] if timed else None,
        content=codes_of(requests, "content", order),
        cell=cell,
        user=codes_of(requests, "user", order) if "user" in shared else None,
        skipped=_total_skipped(logs),
        size=requests["size"].fill_null(0).to_numpy()[order] if "size" in shared else None,
        position=position,
        format=_distinct(log.format for log in logs),
        columns={
            role: _distinct(log.columns[role] for log in logs) for role in ROLES if role in shared
        },
    )


def _distinct(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _stable_order(key: FloatArray) -> IntArray:
    low, bits = key.min(), len(key).bit_length()
    if key.max() - low >= 2**32 or (key != np.floor(key)).any():
        return np.argsort(key, kind="stable")
    # Whole seconds and the row's position fit one integer, and a plain sort of those is faster.
    packed: IntArray = (key - low).astype(np.int64) << bits
    packed |= np.arange(len(key))
    packed.sort()
    packed &= 2**bits - 1
    return packed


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
    legacy, has_unicode = [], False
    for log in logs:
        ids = log.requests["content"].unique().cast(pl.String)
        undecoded = ids.str.contains(f"{UNDECODED}[89a-f][0-9a-f]")
        legacy += [log.path] if undecoded.any() else []
        has_unicode |= (ids.str.contains("[^[:ascii:]]") & ~undecoded).any()
    if legacy and has_unicode:
        raise InputError(
            f"{legacy[0]}: some ids are in a legacy code page and cannot be matched with those "
            "in Unicode; save it as UTF-8, or set encoding (latin-1 compares ids byte by byte)"
        )


def _total_skipped(logs: Sequence[Log]) -> dict[str, Skipped]:
    total: dict[str, Skipped] = {}
    for log in logs:
        for reason, rows in log.skipped.items():
            first = total.get(reason, replace(rows, count=0))
            total[reason] = replace(first, count=first.count + rows.count)
    return total

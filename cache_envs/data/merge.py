"""From the logs of one or more files to a single trace: one order, and codes in place of ids."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.decoding import UNDECODED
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
    order = np.argsort(key, kind="stable")

    def codes(role: str) -> IntArray:
        return _by_first_appearance(requests[role].to_physical().to_numpy()[order])

    cell = codes("cell") if "cell" in shared else None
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
        content=codes("content"),
        cell=cell,
        user=codes("user") if "user" in shared else None,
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


def _by_first_appearance(ids: IntArray) -> IntArray:
    first = np.full(int(ids.max()) + 1, len(ids), dtype=np.int32)
    np.minimum.at(first, ids, np.arange(len(ids), dtype=np.int32))
    codes = np.empty_like(first)
    codes[np.argsort(first)] = np.arange(len(first), dtype=np.int32)
    return codes[ids]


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
    ids = [(log.path, log.requests["content"].unique().cast(pl.String)) for log in logs]
    accented = [(path, names) for path, names in ids if names.str.contains("[^[:ascii:]]").any()]
    legacy = [path for path, names in accented if names.str.contains(UNDECODED).any()]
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

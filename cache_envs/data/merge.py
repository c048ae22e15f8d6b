"""From the logs of one or more files to a single trace: one order, and codes in place of ids."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data.counts import spread
from cache_envs.data.files.decoding import UNDECODED
from cache_envs.data.files.limits import check_requests
from cache_envs.data.log import Log, distinct, total_skipped
from cache_envs.data.options import ROLES
from cache_envs.data.trace import Trace
from cache_envs.data.values.fields import LABELS
from cache_envs.data.values.ids import codes_of
from cache_envs.errors import InputError


def merge(logs: Sequence[Log], seed: int) -> Trace:
    """Each log is one cell, if there are several. `seed` spreads the counts."""
    timed = _are_timed(logs)
    _check_encodings(logs)
    shared = set.intersection(*(set(log.requests.columns) for log in logs))
    requests = pl.concat((log.requests for log in logs), how="diagonal", rechunk=False)
    order, time = _order(logs, timed, seed)
    cell = codes_of(requests, "cell", order) if "cell" in shared else None
    if len(logs) > 1:
        lengths = [len(log.requests) for log in logs]
        cell = np.repeat(np.arange(len(logs), dtype=np.int32), lengths)[order]
    position = None
    if {"latitude", "longitude"} <= shared:
        position = requests.select("latitude", "longitude").to_numpy()[order]
        position[np.isnan(position).any(axis=1)] = np.nan
    else:
        shared -= {"latitude", "longitude"}
    shared |= {"count", "operation"} & set(requests.columns)
    return Trace(
        time=time,
        content=codes_of(requests, "content", order),
        cell=cell,
        user=codes_of(requests, "user", order) if "user" in shared else None,
        skipped=total_skipped(log.skipped for log in logs),
        size=requests["size"].fill_null(0).to_numpy()[order] if "size" in shared else None,
        position=position,
        format=distinct(log.format for log in logs),
        columns={
            role: distinct(log.columns[role] for log in logs if role in log.columns)
            for role in ROLES
            if role in shared
        },
        breakdown={label: _breakdown(requests, label) for label in LABELS if label in requests},
        remarks=tuple(dict.fromkeys(remark for log in logs for remark in log.remarks)),
        notes=(*(note for log in logs for note in log.notes), *_succession_notes(logs, timed)),
    )


def _order(logs: Sequence[Log], timed: bool, seed: int) -> tuple[IntArray, FloatArray | None]:
    """(requests,) the row of each request among those of all logs, and its time."""
    counted = any("count" in log.requests.columns for log in logs)
    if counted:
        check_requests(sum(log.size for log in logs))
    rows, keys, start = [], [], 0
    for number, log in enumerate(logs):
        table = log.requests
        if "count" in table.columns:
            index, key = spread(table, np.random.default_rng([seed, number]))
        else:
            index = np.arange(len(table) * counted, dtype=np.int32)
            key = table["time"].to_numpy() if timed else None
        # Without times, files are interleaved by how far through its file each request is.
        keys.append((np.arange(log.size) + 0.5) / log.size if key is None else key)
        rows.append(index + start)
        start += len(table)
    key = keys[0] if len(keys) == 1 else np.concatenate(keys)
    del keys
    order = _stable_order(key)
    return np.concatenate(rows)[order] if counted else order, key[order] if timed else None


def _breakdown(requests: pl.DataFrame, label: str) -> dict[str, int]:
    """The requests with each value, the commonest first."""
    count = pl.col("count").fill_null(1).sum() if "count" in requests.columns else pl.len()
    totals: Counter[str] = Counter()
    for value, total in requests.group_by(label).agg(count).iter_rows():
        totals[value or "-"] += int(total)
    return dict(sorted(totals.items(), key=lambda each: (-each[1], each[0])))


def _succession_notes(logs: Sequence[Log], timed: bool) -> list[str]:
    if not timed or len(logs) < 2:
        return []
    ends = pl.min("time").alias("start"), pl.max("time")
    spans = sorted(log.requests.select(ends).row(0) for log in logs)
    # Rotation may write a few requests late, so a small overlap still counts.
    for (start, end), (later, last) in pairwise(spans):
        if later == start or end - later > 0.01 * min(end - start, last - later):
            return []
    return [
        f"the {len(logs)} files follow one another in time, but each is taken as a cell of its "
        "own; if they are one log, give their folder or one pattern in quotes, as in "
        "--trace 'logs/access.log*'"
    ]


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
        has_unicode |= (ids.str.contains("[^[:ascii:]\xa0]") & ~undecoded).any()
    if legacy and has_unicode:
        raise InputError(
            f"{legacy[0]}: some ids are in a legacy code page and cannot be matched with those "
            "in Unicode; save it as UTF-8, or set encoding (latin-1 compares ids byte by byte)"
        )

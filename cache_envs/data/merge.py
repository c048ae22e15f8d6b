"""From the logs of one or more files to a single trace: one order, and codes in place of ids."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from cache_envs.data.features import read_features
from cache_envs.data.files.limits import check_requests, check_rows
from cache_envs.data.log import Log, distinct
from cache_envs.data.options import ROLES, TraceOptions
from cache_envs.data.order import Run, in_order
from cache_envs.data.trace import Feature, Skipped, Trace
from cache_envs.data.values.fields import LABELS
from cache_envs.data.values.ids import ID_ROLES, as_text, codes_of, near_twins
from cache_envs.errors import InputError


def merge(logs: Sequence[Log], options: TraceOptions) -> Trace:
    """Each log is one cell, if there are several."""
    timed = _are_timed(logs)
    shared = set.intersection(*(set(log.requests.columns) for log in logs))
    requests = pl.concat((log.requests for log in logs), how="diagonal", rechunk=False)
    check_rows(len(requests))
    if "count" in requests.columns:
        check_requests(float(requests["count"].fill_null(1).sum()))
    runs = [_run_of(log) for log in logs]
    codes, ids = {}, {}
    for role in shared.intersection(ID_ROLES):
        codes[role], ids[role] = codes_of(requests, role)
    if len(logs) > 1:
        codes["cell"] = np.repeat(np.arange(len(logs), dtype=np.int32), [r.rows for r in runs])
    position = None
    if {"latitude", "longitude"} <= shared:
        position = requests.select("latitude", "longitude").to_numpy(writable=True, order="c")
        position[np.isnan(position).any(axis=1)] = np.nan
    else:
        shared -= {"latitude", "longitude"}
    shared |= {"count", "operation"} & set(requests.columns)
    time = (runs[0].time if len(runs) == 1 else requests["time"].to_numpy()) if timed else None
    notes = [note for log in logs for note in log.notes] + _succession_notes(logs, timed)
    notes += [note for role in sorted(ids) for note in near_twins(ids[role][role], f"{role} ids")]
    entry = None
    features: tuple[Feature, ...] = ()
    if options.feature_columns:
        contents = codes["content"], as_text(ids["content"]), logs[0].columns["content"]
        entry, features, doubts = read_features(requests, *contents, options)
        notes += doubts
    rows = Trace(
        time=time,
        content=codes["content"],
        cell=codes.get("cell"),
        user=codes.get("user"),
        skipped=_total_skipped(logs),
        size=requests["size"].fill_null(0).to_numpy() if "size" in shared else None,
        position=position,
        format=distinct(log.format for log in logs),
        columns={
            role: distinct(log.columns[role] for log in logs if role in log.columns)
            for role in ROLES
            if role in shared
        },
        breakdown={label: _breakdown(requests, label) for label in LABELS if label in requests},
        remarks=tuple(dict.fromkeys(remark for log in logs for remark in log.remarks)),
        notes=tuple(notes),
        cell_ids=tuple(as_text(ids["cell"])) if "cell" in ids else (),
        delimiter=logs[0].delimiter,
        entry=entry,
        features=features,
    )
    return in_order(rows, runs, options.spread_seed)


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


def _are_timed(logs: Sequence[Log]) -> bool:
    timed = [log.path for log in logs if "time" in log.requests.columns]
    untimed = [log.path for log in logs if "time" not in log.requests.columns]
    if timed and untimed:
        raise InputError(
            f"{timed[0]} has times and {untimed[0]} has none, so they cannot be merged; "
            "give every file a 'time' column, or none"
        )
    return bool(timed)


def _run_of(log: Log) -> Run:
    """The log's rows, as they are put in order."""
    rows = log.requests
    time = rows["time"].to_numpy() if "time" in rows.columns else None
    if "count" not in rows.columns:
        return Run(len(rows), time)
    run = Run(len(rows), time, rows["count"].cast(pl.Int64).to_numpy())
    if "period" not in rows.columns:
        return run
    start = rows["file"].rle_id().to_numpy() if time is None else time
    return run._replace(start=start, period=rows["period"].to_numpy())


def _total_skipped(logs: Sequence[Log]) -> dict[str, Skipped]:
    total: dict[str, Skipped] = {}
    for reason, rows in (each for log in logs for each in log.skipped.items()):
        first = total.get(reason, replace(rows, count=0))
        total[reason] = replace(first, count=first.count + rows.count)
    return total

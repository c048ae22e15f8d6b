"""Rows that stand for many requests. They stay rows until the trace is put in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray
from cache_envs.data.columns.looks import SUMMARY
from cache_envs.data.columns.names import other_ranks, time_unit
from cache_envs.data.log import Log
from cache_envs.data.options import TraceOptions
from cache_envs.data.order import Run
from cache_envs.data.rows import flag
from cache_envs.data.values.ids import ID_ROLES, number_column
from cache_envs.errors import InputError

_COUNT = pl.col("count")
_JUDGED_ROWS, _FEWEST_STEPS = 200, 20
_UNEVEN = 1.1
"""Above the longest day over the shortest, when the clocks change."""


def settle_counts(log: Log, options: TraceOptions) -> Log:
    """Decide what the column of counts means, and give each row the `period` that it covers."""
    rows, name = log.requests, log.columns["count"]
    is_repeats = other_ranks("count", [name]) == {0: 0} or "operation" in rows.columns
    if "time" in rows.columns:
        rows = rows.sort("time", maintain_order=True)
        unit = "step" if log.format == "matrix" else time_unit(log.columns["time"])
        if (period := _period(rows["time"].drop_nulls().to_numpy(), unit, options)) is not None:
            # Rows without a time come first.
            rows = rows.with_columns(period=np.pad(period, (len(rows) - len(period), 0)))
    faulty, rows = (rows.filter(pl.col("problem").is_null() == wanted) for wanted in (False, True))

    guessed = options.count_column is None and options.running_total is None
    if guessed and log.format != "matrix" and (doubt := _is_no_count(rows, is_repeats)):
        note = (
            f"{log.path}: the column {name!r} {doubt}, so each row is taken as one request; set "
            f"count_column={name} to use it, or count_column=none"
        )
        columns = {role: found for role, found in log.columns.items() if role != "count"}
        return replace(
            log, requests=log.requests.drop("count"), columns=columns, notes=[*log.notes, note]
        )

    change = _change(rows, ID_ROLES)
    rows = flag(rows, _COUNT.is_null(), "unreadable count")
    rises, falls = int((change > 0).sum()), int((change < 0).sum())
    if options.running_total is None and rises >= 3 and 10 * falls < rises:
        raise InputError(
            f"the counts in {name!r} only grow for each content, as running totals do; set "
            "running_total=true to take their increases, running_total=false if each is a count "
            "of its own, or count_column=none if each row is one request"
        )
    if options.running_total:
        rows = rows.with_columns(count=change)
        rows = flag(rows, _COUNT.is_null(), "first running total")
        rows = flag(rows, _COUNT < 0, "running total fell")
    rows = flag(rows, _COUNT == 0, "count of 0")
    is_summary = pl.col("content").cast(pl.String).str.contains(f"^(?:{SUMMARY})$")
    rows = flag(rows, is_summary & (_COUNT.sum() == 2 * _COUNT), "total of the rest")

    how = None
    if "period" in rows.columns and len(rows):
        how = f"spread over its period of {np.median(rows['period'].to_numpy()):,.10g} s"
    elif "time" not in rows.columns and options.spread_seconds != 0 and not is_repeats:
        rows, how = rows.with_columns(period=1.0), "spread over the length of its file"
    rows = pl.concat([rows, faulty], how="diagonal")
    if how is None:
        # A log with a row for each request may have a field such as `hits`.
        is_doubtful = guessed and not is_repeats and options.spread_seconds is None
        note = (
            f"{log.path}: each row is taken as the number of requests in {name!r}; set "
            f"count_column=none if each row is one request, and otherwise count_column={name}"
        )
        return replace(log, requests=rows, notes=log.notes + [note] * is_doubtful)
    remark = f"each row's count is {how} at random (spread_seed={options.spread_seed})"
    note = f"{log.path}: {remark}, so the order of requests within that is made up"
    return replace(log, requests=rows, remarks=[*log.remarks, remark], notes=[*log.notes, note])


def _ids(rows: pl.DataFrame, roles: Sequence[str]) -> list[str]:
    return [name for role in roles for name in (role, number_column(role)) if name in rows.columns]


def _change(rows: pl.DataFrame, roles: Sequence[str]) -> pl.Series:
    """(rows,) each count less the one before it with the same ids."""
    return rows.select(_COUNT - _COUNT.forward_fill().shift().over(_ids(rows, roles))).to_series()


def _is_no_count(rows: pl.DataFrame, is_repeats: bool) -> str | None:
    """Why a column with the name of a count is something else, if its values show it."""
    values = rows["count"].drop_nulls()
    if values.is_in([0.0, 1.0]).all() and (values == 0).any():
        return "holds only 0 and 1, as a flag does"
    if _is_counter(values.head(_JUDGED_ROWS).to_numpy()):
        return "numbers the rows"
    is_total = "period" in rows.columns and rows.n_unique(
        ["time", *_ids(rows, ["content"])]
    ) == len(rows)
    if not is_total and not is_repeats and values.n_unique() > 1:
        change = _change(rows, ["content"])
        if change.count() >= 3 and (change == 0).all():
            return "never changes for a content, as if it described the content"
        for role in (role for role in ID_ROLES if _ids(rows, [role])):
            change = _change(rows, [role])
            if 2 * (change == 1).sum() > max(change.count(), _FEWEST_STEPS):
                return f"counts up by one for each {role}, as a server's counter does"
    return None


def _is_counter(values: FloatArray) -> bool:
    """Whether values count up row by row, even across restarts, gaps and several servers."""
    steps = np.diff(values)
    if len(values) > 4 and (steps == 1).mean() > 0.75:
        return True
    if len(np.unique(values)) < max(12, len(values) / 4):
        return False
    follows = [np.r_[np.zeros(n, bool), values[n:] == values[:-n] + 1] for n in range(1, 9)]
    return bool(np.any(follows, axis=0).mean() > 0.7)


def _period(time: FloatArray, unit: str | None, options: TraceOptions) -> FloatArray | None:
    """(rows,) seconds, if the rows are totals: the clock moves in steps, with many rows at each."""
    if (given := options.spread_seconds) is not None:
        return np.full(len(time), given) if given else None
    times, position = np.unique(time, return_inverse=True)
    if unit == "step" and (np.diff(times) == 1).any() and times[-1] < 1e8:
        return np.ones(len(time))
    if len(times) < 2:
        # One step shows no length, but a time on the hour is the start of a day or an hour.
        steps = [step for step in (86_400.0, 3600.0) if len(times) and times[0] % step == 0]
        return np.full(len(time), steps[0]) if steps else None
    gaps = np.diff(times)
    if gaps.min() <= 1 or (2 * len(times) > len(time) and (times % 3600).any()):
        return None
    months = times.astype("datetime64[s]").astype("datetime64[M]")
    first, after = (each.astype("datetime64[s]").astype(float) for each in (months, months + 1))
    if (first == times).all() and gaps.min() < 32 * 86_400:
        return np.asarray(after - first)[position]
    regular = gaps <= _UNEVEN * gaps.min()
    usual = float(np.median(gaps[regular]))
    # Dates that are days apart by chance are still one day each.
    if regular.mean() < 0.5 and not (times % 86_400).any():
        regular, usual = gaps == 86_400, 86_400.0
    return np.append(np.where(regular, gaps, usual), usual)[position]


def run_of(log: Log) -> Run:
    """The log's rows, as they are put in order."""
    rows = log.requests
    time = rows["time"].to_numpy() if "time" in rows.columns else None
    if "count" not in rows.columns:
        return Run(len(rows), time)
    run = Run(len(rows), time, rows["count"].cast(pl.Int64).to_numpy())
    if "period" not in rows.columns:
        return run
    start = rows["part"].to_numpy() if time is None else time
    return run._replace(start=start, period=rows["period"].to_numpy())

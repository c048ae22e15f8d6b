"""Rows that stand for many requests. They stay rows until the trace is put in order."""

from typing import cast

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray
from cache_envs.data.columns.names import SUMMARY, is_named, rank
from cache_envs.data.columns.roles import Roles
from cache_envs.data.options import TraceOptions
from cache_envs.data.rows import USABLE, flag
from cache_envs.data.values.ids import ID_ROLES, number_column

_COUNT = pl.col("count")
_UNEVEN = 1.1
"""Above the longest day over the shortest, when the clocks change."""


def with_periods(
    rows: pl.DataFrame, roles: Roles, options: TraceOptions
) -> tuple[pl.DataFrame, str]:
    """The rows with the `period` over which each count is spread, if any, and that in words."""
    name, table, timed = roles.name("count"), roles.table, "time" in rows.columns
    is_repeats = rank("count", name) == 0
    is_step = table.format == "matrix" or is_named("(step)", roles.name("time"))
    if timed:
        rows = rows.sort("time", maintain_order=True)
        if (period := _period(rows["time"].drop_nulls().to_numpy(), is_step, options)) is not None:
            # Rows without a time come first.
            rows = rows.with_columns(period=np.pad(period, (len(rows) - len(period), 0)))
    elif options.spread_seconds != 0 and not is_repeats and "operation" not in rows.columns:
        rows = rows.with_columns(period=1.0)
    faulty, rows = rows.filter(~USABLE), rows.filter(USABLE)
    ids = [n for role in ID_ROLES for n in (role, number_column(role)) if n in rows.columns]
    is_said = (options.count_column, options.running_total, options.spread_seconds) != (None,) * 3
    if not (is_said or is_repeats or roles.layout):
        # Totals have one row for each content and period. Any other rows may be single requests.
        keys = [*ids, "time" if timed else "file"]
        if "period" not in rows.columns or (rows.n_unique(keys) < len(rows) and not is_step):
            raise table.question(
                f"{name!r} may count the requests in each row, or only describe a row that is one "
                "request; set count_column to it, or to none"
            )
    change = rows.select(_COUNT - _COUNT.forward_fill().shift().over(ids)).to_series()
    rows = flag(rows, _COUNT.is_null(), "unreadable count")
    rises, falls = cast(int, (change > 0).sum()), cast(int, (change < 0).sum())
    if options.running_total is None and rises >= 3 and 10 * falls < rises:
        raise table.question(
            f"the counts in {name!r} only grow for each content, as running totals do; set "
            "running_total=true to take their increases, running_total=false if each is a count "
            "of its own, or count_column=none if each row is one request"
        )
    if options.running_total:
        rows = flag(rows.with_columns(count=change), _COUNT.is_null(), "first running total")
        rows = flag(rows, _COUNT < 0, "running total fell")
    is_summary = pl.col("content").cast(pl.String).str.contains(SUMMARY)
    rows = flag(rows, _COUNT == 0, "count of 0")
    rows = flag(rows, is_summary & (_COUNT.sum() == 2 * _COUNT), "total of the rest")
    spread = ""
    if "period" in rows.columns and len(rows):
        period = np.median(rows["period"].to_numpy())
        over = f"its period of {period:,.10g} s" if timed else "the length of its file"
        seed = options.spread_seed
        spread = f"each row's count is spread over {over} at random (spread_seed={seed})"
    return pl.concat([rows, faulty]), spread


def _period(time: FloatArray, is_step: bool, options: TraceOptions) -> FloatArray | None:
    """(rows,) seconds, if the rows are totals: the clock moves in steps, with many rows at each."""
    if (given := options.spread_seconds) is not None:
        return np.full(len(time), given) if given else None
    times, position = np.unique(time, return_inverse=True)
    if is_step and (np.diff(times) == 1).any() and times[-1] < 1e8:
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

"""One file's requests, with an account of the rows that were left out."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from cache_envs.data.columns import TimeUnit, find_columns, time_unit
from cache_envs.data.decoding import read_text
from cache_envs.data.layout import detect_layout
from cache_envs.data.rows import refuse
from cache_envs.data.table import read_rows
from cache_envs.data.times import parse_times
from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError

_CURES = {
    "commented out": "remove the leading '#'",
    "spreadsheet error": "mend the formulas and export the sheet again",
    "too many fields": "name every column in the header, and quote values that hold the delimiter",
    "repeated header": "add one request a line below the header",
    "unclosed quote": "close or remove the quote",
    "no content id": "fill in the content column, with the same delimiter as in the header",
    "no time": "fill in the time column or remove it",
    "unreadable time": "write times as epoch seconds or milliseconds, or as 2024-12-31T23:59:59Z",
    "no cell": "fill in the cell column or remove it",
}


@dataclass(frozen=True)
class Log:
    """The requests of one file, in its own order.

    Attributes:
        requests: `content` and, where the file has them, `user` and `cell` as text and `time`
            in seconds.
    """

    path: Path
    requests: pl.DataFrame
    skipped: dict[str, Skipped]


def read_log(path: Path, *, with_cells: bool) -> Log:
    """Read one file. Its cell column is ignored unless `with_cells`. Errors name the file."""
    try:
        return _read(path, with_cells)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(path: Path, with_cells: bool) -> Log:
    text = read_text(path)
    layout = detect_layout(text)
    columns = find_columns(layout.header)
    if not with_cells:
        columns.pop("cell", None)
    rows = read_rows(text, layout, columns)
    if rows.is_empty():
        raise InputError("the file has a header but no requests; add one request a line below it")
    _refuse_damage(rows)

    rows = _flag(rows, pl.col("content") == "", "no content id")
    if "time" in columns:
        rows = _with_seconds(rows, time_unit(layout.header[columns["time"]]))
    rows = _without_unfilled_columns(rows)
    if "cell" in rows.columns:
        rows = _flag(rows, pl.col("cell") == "", "no cell")

    skipped = _tally(rows, path)
    requests = rows.filter(pl.col("problem").is_null()).drop("line", "problem")
    if requests.is_empty():
        reason = max(skipped, key=lambda reason: skipped[reason].count)
        raise InputError(
            f"no row is a request (line {skipped[reason].line}: {reason}); {_CURES[reason]}"
        )
    if lines := layout.doubtful_lines:
        skipped["taken for a title"] = Skipped(len(lines), str(path), lines[0])
    return Log(path, requests, skipped)


def _refuse_damage(rows: pl.DataFrame) -> None:
    """Stop at faults that swallow other rows or merge ids, which skipping would not mend."""
    line, content = rows["line"], rows["content"]
    for values in rows.drop("line", "problem"):
        spans_lines = values.str.contains("\n", literal=True)
        refuse(spans_lines, values, line, "runs over several lines; close its quote on the first")
    refuse(
        content.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$"),
        content,
        line,
        "is an id that a spreadsheet has rounded; import the original column as text",
    )


def _flag(rows: pl.DataFrame, wrong: pl.Expr, reason: str) -> pl.DataFrame:
    """Give `reason` to the rows that are `wrong` and have no problem yet."""
    return rows.with_columns(pl.col("problem").fill_null(pl.when(wrong).then(pl.lit(reason))))


def _with_seconds(rows: pl.DataFrame, unit: TimeUnit) -> pl.DataFrame:
    rows = _flag(rows, pl.col("time") == "", "no time")
    time = pl.col("time")
    if "date" in rows.columns:
        is_clock = time.str.contains(r"^\d\d?:\d\d")
        time = pl.when(is_clock).then(pl.col("date") + " " + time).otherwise(time)
    text = rows.select(pl.when(pl.col("problem").is_null()).then(time).otherwise(pl.lit("")))
    seconds = parse_times(text.to_series(), rows["line"], unit)
    rows = rows.with_columns(time=seconds).drop("date", strict=False)
    return _flag(rows, pl.col("time").is_null(), "unreadable time")


def _without_unfilled_columns(rows: pl.DataFrame) -> pl.DataFrame:
    usable = rows["problem"].is_null()
    optional = [role for role in ("user", "cell") if role in rows.columns]
    return rows.drop([role for role in optional if not (usable & (rows[role] != "")).any()])


def _tally(rows: pl.DataFrame, path: Path) -> dict[str, Skipped]:
    reasons = rows.drop_nulls("problem").group_by("problem", maintain_order=True)
    return {
        reason: Skipped(count, str(path), line)
        for reason, count, line in reasons.agg(pl.len(), pl.col("line").min()).iter_rows()
    }

"""One source's requests, with an account of the rows that were left out."""

from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import polars as pl

from cache_envs.data import frames
from cache_envs.data.columns import time_unit
from cache_envs.data.fields import CURES, compact
from cache_envs.data.ids import ID_ROLES
from cache_envs.data.options import ROLES, TraceOptions
from cache_envs.data.rows import flag, tally
from cache_envs.data.source import Source
from cache_envs.data.texts import read_text_source
from cache_envs.data.times import parse_times
from cache_envs.data.trace import Skipped
from cache_envs.data.unpacking import head, unpacked
from cache_envs.errors import InputError

IN_MEMORY = "the given data"


@dataclass(frozen=True)
class Log:
    """The requests of one file, in its own order.

    Attributes:
        requests: a column for each role that was found; ids as `split_ids` gives them.
    """

    path: str
    requests: pl.DataFrame
    skipped: dict[str, Skipped]
    format: str
    columns: dict[str, str]


def read_logs(sources: list[Any], options: TraceOptions) -> list[Log]:
    """Read paths or data in memory, with one table of ids for all. Errors name the file."""
    ids = {role: pl.Categorical(pl.Categories.random()) for role in ID_ROLES}
    if len(sources) > 1:
        options = options.model_copy(update={"cell_column": "none"})
    logs = []
    for source in sources:
        name = str(source) if isinstance(source, Path) else IN_MEMORY
        try:
            if isinstance(source, Path):
                with unpacked(source) as file:
                    logs.append(_read(name, _open(file, options), options, ids))
            else:
                logs.append(_read(name, frames.read_memory(source, options), options, ids))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return logs


def _open(file: IO[bytes], options: TraceOptions) -> Source:
    name, start = options.trace_format, head(file)
    if name == "parquet" or (name is None and start[:4] == b"PAR1" and start[4:5] < b"\x20"):
        return frames.read_parquet(file, options)
    if name == "oracle-general" or (name is None and frames.is_oracle_general(start)):
        return frames.read_oracle_general(file, options)
    return read_text_source(file, options)


def _read(name: str, source: Source, options: TraceOptions, ids: dict[str, pl.Categorical]) -> Log:
    blocks = [compact(block, ids) for block in source.blocks if not block.is_empty()]
    if not blocks:
        raise InputError("there is a header but no requests; add one request a line below it")
    rows = pl.concat(blocks, rechunk=False)
    del blocks
    if "time" in rows.columns:
        rows = _with_seconds(rows, source.columns["time"], options)
    rows = _without_unfilled_columns(rows)
    if "cell" in rows.columns:
        rows = flag(rows, pl.col("cell") == "", "no cell")

    skipped = tally(rows, name)
    requests = (rows.filter(pl.col("problem").is_null()) if skipped else rows).drop(
        "line", "problem"
    )
    if requests.is_empty():
        reason = max(skipped, key=lambda reason: skipped[reason].count)
        raise InputError(
            f"no row is a request (line {skipped[reason].line}: {reason}); {CURES[reason]}"
        )
    if lines := source.doubtful_lines:
        skipped["taken for a title"] = Skipped(len(lines), name, lines[0])
    columns = {role: found for role, found in source.columns.items() if role in requests.columns}
    return Log(name, requests, skipped, source.format, columns)


def _with_seconds(rows: pl.DataFrame, column: str, options: TraceOptions) -> pl.DataFrame:
    if rows["time"].dtype != pl.String:
        return flag(rows, pl.col("time").is_null(), "no time")
    rows = flag(rows, pl.col("time") == "", "no time")
    text = rows["time"]
    if rows["problem"].null_count() < len(rows):
        text = text.set(rows["problem"].is_not_null(), "")
    seconds = parse_times(text, rows["line"], time_unit(column), options)
    return flag(rows.with_columns(time=seconds), pl.col("time").is_null(), "unreadable time")


def _without_unfilled_columns(rows: pl.DataFrame) -> pl.DataFrame:
    usable = pl.col("problem").is_null()
    for role in set(rows.columns) & set(ROLES) - {"time", "content"}:
        filled = pl.col(role).ne_missing("") if role in ID_ROLES else pl.col(role).is_not_null()
        if not rows.select((usable & filled).any()).item():
            rows = rows.drop(role)
    return rows

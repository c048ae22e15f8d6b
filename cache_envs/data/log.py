"""The requests of one log, with an account of the rows that are left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import polars as pl

from cache_envs.data.columns.names import listed, words
from cache_envs.data.columns.requests import (
    operation_of,
    request_line,
    request_roles,
    take_features,
)
from cache_envs.data.columns.roles import Roles
from cache_envs.data.columns.table import Reading, Table
from cache_envs.data.counts import with_periods
from cache_envs.data.opening import name_of, naming, read_tables
from cache_envs.data.options import ROLES, TraceOptions
from cache_envs.data.rows import USABLE, flag, without_problems
from cache_envs.data.trace import Skipped
from cache_envs.data.values.fields import LABELS, compact, with_host, with_ids
from cache_envs.data.values.filters import conditions, sift
from cache_envs.data.values.ids import ID_ROLES, number_column
from cache_envs.data.values.times import compact_times, with_seconds
from cache_envs.errors import InputError

Ids = Mapping[str, pl.Categorical]
_CURES = {
    "too many fields": "name every column in the header, and quote values that hold the delimiter",
    "no content id": "fill in the content column, with the same delimiter as in the header",
    "unreadable time": "write times as seconds or as 2024-12-31T23:59:59Z, or set time_format",
    "first running total": "give two or more totals for a content, or set running_total=false",
    "write": "set keep_writes=true to count writes and deletes",
    "row_filter": "check row_filter's values, which must match in full and in case",
}


@dataclass(frozen=True)
class Log:
    """Requests in the order of their files."""

    path: str
    requests: pl.DataFrame
    """Each row's `file`, and a column for each role, with ids as `split_ids` gives them."""
    format: str
    columns: dict[str, str]
    delimiter: str | None
    skipped: dict[str, Skipped]
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_logs(sources: Sequence[Any], options: TraceOptions) -> list[Log]:
    """Read paths or data in memory, with one table of ids for all."""
    ids = {role: pl.Categorical(pl.Categories.random()) for role in ID_ROLES}
    if len(sources) > 1:
        options = options.model_copy(update={"cell_column": "none"})
    logs = []
    for source in sources:
        with naming(source):
            logs.append(_read_log(source, options, ids))
    return logs


def _read_tables(source: Any, options: TraceOptions, ids: Ids) -> dict[Roles, pl.DataFrame]:
    lines, tests = {}, {}

    def choose(table: Table) -> Roles:
        roles = request_roles(table, options)
        lines[roles] = request_line(roles)
        tests[roles] = conditions(options, roles, has_method=bool(lines[roles]))
        # With a second file, any column may be there, and a number is always one of its columns.
        columns, file = options.feature_columns, options.feature_file
        wanted = [each for each in columns if not (file and each.isdecimal())]
        take_features(roles, wanted, optional=wanted if file else ())
        return roles

    def convert(roles: Roles, rows: pl.DataFrame) -> pl.DataFrame:
        rows = sift(with_ids(rows, roles, lines[roles]), tests[roles], options.keep_writes)
        rows = compact(with_host(rows), ids, options)
        if roles.layout and "size" in rows.columns:
            rows = rows.with_columns(pl.col("size") * roles.layout.size_bytes)
        return compact_times(rows, options) if "time" in rows.columns else rows

    reading = Reading("trace", list(options.named_columns.values()), options)
    return {
        roles: with_seconds(blocks, roles.time_unit, options)
        if "time" in roles.columns
        else pl.concat(blocks, how="diagonal", rechunk=False)
        for roles, blocks in read_tables(source, reading, choose, convert).items()
    }


def _read_log(source: Any, options: TraceOptions, ids: Ids) -> Log:
    tables, name = _read_tables(source, options, ids), name_of(source)
    _check_alike(tables)
    rows, first = _joined(list(tables.values())), next(iter(tables))
    columns = {
        role: distinct(each.name(role) for each in tables if role in each.columns)
        for role in (*ROLES, "host")
        if role in rows.columns
    }
    if any("query" in each.columns for each in tables):
        columns["content"] += "?cs-uri-query"
    if (host := columns.pop("host", None)) and rows["host"].n_unique() > 1:
        columns["content"] = f"{host},{columns['content']}"
    elif host:
        rows = rows.drop("host")
    notes = [note for each in tables for note in each.notes] + _operation_notes(rows, options)
    order = "time order" if "time" in rows.columns else "the order of their names"
    files = 1 if rows["file"][0] == rows["file"][-1] else rows["file"].n_unique()
    remarks = [f"{files:,} files are one log, in {order}"] * (files > 1)
    # Of requests at one time, the older file's go first.
    if files > 1 and "time" in rows.columns:
        rows = rows.sort(pl.min("time").over("file"), maintain_order=True)
    if "count" in columns:
        counted = next(each for each in tables if "count" in each.columns)
        rows, spread = with_periods(rows, counted, options)
        remarks += [spread] * bool(spread)
        notes += [f"{spread}, so the order of requests within that is made up"] * bool(spread)
    elif options.running_total or options.spread_seconds:
        raise InputError(
            "running_total and spread_seconds need a column of counts; set count_column"
        )
    rows, skipped = without_problems(rows, _CURES)
    notes = [f"{name}: {note}" for note in dict.fromkeys(notes)]
    about = first.table.format, columns, first.table.delimiter, skipped, remarks, notes
    return Log(name, rows.drop("line", "problem"), *about)


def _joined(tables: list[pl.DataFrame]) -> pl.DataFrame:
    if any("count" in each.columns for each in tables):
        tables = [
            each if "count" in each.columns else each.with_columns(count=1.0) for each in tables
        ]
    rows = pl.concat(tables, how="diagonal", rechunk=False)
    for role in set(rows.columns) & {*ROLES, *LABELS} - {"time", "content", "count"}:
        filled = pl.col(role) != "" if role in (*ID_ROLES, *LABELS) else pl.col(role).is_not_null()
        if number_column(role) in rows.columns:
            filled |= pl.col(number_column(role)).is_not_null()
        if not rows.select((USABLE & filled).any()).item():
            rows = rows.drop(role, number_column(role), strict=False)
    # Where one file lacks a column of ids, its rows have an empty id there.
    for role in {"user", "cell"} & set(rows.columns) if len(tables) > 1 else ():
        unknown = pl.all_horizontal(pl.col(f"^{role}( number)?$").is_null())
        empty = pl.lit("", rows.schema[role])
        rows = rows.with_columns(pl.when(unknown).then(empty).otherwise(role).alias(role))
    return flag(rows, pl.col("cell") == "", "no cell") if "cell" in rows.columns else rows


def distinct(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _check_alike(tables: Mapping[Roles, pl.DataFrame]) -> None:
    """A data set's other tables and notes lie beside its log, and must not pass for requests."""
    for pair in pairwise(tables):
        one, other = ({words(n) for n in each.table.header if each.table.named} for each in pair)
        # Servers add and drop fields as they are set up, and JSON has no fixed ones.
        is_nested = one <= other or other <= one or pair[0].table.format in ("w3c", "jsonl")
        if not is_nested or len({(each.table.format, "time" in each.columns) for each in pair}) > 1:
            files = " and ".join(tables[each]["file"][0] for each in pair)
            raise InputError(
                f"{files} differ in format or columns, so they are not one log; name one file, or "
                "give a pattern such as 'logs/*.csv' (unpack an archive first)"
            )


def _operation_notes(rows: pl.DataFrame, options: TraceOptions) -> list[str]:
    if "operation" not in rows.columns or options.keep_writes or options.row_filter:
        return []
    kept = rows.select(pl.col("operation").filter(USABLE).drop_nulls()).to_series()
    odd = sorted(value for value in kept.unique() if not operation_of(value))
    note = (
        f"the operations {listed(odd)} are not known, and count as requests; leave their "
        f"{kept.is_in(odd).sum():,} rows out with row_filter=operation!=VALUE"
    )
    return [note] if odd else []

"""From one block of a log's text fields to checked, compact values."""

from collections.abc import Mapping

import polars as pl

from cache_envs.data.columns.layouts import MISSING
from cache_envs.data.columns.roles import Roles
from cache_envs.data.formats.servers import request_method, request_path
from cache_envs.data.options import TraceOptions
from cache_envs.data.rows import flag
from cache_envs.data.values.ids import ID_ROLES, parts, split_ids, whole_id
from cache_envs.data.values.numbers import Marks, numbers

LABELS = ("operation", "method", "status", "host")
"""The fields whose values are only counted."""
_RANGES = {"size": (0, 1e18), "count": (0, 1e200), "latitude": (-90, 90), "longitude": (-180, 360)}
_WITH_PORT = r"^(\d+(?:\.\d+){3}|\[[\da-fA-F:.]+\]):\d+$"


def with_ids(rows: pl.DataFrame, roles: Roles, request_line: str | None) -> pl.DataFrame:
    """One id for each role, from its columns as the log writes them."""
    table, layout, content = roles.table, roles.layout, pl.col("content")
    if any(table.has(i, _WITH_PORT) for i in roles.columns.get("user", ())):
        # A port changes with each connection.
        rows = rows.with_columns(pl.col("user").str.replace(_WITH_PORT, "${1}"))
    if table.format == "ids" and table.has(0, r"\d+"):
        rows = flag(rows, content.str.contains(r"^[*=_.~-]+$"), "marker between ids")
    if request_line:
        if "method" not in rows.columns:
            rows = rows.with_columns(method=request_method(pl.col(request_line)))
        rows = rows.with_columns(request_path(pl.col(request_line)).alias(request_line))
    if layout and layout.id_suffix:
        rows = rows.with_columns(content.str.replace(layout.id_suffix, ""))
    if layout and layout.operations and "operation" in rows.columns:
        rows = rows.with_columns(pl.col("operation").replace(layout.operations))
    if "query" in rows.columns:
        # W3C's logs write a dash for no value.
        stem, query = (pl.col(name).replace("-", "") for name in ("content", "query"))
        whole = pl.when((stem != "") & (query != "")).then(stem + "?" + query).otherwise(stem)
        rows = rows.with_columns(content=whole).drop("query")
    for role in (*ID_ROLES, "operation"):
        if names := parts(rows, role):
            rows = rows.with_columns(whole_id(rows, names)).drop(names[1:])
    return rows


def with_host(rows: pl.DataFrame) -> pl.DataFrame:
    """Put each path's host before it. Case and the web's two usual ports make no other host."""
    if "host" not in rows.columns or (rows["host"] == "").all():
        return rows.drop("host", strict=False)
    host = pl.col("host").str.to_lowercase().str.replace(r"^-$|\.?(:80|:443)?$", "")
    content = pl.col("content")
    whole = pl.when(content.str.contains(r"^(\w+://|$)")).then(content).otherwise(host + content)
    return rows.with_columns(host, content=whole)


def compact(
    rows: pl.DataFrame, ids: Mapping[str, pl.Categorical], options: TraceOptions
) -> pl.DataFrame:
    """Compact ids and labels, and numbers as floats. Several sizes or counts add up."""
    rows = flag(split_ids(rows, ids), pl.col("content") == "", "no content id")
    for role, bounds in _RANGES.items():
        if not (names := parts(rows, role)):
            continue
        marks: Marks = "grouping" if role in ("size", "count") else "decimal"
        number = pl.sum_horizontal(
            (numbers(rows, name, marks) for name in names), ignore_nulls=False
        )
        valid = number.is_between(*bounds) & ((number == number.floor()) | (role != "count"))
        number = pl.when(valid).then(number)
        # A column that nobody asked for may never be used, so its faults cost no row.
        if role != "count" and role in options.named_columns and rows.schema[role] == pl.String:
            is_missing = pl.col(role).str.contains(f"^(-1|{MISSING})$")
            rows = flag(rows, number.is_null() & ~is_missing, f"unreadable {role}")
        rows = rows.with_columns(number.alias(role)).drop(names[1:])
    return rows.with_columns(pl.col(name).cast(pl.Categorical) for name in LABELS if name in rows)

"""Rows that are left out on purpose: writes, deletes, and those that fail `row_filter`."""

import polars as pl

from cache_envs.data.columns.names import position_of, same_name
from cache_envs.data.columns.requests import operation_of
from cache_envs.data.columns.roles import Roles
from cache_envs.data.options import CONDITION, TraceOptions
from cache_envs.data.rows import flag


def conditions(options: TraceOptions, roles: Roles, has_method: bool) -> list[pl.Expr]:
    """What fails each part of `row_filter`. One names a role, or a column, which `roles` gains."""
    found: list[pl.Expr] = []
    header, known = roles.table.header, {*roles.fields, *["method"] * has_method}
    for match in filter(None, map(CONDITION.fullmatch, (options.row_filter or "").split(";"))):
        field = match["column"]
        if field not in known or any(same_name(name, field) for name in header):
            position, field = position_of(field, header, "row_filter"), f"filter {len(found)}"
            roles.columns[field] = (position,)
        values = (map(pl.escape_regex, v.strip().split("*")) for v in match["values"].split(","))
        pattern = "|".join(".*".join(parts) for parts in values)
        matches = pl.col(field).cast(pl.String).str.contains(f"^({pattern})$")
        found.append(matches if match["negated"] else ~matches)
    return found


def sift(rows: pl.DataFrame, failures: list[pl.Expr], keep_writes: bool) -> pl.DataFrame:
    """Give these rows their reasons."""
    if "operation" in rows.columns and not keep_writes:
        kinds = {value: operation_of(value) for value in rows["operation"].unique()}
        for reason in ("write", "delete"):
            values = [value for value, kind in kinds.items() if kind == reason]
            rows = flag(rows, pl.col("operation").is_in(values), reason) if values else rows
    for fails in failures:
        rows = flag(rows, fails, "row_filter")
    return rows.select(pl.exclude("^filter .*$"))

"""Rows that are left out on purpose: writes, deletes, and those that fail `row_filter`."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import polars as pl

from cache_envs.data.columns.names import position_of, same_name
from cache_envs.data.columns.requests import operation_of
from cache_envs.data.options import CONDITION, TraceOptions
from cache_envs.data.rows import flag


class Condition(NamedTuple):
    """One part of `row_filter`: a field to test, and its position unless a role gives it."""

    field: str
    position: int | None
    pattern: str
    negated: bool


def conditions(
    options: TraceOptions, header: Sequence[str], roles: Collection[str]
) -> list[Condition]:
    """A condition names a column, or else a role such as `method`."""
    found = []
    for number, text in enumerate(options.row_filter.split(";") if options.row_filter else ()):
        match = CONDITION.fullmatch(text)
        assert match
        column = match["column"]
        values = (map(pl.escape_regex, v.strip().split("*")) for v in match["values"].split(","))
        test = f"^({'|'.join('.*'.join(parts) for parts in values)})$", bool(match["negated"])
        if column in roles and not any(same_name(name, column) for name in header):
            found.append(Condition(column, None, *test))
        else:
            position = position_of(column, header, "row_filter's column")
            found.append(Condition(f"filter {number}", position, *test))
    return found


def sift(rows: pl.DataFrame, tests: Sequence[Condition], keep_writes: bool) -> pl.DataFrame:
    """Give these rows their reasons."""
    if "operation" in rows.columns and not keep_writes:
        kinds = {value: operation_of(value) for value in rows["operation"].unique()}
        for reason in ("write", "delete"):
            values = [value for value, kind in kinds.items() if kind == reason]
            rows = flag(rows, pl.col("operation").is_in(values), reason) if values else rows
    for test in tests:
        matches = pl.col(test.field).cast(pl.String).str.contains(test.pattern)
        rows = flag(rows, matches if test.negated else ~matches, "row_filter")
    return rows.drop(test.field for test in tests if test.position is not None)

"""Rows that cannot be used: marking and counting them, or stopping at the first."""

import polars as pl

from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError


def refuse(wrong: pl.Series, text: pl.Series, line: pl.Series, problem: str) -> None:
    """If any value is `wrong`, stop with the first one, its line and the `problem`."""
    if wrong.any():
        row = wrong.arg_true()[0]
        raise InputError(f"line {line[row]}: {text[row][:60]!r} {problem}")


def refuse_rounded(ids: pl.Series, line: pl.Series) -> None:
    """Stop at ids that a spreadsheet has merged, which skipping would not mend."""
    problem = "is an id that a spreadsheet has rounded; import the original column as text"
    refuse(ids.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$"), ids, line, problem)


def flag(rows: pl.DataFrame, wrong: pl.Expr, reason: str) -> pl.DataFrame:
    """Give `reason` to the rows that are `wrong` and have no problem yet."""
    if not rows.select(wrong.any()).item():
        return rows
    problem = pl.when(wrong).then(pl.lit(reason, rows.schema["problem"]))
    return rows.with_columns(pl.col("problem").fill_null(problem))


def tally(rows: pl.DataFrame, file: str) -> dict[str, Skipped]:
    """The rows that have a problem, by reason, in the order of their first lines."""
    if rows["problem"].null_count() == len(rows):
        return {}
    reasons = rows.select("problem", "line").drop_nulls().group_by("problem", maintain_order=True)
    return {
        reason: Skipped(count, file, line)
        for reason, count, line in reasons.agg(pl.len(), pl.col("line").min()).iter_rows()
    }

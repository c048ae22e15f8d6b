"""Rows that cannot be used: marking and counting them, or stopping at the first.

Every frame of rows has each one's `file` and `line`, and a `problem` that is null or says why it
is left out.
"""

from collections.abc import Mapping

import polars as pl

from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError

NO_PROBLEM = pl.lit(None, pl.Categorical)
USABLE = pl.col("problem").is_null()


def refuse(rows: pl.DataFrame, wrong: pl.Series, text: pl.Series, problem: str) -> None:
    """If any value is `wrong`, stop with the first one, its line if known, and the `problem`."""
    if wrong.any():
        row = wrong.arg_true()[0]
        value = str(text[row])[:60]
        where = f"{rows['file'][row]}: line {rows['line'][row]}: " if "line" in rows else ""
        raise InputError(f"{where}{value!r} {problem}")


def flag(rows: pl.DataFrame, wrong: pl.Expr, reason: str) -> pl.DataFrame:
    """Give `reason` to the rows that are `wrong` and have no problem yet."""
    if not rows.select(wrong.any()).item():
        return rows
    problem = pl.when(wrong).then(pl.lit(reason, pl.Categorical))
    return rows.with_columns(pl.col("problem").fill_null(problem))


def without_problems(
    rows: pl.DataFrame, cures: Mapping[str, str]
) -> tuple[pl.DataFrame, dict[str, Skipped]]:
    """The usable rows, and an account of the others. With only others, it gives a reason's cure."""
    if rows["problem"].null_count() == len(rows):
        return rows, {}
    wrong = rows.select("problem", "file", "line").drop_nulls()
    reasons = wrong.group_by("problem", maintain_order=True).agg(pl.len(), pl.all().first())
    skipped = {reason: Skipped(*about) for reason, *about in reasons.iter_rows()}
    if len(wrong) == len(rows):
        reason, first = max(skipped.items(), key=lambda each: each[1].count)
        cure = cures.get(reason, "mend the rows, or check which columns the settings give")
        raise InputError(f"no row can be used (line {first.line}: {reason}); {cure}")
    return rows.filter(USABLE), skipped

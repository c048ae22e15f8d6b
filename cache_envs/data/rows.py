"""The error that points at one row."""

import polars as pl

from cache_envs.errors import InputError


def refuse(wrong: pl.Series, text: pl.Series, line: pl.Series, problem: str) -> None:
    """If any value is `wrong`, stop with the first one, its line and the `problem`."""
    if wrong.any():
        row = wrong.arg_true()[0]
        raise InputError(f"line {line[row]}: {text[row][:60]!r} {problem}")

"""Flags for a table whose content is not found. They are offered only if they read a log."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import polars as pl

from cache_envs.data.columns.advice import UnknownLayoutError
from cache_envs.data.columns.source import Source
from cache_envs.data.formats.frames import as_rows
from cache_envs.data.log import Log
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

_FEWEST_TO_JUDGE = 10


def with_offer(
    error: UnknownLayoutError,
    source: Source,
    options: TraceOptions,
    read: Callable[[Source, TraceOptions], Log],
) -> InputError:
    """The error, with its likeliest flags if under them `read` makes a log of the first rows."""

    def first_rows(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        fields = {
            name: ["".join(row[i : i + 1]) for row in source.sample] for name, i in columns.items()
        }
        return as_rows([pl.DataFrame(fields)])

    if not error.likeliest:
        return InputError(str(error))
    try:
        log = read(replace(source, read=first_rows), options.model_copy(update=error.likeliest))
    except InputError:
        return InputError(str(error))
    rows, total = log.requests, len(source.sample)
    left = {reason: each.count for reason, each in log.skipped.items()}
    faulty = sum(count for reason, count in left.items() if reason not in ("write", "delete"))
    contents = rows.select(pl.col("^content( number)?$")).n_unique()
    repeats = 1 < contents < len(rows) or len(rows) < _FEWEST_TO_JUDGE
    moves = "time" not in rows.columns or rows["time"].n_unique() > 1
    if not (repeats and moves) or 10 * faulty > total:
        return InputError(str(error))
    flags = " ".join(f"--set {shlex.quote(f'{k}={v}')}" for k, v in error.likeliest.items())
    dropped = ", ".join(f"{count:,} ({reason})" for reason, count in left.items())
    return InputError(
        f"{error}\nUnder the flags below, the first {total:,} rows give {len(rows):,} requests for "
        f"{contents:,} contents, and {dropped or 'none'} are left out.\n"
        f"The likeliest flags are: {flags}"
    )

"""Data in memory, which comes in typed columns: frames, dicts and arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import polars as pl

from cache_envs.data.columns.table import SAMPLE_ROWS, Fields, Table, declared, numbered
from cache_envs.data.files.limits import check_rows
from cache_envs.data.options import FEATURE
from cache_envs.data.rows import NO_PROBLEM
from cache_envs.errors import InputError

_BLOCK_ROWS = 500_000


def memory_table(data: Any, name: str = "arrays") -> Table:
    """A data frame, a dict of arrays, a structured array, a matrix, or one array of ids."""
    named = True
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    elif isinstance(data, np.ndarray) and data.ndim == 2 and 1 not in data.shape:
        data, named = dict(zip(numbered(data.shape[1]), data.T, strict=True)), False
    elif not isinstance(data, Mapping) and not hasattr(data, "columns"):
        data = {"content": data.ravel() if np.ndim(data) == 2 else data}
    keys = list(data if isinstance(data, Mapping) else data.columns)
    header = [str(key) for key in keys]

    def first_values(key: Any) -> pl.Series:
        # A column that is never used may hold anything.
        with suppress(InputError, TypeError, LookupError, ValueError, pl.exceptions.PolarsError):
            return _series(getattr(data[key], "iloc", data[key])[:SAMPLE_ROWS], "")
        return pl.Series(dtype=pl.String)

    def split(_: str, fields: Fields) -> Iterator[pl.DataFrame]:
        series = {
            name: (_feature if name.startswith(FEATURE) else _series)(data[keys[i]], header[i])
            for name, i in fields.items()
        }
        lengths = {header[fields[name]]: len(values) for name, values in series.items()}
        if len(set(lengths.values())) > 1:
            raise InputError(f"the columns differ in length, {lengths}; give each a value a row")
        return as_rows(pl.DataFrame(series))

    return Table(name, header, sample_of(map(first_values, keys)), split, named)


def fixed_table(
    name: str, kind: str, columns: Mapping[str, Any], roles: Iterable[str], units: str | None = None
) -> Table:
    """A document's columns. The first have these roles, and two may be `line` and `problem`."""
    about = {key: columns[key] for key in ("line", "problem") if key in columns}
    table = memory_table({key: columns[key] for key in columns if key not in about}, name)

    def split(text: str, fields: Fields) -> Iterator[pl.DataFrame]:
        kinds = {"line": pl.UInt32, "problem": pl.Categorical}
        rows = pl.concat(table.split(text, fields))
        yield rows.with_columns(pl.Series(key, about[key], kinds[key]) for key in about)

    return replace(table, split=split, layout=declared(name, kind, roles, units))


def sample_of(columns: Iterable[pl.Series]) -> list[Sequence[str]]:
    """The rows as text, with nothing for values that cannot be written so."""
    texts: list[list[str]] = []
    for values in columns:
        try:
            texts.append(_as_text(values).str.head(4000).to_list())
        except InputError:
            texts.append([])
    return list(zip_longest(*texts, fillvalue=""))


def _feature(values: Any, name: str) -> pl.Series:
    """It may have a list in each row, as an embedding does."""
    lists = (list, tuple, np.ndarray)
    is_plain = isinstance(values, pl.Series) or not np.iterable(values)
    if is_plain or not any(isinstance(each, lists) for each in values):
        return _series(values, name)
    return pl.Series(["|".join(map(str, e if isinstance(e, lists) else [e])) for e in values])


def _series(values: Any, name: str) -> pl.Series:
    if isinstance(values, pl.Series):
        check_rows(len(values))
        return values
    # Polars needs pyarrow to take pandas' own types, so they go through NumPy.
    if getattr(getattr(values, "dtype", None), "tz", None):
        values = values.astype("datetime64[us, UTC]").to_numpy("datetime64[us]")
    elif hasattr(values, "isna") and not isinstance(getattr(values, "dtype", None), np.dtype):
        values = values.astype(object).where(~values.isna(), None)
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim != 1:
        raise InputError(f"{name!r} has the shape {array.shape}; give one value per request")
    check_rows(len(array))
    if array.dtype.kind in "Mm":
        return pl.Series(array.astype(f"{array.dtype.kind}8[us]"))
    if array.dtype.kind == "S":
        array = np.char.decode(array, "latin-1")
    if array.dtype.kind in "iuf":
        return pl.Series(np.ascontiguousarray(array, array.dtype.newbyteorder("=")))
    texts = [None if value is None or value != value else str(value) for value in array.tolist()]
    return pl.Series(texts, dtype=pl.String)


def as_rows(frame: pl.DataFrame) -> Iterator[pl.DataFrame]:
    for start in range(0, max(len(frame), 1), _BLOCK_ROWS):
        rows = pl.DataFrame([_as_text(values) for values in frame.slice(start, _BLOCK_ROWS)])
        yield rows.with_row_index("line", start + 1).with_columns(problem=NO_PROBLEM)


def _as_text(values: pl.Series) -> pl.Series:
    """Text, as a file would hold it."""
    if isinstance(values.dtype, pl.Duration):
        values = values.dt.total_microseconds() / 1e6
    if values.dtype.is_float():
        values = values.fill_nan(None)
    try:
        if isinstance(values.dtype, pl.List | pl.Array) and values.name.startswith(FEATURE):
            items = values.cast(pl.List(pl.String)).list.eval(pl.element().fill_null(""))
            values = items.list.join("|")
        text = values.cast(pl.String).fill_null("").str.strip_chars()
    except pl.exceptions.PolarsError:
        raise InputError(
            f"the {values.name} column holds {values.dtype}; give numbers or text"
        ) from None
    # MATLAB keeps whole numbers as floats, and so does pandas once one is missing.
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text

"""Data that comes in typed columns: frames, arrays, NumPy's files and oracleGeneral."""

import codecs
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import polars as pl

from cache_envs.data.columns.source import BLOCK_ROWS, Source, numbered
from cache_envs.data.files.limits import check_rows
from cache_envs.data.files.unpacking import length
from cache_envs.data.formats.shape import SAMPLE_LINES
from cache_envs.errors import InputError

_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_ORACLE_FIELDS = ("time", "id", "size")
_ORACLE_STEP = 16_384
_TYPED = {"time": np.float64, "size": np.float64, "content": np.int64}
"""The roles that need no text."""
_MAX_COLUMNS = 20_000


def is_oracle_general(head: bytes) -> bool:
    """The format has no signature, but each next access is a later request, or a mark for none."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return False
    records = np.frombuffer(head, _RECORD, len(head) // _RECORD.itemsize)
    later = records["next"]
    fits = (later == -1) | (later == 2**63 - 1) | ((later > 0) & (later < 2**40))
    return bool(len(records) and fits.all())


def read_oracle_general(file: IO[bytes], in_seconds: bool = True) -> Source:
    """libCacheSim's records. Their next-access field tells the future, and is not read."""
    count, rest = divmod(length(file), _RECORD.itemsize)
    if rest:
        raise InputError(
            f"the file ends {rest} bytes into oracleGeneral record {count + 1}; fetch it again"
        )
    check_rows(count)

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        is_plain = in_seconds and "content 1" not in columns
        kinds = {name: _TYPED.get(name, np.uint64) if is_plain else np.uint64 for name in columns}
        fields = {name: np.empty(count, kind) for name, kind in kinds.items()}
        # A small buffer stays in the processor's cache, and only the fields take new memory.
        buffer = np.empty(_ORACLE_STEP, _RECORD)
        for start in range(0, count, _ORACLE_STEP):
            records = buffer[: count - start]
            if file.readinto(records.data) != records.nbytes:  # type: ignore[attr-defined]
                raise InputError("the file changed while it was read; work on a copy")
            for name, position in columns.items():
                fields[name][start : start + len(records)] = records[_ORACLE_FIELDS[position]]
        rows = pl.DataFrame(fields).with_row_index("line", 1)
        texts = pl.col(pl.UInt64).cast(pl.String)
        yield rows.with_columns(texts, problem=pl.lit(None, pl.String))

    return Source("oracle-general", _ORACLE_FIELDS, [], read)


def read_npy(file: IO[bytes]) -> Source:
    """One array. Its header is checked first, so nothing is unpickled or allocated on its word."""
    size, npy = length(file), np.lib.format
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    except (ValueError, SyntaxError, TokenError):
        raise InputError("the NumPy file is damaged; save it again with numpy.save") from None
    if kind.hasobject:
        raise InputError(
            "the array holds pickled objects, which are never loaded; save it as numbers or as "
            "text, with array.astype(str)"
        )
    if len(shape) not in (1, 2) or min(shape) < 1 or not kind.itemsize:
        raise InputError(f"the array has the shape {shape}; give one value or one row per request")
    check_rows(shape[0])
    if len(shape) == 2 and shape[1] > _MAX_COLUMNS:
        raise InputError(f"the array has {shape[1]:,} columns; keep {_MAX_COLUMNS:,} at most")
    if file.tell() + math.prod(shape) * kind.itemsize > size:
        raise InputError("the NumPy file is cut short; fetch it again")
    file.seek(0)
    return replace(read_memory(np.load(file, allow_pickle=False)), format="npy")


def read_memory(data: Any) -> Source:
    """A data frame, a dict of arrays, a structured array, or one array of ids."""
    named = True
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    elif isinstance(data, np.ndarray) and data.ndim == 2:
        data, named = dict(zip(numbered(data.shape[1]), data.T, strict=True)), False
    elif not isinstance(data, Mapping) and not hasattr(data, "columns"):
        data = {"content": data}
    keys = list(data if isinstance(data, Mapping) else data.columns)
    header = [str(key) for key in keys]

    def first_values(position: int) -> pl.Series:
        values = data[keys[position]]
        # A column that is never used may hold anything.
        with suppress(InputError, TypeError, LookupError, ValueError, pl.exceptions.PolarsError):
            return _series(getattr(values, "iloc", values)[:SAMPLE_LINES], "")
        return pl.Series(dtype=pl.String)

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        series = {name: _series(data[keys[i]], header[i]) for name, i in columns.items()}
        lengths = {header[columns[name]]: len(values) for name, values in series.items()}
        if len(set(lengths.values())) > 1:
            raise InputError(
                f"the columns differ in length, {lengths}; give each one value per request"
            )
        return as_rows(pl.DataFrame(series).iter_slices(BLOCK_ROWS))

    return Source("arrays", header, sample_of(map(first_values, range(len(keys)))), read, named)


def sample_of(columns: Iterable[pl.Series]) -> list[Sequence[str]]:
    """The rows as text, with nothing for values that cannot be written so."""
    texts: list[list[str]] = []
    for values in columns:
        try:
            texts.append(_as_text(values.alias("")).str.head(4000).to_list())
        except InputError:
            texts.append([])
    return list(zip_longest(*texts, fillvalue=""))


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


def as_rows(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    start = 1
    for frame in frames:
        rows = pl.DataFrame([_as_text(values) for values in frame]).with_row_index("line", start)
        yield rows.with_columns(problem=pl.lit(None, pl.String))
        start += len(frame)


def _as_text(values: pl.Series) -> pl.Series:
    """Text, as a file would hold it. A time of a calendar type becomes seconds."""
    if values.name == "time" and isinstance(values.dtype, pl.Datetime | pl.Date):
        return values.dt.epoch("us") / 1e6
    if values.name == "time" and isinstance(values.dtype, pl.Duration):
        return values.dt.total_microseconds() / 1e6
    if values.dtype.is_float():
        values = values.fill_nan(None)
    try:
        return values.cast(pl.String).fill_null("").str.strip_chars()
    except pl.exceptions.PolarsError:
        raise InputError(
            f"the {values.name} column holds {values.dtype}; give numbers or text"
        ) from None

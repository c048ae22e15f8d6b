"""Data that comes in typed columns: frames, arrays, Parquet and oracleGeneral."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

import numpy as np
import polars as pl

from cache_envs.data.columns import find_columns
from cache_envs.data.limits import check_rows
from cache_envs.data.options import TraceOptions
from cache_envs.data.source import BLOCK_ROWS, Source, names_of
from cache_envs.data.unpacking import length
from cache_envs.errors import InputError

_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_ORACLE_FIELDS = ("time", "id", "size")


def is_oracle_general(head: bytes) -> bool:
    """The format has no signature, but each next access is a later request, or a mark for none."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return False
    records = np.frombuffer(head, _RECORD, len(head) // _RECORD.itemsize)
    later = records["next"]
    fits = (later == -1) | (later == 2**63 - 1) | ((later > 0) & (later < 2**40))
    return bool(len(records) and fits.all())


def read_oracle_general(file: IO[bytes], options: TraceOptions) -> Source:
    """libCacheSim's records. Their next-access field tells the future, and is not read."""
    count, rest = divmod(length(file), _RECORD.itemsize)
    if rest:
        raise InputError(
            f"the file ends {rest} bytes into oracleGeneral record {count + 1}; fetch it again"
        )
    check_rows(count)
    names = names_of(find_columns(_ORACLE_FIELDS, options.named_columns), _ORACLE_FIELDS)

    def frames() -> Iterator[pl.DataFrame]:
        while data := file.read(BLOCK_ROWS * _RECORD.itemsize):
            records = np.frombuffer(data, _RECORD)
            yield pl.DataFrame({role: records[name].copy() for role, name in names.items()})

    return Source("oracle-general", names, _as_rows(frames()))


def read_parquet(file: IO[bytes], options: TraceOptions) -> Source:
    try:
        table = pl.scan_parquet(file)
        header = table.collect_schema().names()
        count = table.select(pl.len()).collect().item()
        check_rows(count)
        names = names_of(find_columns(header, options.named_columns), header)
        frame = table.select(**{role: pl.nth(header.index(n)) for role, n in names.items()})
        return Source("parquet", names, _as_rows(frame.collect().iter_slices(BLOCK_ROWS)))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"the Parquet data is damaged ({error}); export it again") from None


def read_memory(data: Any, options: TraceOptions) -> Source:
    """A data frame, a dict of arrays, a structured array, or one array of ids."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    elif isinstance(data, np.ndarray) and data.ndim == 2:
        data = {f"column {number}": values for number, values in enumerate(data.T, start=1)}
    elif not isinstance(data, Mapping) and not hasattr(data, "columns"):
        data = {"content": data}
    keys = list(data if isinstance(data, Mapping) else data.columns)
    header = [str(key) for key in keys]
    columns = find_columns(header, options.named_columns)
    series = {role: _series(data[keys[i]], header[i]) for role, i in columns.items()}
    lengths = {header[columns[role]]: len(values) for role, values in series.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length, {lengths}; give each one value a request")
    frames = pl.DataFrame(series).iter_slices(BLOCK_ROWS)
    return Source("arrays", names_of(columns, header), _as_rows(frames))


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
        raise InputError(f"{name!r} has the shape {array.shape}; give one value a request")
    check_rows(len(array))
    if array.dtype.kind in "Mm":
        return pl.Series(array.astype(f"{array.dtype.kind}8[us]"))
    if array.dtype.kind in "iuf":
        return pl.Series(np.ascontiguousarray(array, array.dtype.newbyteorder("=")))
    texts = [None if value is None or value != value else str(value) for value in array.tolist()]
    return pl.Series(texts, dtype=pl.String)


def _as_rows(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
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

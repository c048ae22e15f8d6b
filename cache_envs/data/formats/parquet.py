"""Parquet, whose own compression is held to the limit on expansion."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import polars as pl

from cache_envs.data.columns.table import SAMPLE_ROWS, Fields, Table
from cache_envs.data.files.limits import check_bytes, check_rows
from cache_envs.data.files.unpacking import length
from cache_envs.data.formats.frames import as_rows, sample_of
from cache_envs.errors import InputError

_VALUE_BYTES = 8


def parquet(file: IO[bytes], packed: int) -> Table:
    """Pages are judged by the footer before any is read, and repeated values as they come out."""
    with _explained():
        count, size = _declared_size(file)
        check_rows(count)
        check_bytes(max(size, count * _VALUE_BYTES), packed)
        file.seek(0)
        table = pl.scan_parquet(file)
        leaves = dict(_leaves(table.collect_schema(), "", None))
        values = list(leaves.values())
        first = table.head(SAMPLE_ROWS).select(**{str(i): each for i, each in enumerate(values)})
        sample = sample_of(first.collect().get_columns())

    def split(_: str, fields: Fields) -> Iterator[pl.DataFrame]:
        with _explained():
            frame = table.select(**{name: values[i] for name, i in fields.items()}).collect()
        texts = frame.select(pl.col(pl.String).str.len_bytes().cast(pl.Int64).sum())
        check_bytes(sum(text.sum() for text in texts), packed)  # type: ignore[misc]
        return as_rows(frame)

    return Table("parquet", list(leaves), sample, split)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"the Parquet data is damaged ({error}); export it again") from None


def _leaves(
    schema: Mapping[str, Any], prefix: str, parent: pl.Expr | None
) -> Iterator[tuple[str, pl.Expr]]:
    """Each column under its dotted path."""
    for position, (name, kind) in enumerate(schema.items()):
        column = pl.nth(position) if parent is None else parent.struct[position]
        if isinstance(kind, pl.Struct):
            yield from _leaves(kind.to_schema(), f"{prefix}{name}.", column)
        else:
            yield prefix + name, column


def _declared_size(file: IO[bytes]) -> tuple[int, int]:
    """The rows, and the bytes of all pages unpacked. Polars does not tell the second."""
    try:
        end = file.seek(length(file) - 8)
        file.seek(end - (size := int.from_bytes(file.read(4), "little")))
        footer = _thrift(iter(file.read(size)), 12)
        # FileMetaData.row_groups, RowGroup.columns, ColumnChunk.meta_data and its unpacked size.
        chunks = [chunk[3][6] for group in footer.get(4, []) for chunk in group[1]]
        return int(footer[3]), int(sum(chunks))
    except (OSError, ValueError, LookupError, TypeError, StopIteration, RecursionError):
        raise InputError("the Parquet data is damaged or cut short; export it again") from None


def _thrift(data: Iterator[int], kind: int) -> Any:
    """One value in Thrift's compact protocol. Only whole numbers, lists and structs are kept."""
    if kind in (4, 5, 6):
        number = _varint(data)
        return (number >> 1) ^ -(number & 1)
    if kind in (9, 10):
        count, item = divmod(next(data), 16)
        return [_thrift(data, max(item, 3)) for _ in range(_varint(data) if count == 15 else count)]
    if kind == 12:
        fields, number = {}, 0
        while header := next(data):
            number = number + header // 16 if header // 16 else _thrift(data, 4)
            fields[number] = _thrift(data, header % 16)
        return fields
    for _ in range(_varint(data) if kind == 8 else {1: 0, 2: 0, 3: 1, 7: 8}[kind]):
        next(data)
    return None


def _varint(data: Iterator[int]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        number |= ((byte := next(data)) & 127) << shift
        if byte < 128:
            break
    return number

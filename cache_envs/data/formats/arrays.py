"""Files of arrays: NumPy's, MATLAB's, and libCacheSim's oracleGeneral."""

import codecs
import math
import zlib
from collections.abc import Iterator
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import polars as pl

from cache_envs.data.columns.table import Fields, Reading, Table
from cache_envs.data.files.limits import check_bytes, check_rows
from cache_envs.data.files.unpacking import Member, length
from cache_envs.data.formats.frames import fixed_table, memory_table
from cache_envs.data.rows import NO_PROBLEM
from cache_envs.errors import InputError

LONE = "a node by itself"
"""The problem of a row that only declares a node of a graph."""
_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])
_ORACLE_FIELDS = ("time", "id", "size")
_ORACLE_STEP = 16_384
_MAX_COLUMNS = 20_000


def is_oracle_general(head: bytes) -> bool:
    """The format has no signature, but each next access is a later request, or a mark for none."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return False
    later = np.frombuffer(head, _RECORD, len(head) // _RECORD.itemsize)["next"]
    fits = (later == -1) | (later == 2**63 - 1) | ((later > 0) & (later < 2**40))
    return bool(len(later) and fits.all())


def oracle_general(file: IO[bytes]) -> Table:
    """Its next-access field tells the future, and is not read."""
    count, rest = divmod(length(file), _RECORD.itemsize)
    if rest:
        raise InputError(
            f"the file ends {rest} bytes into oracleGeneral record {count + 1}; fetch it again"
        )
    check_rows(count)

    def split(_: str, fields: Fields) -> Iterator[pl.DataFrame]:
        typed: dict[str, Any] = (
            {} if "content 1" in fields else {"time": int, "size": float, "content": int}
        )
        columns = {name: np.empty(count, typed.get(name, np.uint64)) for name in fields}
        # A small buffer stays in the processor's cache, and only the fields take new memory.
        for start in range(0, count, _ORACLE_STEP):
            records = np.frombuffer(file.read(_ORACLE_STEP * _RECORD.itemsize), _RECORD)
            for name, position in fields.items():
                columns[name][start : start + _ORACLE_STEP] = records[_ORACLE_FIELDS[position]]
        rows = pl.DataFrame(columns).with_row_index("line", 1)
        yield rows.with_columns(pl.col(pl.UInt64).cast(pl.String), problem=NO_PROBLEM)

    return Table("oracle-general", _ORACLE_FIELDS, [], split)


def npy(file: IO[bytes], reading: Reading) -> Table:
    """One array. Its header is checked first, so nothing is unpickled or allocated on its word."""
    size, form = length(file), np.lib.format
    try:
        old = form.read_magic(file) == (1, 0)
        shape, _, kind = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(file)
    except (ValueError, SyntaxError, TokenError):
        raise InputError("the NumPy file is damaged; save it again with numpy.save") from None
    if kind.hasobject:
        raise InputError(
            "the array holds pickled objects, which are never loaded; save it as numbers or as "
            "text, with array.astype(str)"
        )
    if file.tell() + math.prod(shape) * max(kind.itemsize, 1) > size:
        raise InputError("the NumPy file is cut short; fetch it again")
    file.seek(0)
    return _of_arrays({"": np.load(file, allow_pickle=False)}, "npy", reading)


def matlab(member: Member, reading: Reading) -> Table:
    from scipy.io.matlab import MatReadError, loadmat, whosmat

    try:
        found = [each for each in whosmat(member.file) if math.prod(each[1]) > 1]
        check_bytes(sum(math.prod(s) for _, s, kind in found if kind != "sparse"), member.packed)
        names = [
            name for name, _, kind in found if kind not in ("cell", "struct", "char", "object")
        ]
        arrays = loadmat(member.file, variable_names=names)
    except InputError:
        raise
    except (MatReadError, ValueError, TypeError, OSError, IndexError, zlib.error):
        raise InputError("the MATLAB file is damaged; save it again, with -v7") from None
    return _of_arrays({name: arrays[name] for name in names}, "mat", reading)


def _of_arrays(arrays: dict[str, Any], name: str, reading: Reading) -> Table:
    """A graph's one square matrix, one dense array, or vectors that are named as columns."""
    square = [each for each in arrays.values() if each.shape == each.shape[:1] * 2 and each.ndim]
    if reading.kind == "friendships" and len(square) == 1 and not reading.columns:
        check_rows(square[0].shape[0])
        nodes, (first, second) = np.arange(square[0].shape[0]), square[0].nonzero()
        columns = {"source": np.r_[nodes, first], "target": np.r_[nodes, second]}
        problems = [LONE] * len(nodes) + [None] * len(first)
        return fixed_table(name, "friendships", columns | {"problem": problems}, ("end", "end"))
    dense = [each for each in arrays.values() if isinstance(each, np.ndarray) and each.size]
    if len(arrays) == len(dense) == 1 and dense[0].ndim in (1, 2):
        array, is_vector = dense[0], dense[0].size == max(dense[0].shape)
        if not is_vector and array.shape[1] > _MAX_COLUMNS:
            raise InputError(f"the array has {array.shape[1]:,} columns; keep {_MAX_COLUMNS:,}")
        if is_vector and array.dtype.kind == "f" and (array % 1 > 0).any():
            raise InputError("the vector holds fractions, which are no ids; give the requested ids")
        return memory_table(array, name)
    if len(arrays) == len(dense) > 1 and all(each.size == max(each.shape) for each in dense):
        return memory_table({key: each.ravel() for key, each in arrays.items()}, name)
    shapes = ", ".join(f"{key} {each.shape}".strip() for key, each in arrays.items()) or "none"
    raise InputError(
        f"the arrays of numbers have the shapes {shapes}; save one table, or a vector for each "
        "column. For an adjacency matrix, give inspect --kind friendships"
    )

"""From what the user named to rows: find the files, tell their formats, and split them."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import groupby
from operator import itemgetter
from pathlib import Path, PurePath
from typing import Any, TypeVar

import numpy as np
import polars as pl
from rich.console import Console
from rich.progress import Progress

from cache_envs.data.columns.layouts import without_companions
from cache_envs.data.columns.roles import Roles
from cache_envs.data.columns.table import Piece, Reading, Table
from cache_envs.data.files import decoding
from cache_envs.data.files.limits import check_rows
from cache_envs.data.files.listing import PACKED, is_many, log_files
from cache_envs.data.files.unpacking import length, members
from cache_envs.data.formats.frames import memory_table
from cache_envs.data.formats.splitting import UNCLOSED
from cache_envs.data.formats.telling import pieces, recognised
from cache_envs.data.options import FEATURE
from cache_envs.data.rows import refuse
from cache_envs.errors import InputError

IN_MEMORY = "the given data"
_NO_ROWS = "there are no rows, or only a header; give a file with rows"
_MOST_THREADS = 4
_SLOW_BYTES = 20 * 2**20
"""Reading so much gets a progress bar."""
Chosen = TypeVar("Chosen", bound=Roles)
Batch = list[tuple[str, Piece]]


def name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else IN_MEMORY


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Begin each error with the name of a file, unless it has that of one within it."""
    name = name_of(source)
    try:
        yield
    except UnicodeError as error:
        raise InputError(f"{name}: {error}; check the encoding") from None
    except InputError as error:
        raise type(error)(f"{name}: " * (not str(error).startswith(name)) + str(error)) from None


def named_pieces(source: Any, reading: Reading) -> Generator[tuple[str, Piece]]:
    """All of a path, or of data in memory. A file without rows is a fault only if all are."""
    if not isinstance(source, Path):
        yield IN_MEMORY, Piece(recognised(memory_table(source), "", reading))
        return
    files = log_files(source) if is_many(source) else {"": source}
    paths = [files[name] for name in without_companions(list(files))]
    size = sum(path.stat().st_size for path in paths if path.is_file())
    table, empty, errors = None, decoding.NoRowsError(_NO_ROWS), Console(stderr=True)
    shown = errors.is_terminal and size > _SLOW_BYTES
    with Progress(console=errors, transient=True, disable=not shown, redirect_stdout=False) as bar:
        task = bar.add_task("Reading", total=size)
        for path in paths:
            with naming(path), closing(members(path, without_companions)) as contents:
                for member in contents:
                    share = member.packed / max(length(member.file), 1)
                    try:
                        with naming(member.name):
                            for piece in pieces(member, reading, table):
                                yield member.name, piece
                                table = piece.table
                                bar.advance(task, share * len(piece.text))
                    except decoding.NoRowsError as error:
                        empty = error
    if table is None:
        raise empty


def read_tables(
    source: Any,
    reading: Reading,
    choose: Callable[[Table], Chosen],
    convert: Callable[[Chosen, pl.DataFrame], pl.DataFrame] = lambda _, rows: rows,
) -> dict[Chosen, list[pl.DataFrame]]:
    """Each table's blocks of rows, with `file`, `line`, `problem` and the fields of its roles.

    A few blocks are converted at a time, while the next is split. Polars releases the GIL.
    """
    jobs: list[tuple[Chosen, Future[pl.DataFrame]]] = []
    count, threads = 0, min(pl.thread_pool_size(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        for roles, batch in _batches(source, reading, choose):
            for rows in filter(len, _split(roles, batch)):
                check_rows(count := count + len(rows))
                jobs.append((roles, pool.submit(convert, roles, rows)))
                if len(jobs) > threads:
                    jobs[-threads - 1][1].result()
    if not jobs:
        raise decoding.NoRowsError(_NO_ROWS)
    return {roles: [job.result() for _, job in run] for roles, run in groupby(jobs, itemgetter(0))}


def _batches(
    source: Any, reading: Reading, choose: Callable[[Table], Chosen]
) -> Iterator[tuple[Chosen, Batch]]:
    """Small files of one table go together, which is many times quicker."""
    roles, size = None, 0
    batch: Batch = []
    for file, piece in named_pieces(source, reading):
        if roles is None or piece.table is not roles.table:
            yield from [(roles, batch)] if roles and batch else ()
            with naming(file):
                roles, batch, size = choose(piece.table), [], 0
        batch.append((file, piece))
        if not piece.text or 2 * (size := size + len(piece.text)) > decoding.BLOCK_BYTES:
            yield roles, batch
            batch, size = [], 0
    yield from [(roles, batch)] if roles and batch else ()


def _split(roles: Roles, batch: Batch) -> Iterator[pl.DataFrame]:
    files, parts = [file for file, _ in batch], [piece for _, piece in batch]
    fields = {name: i for name, i in roles.fields.items() if i >= 0}
    paths = [PurePath(PACKED.sub("", file)) for file in files] if fields != roles.fields else []
    of_path = [[str(path.parent) for path in paths], [path.name for path in paths]]
    about = {name: pl.Series(of_path[i]) for name, i in roles.fields.items() if i < 0}
    about["file"] = pl.Series(files, dtype=pl.Categorical)
    starts = np.cumsum([0, *(piece.text.count("\n") for piece in parts[:-1])])
    shifts = np.array([piece.line - 1 for piece in parts]) - starts
    if (titles := roles.table.title_lines) and parts[0].line <= roles.table.top.count("\n") + 1:
        yield pl.DataFrame({"line": pl.Series(titles, dtype=pl.UInt32)}).with_columns(
            **dict.fromkeys(roles.fields, pl.lit("")),
            problem=pl.lit("taken for a title", pl.Categorical),
            file=pl.lit(files[0], pl.Categorical),
        )
    for rows in roles.table.split(text := "".join(piece.text for piece in parts), fields):
        if len(parts) == 1:
            own = {name: pl.lit(values[0], values.dtype) for name, values in about.items()}
            rows = rows.with_columns(pl.col("line") + int(shifts[0]), **own)
        else:
            part = np.searchsorted(starts, line := rows["line"].to_numpy()) - 1
            lines = pl.Series("line", line + shifts[part], pl.UInt32)
            rows = rows.with_columns(
                lines, **{name: values[part] for name, values in about.items()}
            )
        # A stray quote swallows the rows up to the next one, which skipping would not mend.
        for name in (name for name in fields if '"' in text and not name.startswith("label")):
            fault = "runs over several lines; close its quote on the first"
            refuse(rows, rows[name].str.contains("\n", literal=True), rows[name], fault)
            if name.startswith(FEATURE):
                fault = "is in a row with an unclosed quote; close it"
                refuse(rows, rows[name] == UNCLOSED, rows["content"], fault)
        yield rows

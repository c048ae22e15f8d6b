"""From what the user named to logs: find the files, unpack and split each, and join them."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from cache_envs.data.columns.advice import UnknownLayoutError
from cache_envs.data.columns.source import Source
from cache_envs.data.counts import settle_counts
from cache_envs.data.files.decoding import NoRowsError
from cache_envs.data.files.limits import check_rows
from cache_envs.data.files.listing import is_many, log_files
from cache_envs.data.files.unpacking import Member, head, members
from cache_envs.data.formats import frames
from cache_envs.data.formats.matrices import unfolded
from cache_envs.data.formats.parquet import read_parquet
from cache_envs.data.formats.texts import text_sources
from cache_envs.data.log import Ids, Log, join, read_table, without_problems
from cache_envs.data.offers import with_offer
from cache_envs.data.options import TraceOptions
from cache_envs.data.values.ids import ID_ROLES
from cache_envs.errors import InputError

IN_MEMORY = "the given data"


def read_logs(sources: Sequence[Any], options: TraceOptions) -> list[Log]:
    """Read paths or data in memory, with one table of ids for all. Errors name the file."""
    ids = {role: pl.Categorical(pl.Categories.random()) for role in ID_ROLES}
    if len(sources) > 1:
        options = options.model_copy(update={"cell_column": "none"})
    logs, rows = [], 0
    for source in sources:
        name, tables = str(source) if isinstance(source, Path) else IN_MEMORY, []
        for table in _tables(source, options, ids):
            check_rows(rows := rows + len(table.requests))
            tables.append(table)
        with _named(name):
            log = join(name, tables, options)
            if "count" in log.columns:
                log = settle_counts(log, options)
            elif options.running_total or options.spread_seconds:
                raise InputError(
                    "running_total and spread_seconds need a column of counts; set count_column"
                )
            logs.append(without_problems(log))
    return logs


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _tables(source: Any, options: TraceOptions, ids: Ids) -> Iterator[Log]:
    """Each table in a source. A file without rows is a fault only if all are."""
    if not isinstance(source, Path):
        with _named(IN_MEMORY):
            yield _read(IN_MEMORY, frames.read_memory(source), options, ids)
        return
    with _named(str(source)):
        paths = list(log_files(source).values()) if is_many(source) else [source]
    empty, found = [], False
    for path in paths:
        with closing(_members(path)) as contents:
            for member in contents:
                name = str(path) + f"/{member.name}" * bool(member.name)
                try:
                    with _named(name):
                        for table in _split(member, options):
                            yield _read(name, table, options, ids)
                            found = True
                except NoRowsError as error:
                    empty.append(error)
    if not found:
        raise empty[0]


def _read(name: str, source: Source, options: TraceOptions, ids: Ids) -> Log:
    def read_whole(source: Source, options: TraceOptions) -> Log:
        return without_problems(join(name, [read_table(name, source, options, ids)], options))

    try:
        return read_table(name, unfolded(source, options), options, ids)
    except UnknownLayoutError as error:
        raise with_offer(error, source, options, read_whole) from None


def _members(path: Path) -> Generator[Member, None, None]:
    with _named(str(path)):
        yield from members(path)


def _split(member: Member, options: TraceOptions) -> Iterator[Source]:
    name, start = options.trace_format, head(member.file)
    by_content = name in (None, "ids", "matrix", "intervals")
    if name == "parquet" or (by_content and start[:4] == b"PAR1" and start[4:5] < b"\x20"):
        yield read_parquet(member.file, member.packed)
    elif name == "npy" or (by_content and start.startswith(b"\x93NUMPY")):
        yield frames.read_npy(member.file)
    elif name == "oracle-general" or (name is None and frames.is_oracle_general(start)):
        yield frames.read_oracle_general(member.file, not options.time_format)
    else:
        yield from text_sources(member.file, options)

"""The rows of one table, or of several that make one log, with an account of those left out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import polars as pl

from cache_envs.data.columns.choice import choose
from cache_envs.data.columns.looks import operation_of
from cache_envs.data.columns.names import bare_name, listed
from cache_envs.data.columns.source import Source
from cache_envs.data.files.decoding import NoRowsError
from cache_envs.data.options import ROLES, TraceOptions
from cache_envs.data.rows import flag, tally
from cache_envs.data.trace import Skipped
from cache_envs.data.values.fields import CURES, LABELS, compact, with_host, with_ids
from cache_envs.data.values.filters import conditions, sift
from cache_envs.data.values.ids import ID_ROLES, number_column
from cache_envs.data.values.times import early_times, with_seconds
from cache_envs.errors import InputError

Ids = Mapping[str, pl.Categorical]
Converted = tuple[pl.DataFrame, pl.DataFrame]
_MOST_THREADS = 4


@dataclass(frozen=True)
class Log:
    """Requests in the order of their files.

    Attributes:
        requests: a column for each role that was found, with ids as `split_ids` gives them. Until
            `without_problems`, also each row's `line`, `problem` and `part`.
        parts: the file that each `part` stands for.
        header: the names of the table's columns, where all files of a log must agree on them.
    """

    path: str
    requests: pl.DataFrame
    format: str
    columns: dict[str, str]
    parts: list[str]
    header: frozenset[str] = frozenset()
    skipped: dict[str, Skipped] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None

    @property
    def size(self) -> float:
        """The requests, of which one row may hold many."""
        rows = self.requests
        return float(rows["count"].sum()) if "count" in rows.columns else len(rows)


def read_table(name: str, source: Source, options: TraceOptions, ids: Ids) -> Log:
    """Choose the columns, filter the rows, and convert the values."""
    choice = choose(source, options)
    roles = {*choice.fields, *["method"] * bool(choice.request_line)}
    tests = conditions(options, source.header, roles)
    fields = choice.fields | {t.field: t.position for t in tests if t.position is not None}
    size_bytes = source.layout.size_bytes if source.layout else 1

    def convert(block: pl.DataFrame) -> Converted:
        block = sift(with_ids(block, choice, source), tests, options.keep_writes)
        block = compact(with_host(block), ids, options)
        if size_bytes > 1 and "size" in fields:
            block = block.with_columns(pl.col("size") * size_bytes)
        return early_times(block, options) if "time" in fields else (block, pl.DataFrame())

    blocks = _side_by_side(convert, (block for block in source.read(fields) if len(block)))
    if not blocks:
        raise NoRowsError("there is a header but no requests; add one request per line below it")
    rows, unread = (
        pl.concat(part, how="diagonal", rechunk=False) for part in zip(*blocks, strict=True)
    )
    del blocks
    rows = with_seconds(rows, unread, choice.unit, options)

    lines = source.doubtful_lines
    skipped = {"taken for a title": Skipped(len(lines), name, lines[0])} if lines else {}
    # Servers add and drop fields as they are set up, and JSON has no fixed ones.
    fixed = source.named and source.format not in ("w3c", "jsonl", "ids")
    header = frozenset(map(bare_name, source.header) if fixed else ())
    notes = [*source.notes, *choice.notes]
    about = source.format, choice.names, [name], header, skipped
    return Log(name, rows, *about, notes=notes, delimiter=source.delimiter)


def _side_by_side(
    convert: Callable[[pl.DataFrame], Converted], blocks: Iterable[pl.DataFrame]
) -> list[Converted]:
    """Convert a few blocks at a time, while the next is split. Polars releases the GIL."""
    threads = min(pl.thread_pool_size(), _MOST_THREADS)
    if threads == 1:
        return [convert(block) for block in blocks]
    jobs: list[Future[Converted]] = []
    with ThreadPoolExecutor(threads) as pool:
        for block in blocks:
            jobs.append(pool.submit(convert, block))
            if len(jobs) > threads:
                jobs[-threads - 1].result()
    return [job.result() for job in jobs]


def join(path: str, tables: Sequence[Log], options: TraceOptions) -> Log:
    """One log from the tables of its files."""
    _check_alike(tables)
    if all("time" in table.requests.columns for table in tables):
        tables = sorted(
            tables, key=lambda table: table.requests.select(pl.min("time").fill_null(0)).item()
        )
    parts = [t.requests.with_columns(part=pl.lit(i, pl.UInt32)) for i, t in enumerate(tables)]
    if any("count" in part.columns for part in parts):
        parts = [p if "count" in p.columns else p.with_columns(count=1.0) for p in parts]
    rows = _without_unfilled_columns(pl.concat(parts, how="diagonal", rechunk=False))
    # Where one file lacks a column of ids, its rows have an empty id there.
    for role in {"user", "cell"} & set(rows.columns) if len(parts) > 1 else ():
        unknown = pl.all_horizontal(pl.col(f"^{role}( number)?$").is_null())
        empty = pl.lit("", rows.schema[role])
        rows = rows.with_columns(pl.when(unknown).then(empty).otherwise(role).alias(role))
    if "cell" in rows.columns:
        rows = flag(rows, pl.col("cell") == "", "no cell")

    files = len({table.path for table in tables})
    order = "time order" if "time" in rows.columns else "the order of their names"
    notes = [note for table in tables for note in table.notes] + _operation_notes(rows, options)
    columns = {
        role: distinct(table.columns[role] for table in tables if role in table.columns)
        for role in (*ROLES, "host")
        if role in rows.columns
    }
    if (host := columns.pop("host", None)) and rows["host"].n_unique() > 1:
        columns["content"] = f"{host},{columns['content']}"
    elif host:
        rows = rows.drop("host")
    return Log(
        path,
        rows,
        distinct(table.format for table in tables),
        columns,
        [table.path for table in tables],
        skipped=total_skipped(table.skipped for table in tables),
        remarks=[f"{files:,} files are one log, in {order}"] * (files > 1),
        notes=[f"{path}: {note}" for note in dict.fromkeys(notes)],
        delimiter=tables[0].delimiter,
    )


def without_problems(log: Log) -> Log:
    """Count the rows that have a problem, and drop them."""
    rows, faults = log.requests, []
    if rows["problem"].null_count() < len(rows):
        wrong = rows.select("problem", "line", "part").drop_nulls().sort("part", "line")
        faults = [tally(part, log.parts[part["part"][0]]) for part in wrong.partition_by("part")]
        rows = rows.filter(pl.col("problem").is_null())
    if rows.is_empty():
        reason, first = max(total_skipped(faults).items(), key=lambda each: each[1].count)
        raise InputError(f"no row is a request (line {first.line}: {reason}); {CURES[reason]}")
    skipped = total_skipped([*faults, log.skipped])
    rows = rows.drop("line", "problem", *["part"] * ("count" not in rows.columns))
    return replace(log, requests=rows, skipped=skipped)


def distinct(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def total_skipped(accounts: Iterable[Mapping[str, Skipped]]) -> dict[str, Skipped]:
    total: dict[str, Skipped] = {}
    for account in accounts:
        for reason, rows in account.items():
            first = total.get(reason, replace(rows, count=0))
            total[reason] = replace(first, count=first.count + rows.count)
    return total


def _check_alike(tables: Sequence[Log]) -> None:
    """A data set's other tables and notes lie beside its log, and must not pass for requests."""
    first = tables[0]
    for other in tables[1:]:
        nested = first.header <= other.header or other.header <= first.header
        clocks = {"time" in table.requests.columns for table in (first, other)}
        if first.format != other.format or not nested or len(clocks) > 1:
            raise InputError(
                f"{first.path} and {other.path} differ in format or columns, so they are not one "
                "log; name one file, or give a pattern such as 'logs/*.csv' (unpack an archive "
                "first)"
            )


def _without_unfilled_columns(rows: pl.DataFrame) -> pl.DataFrame:
    usable = pl.col("problem").is_null()
    for role in set(rows.columns) & {*ROLES, *LABELS} - {"time", "content", "count"}:
        filled = pl.col(role).is_not_null()
        if role in (*ID_ROLES, *LABELS):
            filled &= pl.col(role) != ""
        if number_column(role) in rows.columns:
            filled |= pl.col(number_column(role)).is_not_null()
        if not rows.select((usable & filled).any()).item():
            rows = rows.drop(role, number_column(role), strict=False)
    return rows


def _operation_notes(rows: pl.DataFrame, options: TraceOptions) -> list[str]:
    if "operation" not in rows.columns or options.keep_writes or options.row_filter:
        return []
    kept = rows.select(pl.col("operation").filter(pl.col("problem").is_null()).unique())
    odd = sorted(value for value in kept["operation"].drop_nulls() if not operation_of(value))
    count = rows.select((pl.col("problem").is_null() & pl.col("operation").is_in(odd)).sum()).item()
    note = (
        f"the operations {listed(odd)} are not known, and count as requests; leave their "
        f"{count:,} rows out with row_filter=operation!=VALUE"
    )
    return [note] if odd else []

"""Tables with many requests in a row: a matrix of counts, or the ids of one interval a row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import bare_name, other_ranks, role_of, words
from cache_envs.data.columns.source import Source
from cache_envs.data.files.limits import check_rows
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

_FEWEST_NAMED, _FEWEST_BARE = 3, 8
"""Narrower tables are taken for logs, under a series of names and under none."""
_WHOLE = r"-?(\d{1,18}(\.0+)?|\d\.\d+[eE]\+[01]\d)"
_ASIDE = rf"{looks.SUMMARY}|notes?|comments?|remarks?"
_SERIES = r"(.*?)[\s_-]*\d+"
_GUESSED = {
    "matrix": "each row is taken as a slot and each column as a content's counts; if a row lists "
    "the ids that an interval requested, set trace_format=intervals",
    "intervals": "each row is taken as the ids that one interval requested; if the columns are "
    "contents and the values counts, set trace_format=matrix",
    "by content": "each row is taken as a content and each column as a slot's counts",
}
_OF_COLUMNS = "; if a row is one request, set content_column"


class Matrix(NamedTuple):
    """Which columns hold what.

    Attributes:
        names: the header, which may have been taken for the first row.
        keys: the columns that say what a row is about, by role.
        values: the others.
        across: what their names stand for: `content`, `time`, or nothing if they hold ids.
    """

    names: Sequence[str]
    keys: dict[str, int]
    values: list[int]
    across: str | None


def unfolded(source: Source, options: TraceOptions) -> Source:
    """The table with a row for each value, if it is of these kinds. Otherwise the table itself."""
    name: str | None = options.trace_format
    name = "intervals" if name == "ids" and not source.named else name
    told = name in ("matrix", "intervals")
    if not told and (name not in (None, "npy", "parquet") or options.content_column):
        return source
    if not source.sample or (not told and (source.layout or source.format in ("jsonl", "w3c"))):
        return source
    headed = not source.named and options.header is not False and name != "intervals"
    headed = headed and _is_header(source.sample[0], source.sample[1:], told)
    names, rows = source.sample[0] if headed else source.header, source.sample[headed:]
    keys = _keys(names, rows, source.named or headed, name == "intervals")
    across = "time" if "content" in keys else "content"
    others = [i for i in range(len(names)) if i not in keys.values()]
    values = [i for i in others if not re.fullmatch(_ASIDE, words(names[i]))]
    notes = [f"the column {names[i]!r} is left out" for i in sorted({*others} - {*values})]
    if not told:
        if not (source.named or headed):
            name = "intervals" if looks.are_uneven_lists(rows) else _kind_of_bare(rows, values)
            if name == "by content":
                name, across = "matrix", "content" if keys else "time"
        elif _is_series([names[i] for i in values], across) and _are_counts(rows, values):
            name = "matrix"
        if name not in ("matrix", "intervals"):
            return source
        notes.append(_GUESSED[name if across == "content" else "by content"] + _OF_COLUMNS)
        if across == "time" and not keys:
            notes[-1] += "; if it is a slot, set trace_format=matrix"
    if not values or {"time", "content"} <= keys.keys():
        raise InputError(
            "the table has many values a row, but not under one clock or beside one id; give each "
            "count a row of its own, or set content_column if a row is one request"
        )
    matrix = Matrix(names, keys, values, None if name == "intervals" else across)
    return _long(source, matrix, headed, tuple(notes))


def _keys(names: Sequence[str], rows: looks.Rows, named: bool, of_ids: bool) -> dict[str, int]:
    """The columns that give a row's time, cell, user or content."""
    keys: dict[str, int] = {}
    for i, name in enumerate(names if named else ()):
        role = role_of(name)
        if not role and not name[-1:].isdigit():
            role = next((each for each in ("time", "content") if other_ranks(each, [name])), None)
        if not i and role in (None, "content") and _is_series(names[1:], "time"):
            role = "content"
        elif not i and re.fullmatch(r"|index|id|unnamed0", bare_name(name)):
            role = "time"
        if role in ("time", "cell", "user", "content"):
            keys.setdefault(role, i)
    if not named and len(rows) > 1:
        first = [row[0] for row in rows if row]
        steps = set(np.diff(looks.numbers(first)))
        even = not of_ids and len(rows) > 3 and len(steps) == 1 and min(steps) > 0
        if even or looks.clock_kind(first) in ("day", "moment"):
            keys["time"] = 0
    return keys


def _is_header(first: Sequence[str], rest: looks.Rows, told: bool) -> bool:
    """Numbers and dates as names look like a row, but all differ, and follow a corner or rise."""
    if len(first) < _FEWEST_NAMED or len(set(first[1:])) < len(first) - 1 or not rest:
        return False
    if looks.clock_kind(first[1:]) in ("day", "moment"):
        return True
    if not re.fullmatch(looks.NUMBER, first[0]) and looks.clock_kind(first[:1]) is None:
        return told or not first[0] or bool(role_of(first[0]) or other_ranks("time", first[:1]))
    return first[0] in ("0", "1") and looks.are_row_numbers(first) and (told or len(first) > 4)


def _is_series(names: Sequence[str], of: str) -> bool:
    """Whether names go as `video_0, video_1`, or for times as `day1, day2` or as dates."""
    if len(names) < _FEWEST_NAMED:
        return False
    if looks.clock_kind(names) in ("day", "moment"):
        return of == "time"
    stems = {found[1] if (found := re.fullmatch(_SERIES, name[:200])) else None for name in names}
    if len(stems) > 1 or (stem := stems.pop()) is None:
        return False
    if role_of(stem) == "time" or other_ranks("time", [stem]):
        return of == "time"
    return of == "content" and not re.fullmatch(
        r"col(umn)?|field|var|feature|attr\w*|x", stem.lower()
    )


def _are_counts(rows: looks.Rows, columns: Sequence[int]) -> bool:
    some = columns[:50]
    return all(looks.are_counts([r[i] or "0" for r in rows if i < len(r)] or ["0"]) for i in some)


def _kind_of_bare(rows: looks.Rows, columns: Sequence[int]) -> str | None:
    """Counts differ from column to column. Ids do not, and scatter more than counts would."""
    columns = columns[:200]
    texts = [[row[i] for i in columns] for row in rows if len(row) > max(columns, default=0)]
    whole = [row for row in texts if all(re.fullmatch(_WHOLE, value) for value in row)]
    if len(columns) < _FEWEST_BARE or len(whole) < 3:
        return None
    if any(looks.mostly(column, looks.EPOCH) for column in zip(*whole, strict=True)):
        return None
    table = np.array(whole, float)
    between, within = len(table) * table.mean(axis=0).var(ddof=1), table.var(axis=0, ddof=1).mean()
    if between < 2.5 * within:
        # A content's counts scatter little along its row, and differ much from another's.
        along = table.var(axis=1, ddof=1).mean()
        if along < 2 * table.mean() and table.mean(axis=1).var() > along:
            return "by content"
        return "intervals" if within > 2 * table.mean() or table.min() < 0 else "matrix"
    # A count's variance is not far below its mean. That of a log's time, size or status is.
    steady = (table.var(axis=0) < 0.1 * table.mean(axis=0)) & (table.mean(axis=0) > 10)
    rising = (np.diff(table[:, 0]) >= 0).all() and len(table) > 8
    return None if steady.any() or rising or table.max() > 1e6 else "matrix"


def _long(source: Source, matrix: Matrix, headed: bool, notes: tuple[str, ...]) -> Source:
    names, keys, values, across = matrix
    # A clock keeps its own name, which may tell its unit.
    clock = names[keys["time"]] if "time" in keys and (source.named or headed) else ""
    clock = clock if role_of(clock) == "time" or other_ranks("time", [clock]) else "slot"
    roles = ["time", "content", *(keys.keys() - {"time", "content"}), *["count"] * bool(across)]
    labels, numbered = [names[i] for i in values], "content" if across == "time" else "time"
    if across == "time" and looks.clock_kind(labels) not in ("day", "moment"):
        labels = [re.sub(r"^.*?(\d+)$", r"\1", label) for label in labels]

    def fold_out(block: pl.DataFrame, first: int) -> pl.DataFrame:
        row = np.repeat(np.arange(len(block)), len(values))
        column = np.tile(np.arange(len(values)), len(block))
        cells = pl.concat(block[f"value {i}"] for i in values).gather(column * len(block) + row)
        rows = block.select("line", "problem", *map("key {}".format, keys))[row]
        rows = rows.rename({f"key {role}": role for role in keys})
        rows = rows.with_columns(cells.alias("count" if across else "content"))
        if across:
            rows = rows.with_columns(pl.Series(across, labels).gather(column))
        if numbered not in keys:
            rows = rows.with_columns(pl.Series(numbered, first + row).cast(pl.String))
        nothing = rf"^({0 if across else -1}(\.0*)?([eE]\+0+)?)?$"
        return rows.filter(~cells.str.contains(nothing))

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        wanted = {f"key {role}": i for role, i in keys.items()} | {f"value {i}": i for i in values}
        first, above = 0, int(headed)
        for block in source.read(wanted):
            block, above = block.slice(above), max(above - len(block), 0)
            check_rows((first + len(block)) * len(values))
            fields = {name: pl.col(roles[i]) for name, i in columns.items()}
            yield fold_out(block, first).select("line", "problem", **fields)
            first += len(block)

    def cell(role: str, number: int, row: Sequence[str], place: int) -> str:
        if role == across:
            return labels[place]
        at = keys.get(role, values[place])
        return str(number) if role == numbered and role not in keys else "".join(row[at : at + 1])

    sample = [
        [cell(role, number, row, place) for role in roles]
        for number, row in enumerate(source.sample[headed:][:40])
        for place in range(min(len(values), 5))
    ]
    name = "matrix" if across else "intervals"
    header, lines = [clock, *roles[1:]], source.doubtful_lines
    return Source(name, header, sample, read, True, None, lines, source.delimiter, notes)

"""Tables with many requests in a row: a matrix of counts, or the ids of one interval a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from cache_envs.data.columns.layouts import DAY, MOMENT
from cache_envs.data.columns.names import SUMMARY, is_named, words
from cache_envs.data.columns.table import Fields, Table, declared
from cache_envs.data.files.limits import check_rows
from cache_envs.data.options import TraceOptions

_ASIDE = f"{SUMMARY}|(note|remark|comment)s?$"
_SERIES = r"(.*?)[\s_-]*(\d+)"


def series_of(names: Sequence[str]) -> str | None:
    """`content` for names such as `video_0, video_1`, and `time` for dates or `day1, day2`."""
    if len(names) > 2 and all(re.fullmatch(f"{DAY}|{MOMENT}", name) for name in names):
        return "time"
    stems = {found[1] if (found := re.fullmatch(_SERIES, name[:200])) else "" for name in names}
    if len(names) < 3 or len(stems) > 1:
        return None
    return next((role for role in ("time", "content") if is_named(role, min(stems))), None)


def unfolded(table: Table, options: TraceOptions) -> Table:
    """A row for each value, if the settings or the names say that it is such a table."""
    name: str | None = options.trace_format
    name = "intervals" if name == "ids" and not table.named and len(table.header) > 1 else name
    is_told = name in ("matrix", "intervals")
    if not is_told and (options.content_column or table.layout or not table.named):
        return table
    keys: dict[str, int] = {}
    for i, own in enumerate(table.header if table.named else ()):
        roles = [role for role in ("time", "cell", "user", "content") if is_named(role, own)]
        if not own[-1:].isdigit() and (roles or (not i and words(own) in ("", "index", "id"))):
            keys.setdefault((*roles, "time")[0], i)
    others = [i for i in range(len(table.header)) if i not in keys.values()]
    values = [i for i in others if not re.match(_ASIDE, table.header[i])]
    across = series_of([table.header[i] for i in values])
    if across == "time" and "time" in keys and "content" not in keys:
        keys["content"] = keys.pop("time")
    if not is_told and (across is None or across in keys):
        return table
    if not is_told and across == "content":
        raise table.question(
            "the columns may be a matrix of each content's counts, or list requested ids; set "
            "trace_format to matrix or to intervals"
        )
    if not values or {"time", "content"} <= keys.keys():
        raise table.question(
            "a row has many values, but not under one clock or beside one id; give each count a "
            "row of its own, or set content_column if a row is one request"
        )
    across = None if name == "intervals" else "time" if "content" in keys else "content"
    return _long(table, keys, values, across)


def _long(table: Table, keys: dict[str, int], values: list[int], across: str | None) -> Table:
    """The table with a row for each value.

    Args:
        keys: the columns that say what a row is about, by role.
        across: what the names of the `values` stand for, or None if those columns hold ids.
    """
    roles = list(dict.fromkeys(["time", "content", *keys, *["count"] * bool(across)]))
    labels, first = [table.header[i] for i in values], 0
    if across == "time" and not re.match(DAY, labels[0]):
        labels = [re.sub(f"^{_SERIES}$", r"\2", label) for label in labels]
    wanted = {f"key {role}": i for role, i in keys.items()} | {f"value {i}": i for i in values}

    def split(text: str, fields: Fields) -> Iterator[pl.DataFrame]:
        nonlocal first
        for block in table.split(text, wanted):
            check_rows((first + len(block)) * len(values))
            row = np.repeat(np.arange(len(block)), len(values))
            column = np.tile(np.arange(len(values)), len(block))
            cells = pl.concat(block[f"value {i}"] for i in values).gather(column * len(block) + row)
            found = {"time": pl.Series(first + row).cast(pl.String)}
            found |= {role: block[f"key {role}"][row] for role in keys}
            found["count" if across else "content"] = cells
            found |= {across: pl.Series(labels)[column]} if across else {}
            rows = block.select("line", "problem")[row]
            rows = rows.with_columns(**{name: found[roles[i]] for name, i in fields.items()})
            yield rows.filter(~cells.str.contains(rf"^({0 if across else -1}(\.0*)?([eE]\+0+)?)?$"))
            first += len(block)

    # A clock keeps its own name, which may tell its unit.
    clock = (table.header[keys["time"]] if "time" in keys else "") or "slot"
    layout = declared("matrix" if across else "intervals", "trace", roles)
    long = replace(table, header=[clock, *roles[1:]], sample=[], named=True, split=split)
    return replace(long, format=layout.name, layout=layout)

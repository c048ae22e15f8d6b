"""The columns of `feature_columns`, from a log's own rows and from a file with a row a content."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.columns.names import parts_of, same_name, words
from cache_envs.data.columns.requests import take_features
from cache_envs.data.columns.roles import Roles
from cache_envs.data.columns.table import Reading, Table
from cache_envs.data.notes import skipped_notes
from cache_envs.data.opening import naming, read_tables
from cache_envs.data.options import FEATURE, TraceOptions, features_named
from cache_envs.data.order import by_first_appearance
from cache_envs.data.rows import flag, refuse, without_problems
from cache_envs.data.trace import Feature
from cache_envs.data.values.ids import parts, whole_id
from cache_envs.errors import InputError


def read_features(
    requests: pl.DataFrame, content: IntArray, ids: pl.Series, key: str, options: TraceOptions
) -> tuple[IntArray, tuple[Feature, ...], list[str]]:
    """A trace's `entry` and `features`, and the warnings.

    Args:
        content: (rows,) the code of each row's content, whose id is in `ids`.
        key: the name of the log's content column.
    """
    rows = requests.select(pl.col(f"^{FEATURE}.*$")).with_columns(content=content)
    entry, firsts = _codes(rows.to_struct())
    entries = rows[firsts].with_columns(content=ids[content[firsts]])
    notes: list[str] = []
    if path := options.feature_file:
        with naming(path):
            table, notes = _read_file(Path(path), key, options.feature_columns, _names(entries))
            notes += _missing_notes(path, ids, table["content"])
        entries = entries.drop(set(table.columns) - {"content"}, strict=False)
        entries = entries.join(table, on="content", how="left", maintain_order="left")
    features = []
    for name in _names(entries):
        codes, firsts = _codes(text := entries[FEATURE + name].fill_null(""))
        features.append(Feature(name, tuple(text[firsts]), codes))
    return entry, tuple(features), notes


def _codes(values: pl.Series) -> tuple[IntArray, IntArray]:
    return by_first_appearance(values.rank("dense").to_numpy())


def _names(rows: pl.DataFrame) -> list[str]:
    return [name.removeprefix(FEATURE) for name in rows.columns if name.startswith(FEATURE)]


def _read_file(
    path: Path, key: str, columns: Sequence[str], in_log: Sequence[str]
) -> tuple[pl.DataFrame, list[str]]:
    """One row for each `content`, with those of the `columns` that the file has."""

    def choose(table: Table) -> Roles:
        roles = Roles(table, "features", {}, "the name of the one with the log's ids to 'content'")
        _find_key(roles, key)
        take_features(roles, columns, [each for each in columns if features_named(each, in_log)])
        if not any(name.startswith(FEATURE) for name in roles.columns):
            raise table.question("it has none of feature_columns; add one, or drop feature_file")
        return roles

    tables = read_tables(path, Reading("features", [key, *columns]), choose)
    rows = pl.concat(chain(*tables.values()), how="diagonal")
    rows = rows.with_columns(whole_id(rows, parts(rows, "content")))
    rows, skipped = without_problems(flag(rows, pl.col("content") == "", "no content id"), {})
    wanted = ["content", *(FEATURE + name for name in _names(rows))]
    rows = rows.unique(wanted, keep="first", maintain_order=True)
    problem = "has other values on an earlier line; keep one row for each content"
    refuse(rows, ~rows["content"].is_first_distinct(), rows["content"], problem)
    return rows.select(wanted), skipped_notes(skipped)


def _find_key(roles: Roles, key: str) -> None:
    """The column that is named as the log's, or else as a content or `id`. With no header, 1."""
    header = roles.table.header
    roles.take("content", [0] * (not roles.table.named))
    roles.take("content", [i for n in parts_of(key) for i in roles.free if same_name(n, header[i])])
    roles.by_name("content")
    roles.take("content", [i for i in roles.free if words(header[i]) == "id"][:1])
    if roles.lacks("content"):
        raise roles.question("no column is named as the content;", "content")


def _missing_notes(path: str, ids: pl.Series, keys: pl.Series) -> list[str]:
    missing = ids.filter(~ids.is_in(keys.implode()))
    if len(missing) == len(ids):
        raise InputError(
            f"none of its ids, such as {keys[0][:60]!r}, is among the log's, such as "
            f"{ids[0][:60]!r}; write them alike, in a column that is named as the log's"
        )
    if missing.is_empty():
        return []
    return [
        f"{path} has no row for {len(missing):,} of the log's {len(ids):,} contents, such as "
        f"{missing[0][:60]!r}, so its columns are 0 for those"
    ]

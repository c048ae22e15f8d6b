"""One JSON object a line. A nested key is a column under its dotted path."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import polars as pl

from cache_envs.data.columns.names import other_ranks, role_of
from cache_envs.data.columns.source import Source
from cache_envs.data.files.decoding import Blocks
from cache_envs.data.formats.table import numbered_lines
from cache_envs.errors import InputError

KeyPath = tuple[str, ...]
# Python writes these, though JSON has no such values.
_NOT_FINITE = r'": ?(NaN|-?Infinity)([,}])'
_MAX_DEPTH = 8
_MAX_COLUMNS = 2000


def read_json_lines(blocks: Blocks, sample: list[str], named: Collection[object]) -> Source:
    """`named` holds the columns that the user has set."""
    records = []
    for line in sample:
        with suppress(ValueError, RecursionError):
            if isinstance(record := json.loads(line), dict):
                records.append(dict(_flattened(record, ())))
    keys = dict.fromkeys(path for record in records for path in record)
    paths = sorted(keys, key=lambda path: len(path) > 1)[:_MAX_COLUMNS]
    if not paths:
        raise InputError('no line is a JSON object; write lines such as {"time": 1, "content": 7}')

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        values = {name: _value(paths[position]) for name, position in columns.items()}
        for lines in numbered_lines(blocks):
            suspect = pl.when(pl.col("content") == "").then("text")
            broken = suspect.is_not_null() & suspect.str.json_path_match("$").is_null()
            rows = lines.with_columns(pl.col("text").str.replace_all(_NOT_FINITE, '":null${2}'))
            rows = rows.with_columns(**values)
            yield rows.with_columns(problem=pl.when(broken).then(pl.lit("not JSON"))).drop("text")

    rows = [[record.get(path, "") for path in paths] for record in records]
    return Source("jsonl", [_name(path, paths, named) for path in paths], rows, read)


def _flattened(record: Mapping[str, object], parents: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    for key, value in record.items():
        path = (*parents, key)
        if isinstance(value, dict) and len(path) < _MAX_DEPTH:
            yield from _flattened(value, path)
            yield from [] if parents else [(path, json.dumps(value)[:4000])]
        else:
            yield path, "" if value is None else str(value).strip()[:4000]


def _name(path: KeyPath, paths: list[KeyPath], named: Collection[object]) -> str:
    """An object such as `video` is its own id, unless a key in it is one."""
    name = ".".join(path)
    if len(path) == 1 and (role := role_of(name)) and name not in named:
        inner = [".".join(other) for other in paths if len(other) > 1 and other[0] == name]
        if role in map(role_of, inner) or other_ranks(role, inner):
            return f"{name} (whole)"
    return name


def _value(path: KeyPath) -> pl.Expr:
    if re.search(r"['\\]", name := ".".join(path)):
        raise InputError(f"the key {name!r} holds a quote or a backslash; rename it")
    query = "$" + "".join(f"['{key}']" for key in path)
    return pl.col("text").str.json_path_match(query).fill_null("").str.strip_chars()

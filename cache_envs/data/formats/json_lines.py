"""One JSON object a line. A nested key is a column under its dotted path."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

import polars as pl

from cache_envs.data.columns.table import Fields, Table
from cache_envs.data.formats.delimited import first_lines
from cache_envs.data.formats.splitting import lines_of
from cache_envs.errors import InputError

KeyPath = tuple[str, ...]
# Python writes these, though JSON has no such values.
_NOT_FINITE = r'": ?(NaN|-?Infinity)([,}])'
_MAX_DEPTH, _MAX_COLUMNS = 8, 2000


def json_lines(text: str) -> Table:
    records = []
    for line in first_lines(text):
        with suppress(ValueError, RecursionError):
            if isinstance(record := json.loads(line), dict):
                records.append(dict(_flattened(record, ())))
    keys = dict.fromkeys(path for record in records for path in record)
    paths = sorted(keys, key=lambda path: len(path) > 1)[:_MAX_COLUMNS]
    if not paths:
        raise InputError('no line is a JSON object; write lines such as {"time": 1, "content": 7}')

    def split(text: str, fields: Fields) -> Iterator[pl.DataFrame]:
        values = {name: _value(paths[position]) for name, position in fields.items()}
        suspect = pl.when(pl.col(next(iter(fields))) == "").then("text")
        broken = suspect.is_not_null() & suspect.str.json_path_match("$").is_null()
        rows = lines_of(text).with_columns(
            pl.col("text").str.replace_all(_NOT_FINITE, '":null${2}')
        )
        problem = pl.when(broken).then(pl.lit("not JSON", pl.Categorical))
        yield rows.with_columns(**values).with_columns(problem=problem).drop("text")

    rows = [[record.get(path, "") for path in paths] for record in records]
    return Table("jsonl", [".".join(path) for path in paths], rows, split)


def _flattened(record: Mapping[str, object], parents: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    for key, value in record.items():
        path = (*parents, key)
        if isinstance(value, dict) and len(path) < _MAX_DEPTH:
            yield from _flattened(value, path)
        else:
            yield path, "" if value is None else str(value).strip()[:4000]


def _value(path: KeyPath) -> pl.Expr:
    if re.search(r"['\\]", name := ".".join(path)):
        raise InputError(f"the key {name!r} holds a quote or a backslash; rename it")
    query = "$" + "".join(f"['{key}']" for key in path)
    return pl.col("text").str.json_path_match(query).fill_null("").str.strip_chars()

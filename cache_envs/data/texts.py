"""The text formats: delimited tables, web servers' logs and JSON Lines."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import IO

import polars as pl

from cache_envs.data.columns import find_columns, named_positions
from cache_envs.data.decoding import read_blocks
from cache_envs.data.options import TraceOptions
from cache_envs.data.shape import Shape, detect_shape, sample_lines, sample_rows
from cache_envs.data.source import Source, names_of
from cache_envs.data.table import read_block
from cache_envs.data.unnamed import FORMAT_COLUMNS, guess_columns, recognise
from cache_envs.errors import InputError

Blocks = Iterable[tuple[int, str]]

_LOG_LINE = (
    r'^ *(?:[^ ]+ )?([^ ]+) [^ ]+ [^ ]+ \[([^\]]+)\] "((?:[^"\\]|\\.)*)" ([0-9]{3}|-) ([0-9]+|-)'
)
_LOG_FIELDS = ("client", "time", "url", "status", "bytes")


def read_text_source(file: IO[bytes], options: TraceOptions) -> Source:
    blocks = read_blocks(file, options.encoding)
    line, text = next(blocks)
    every = chain([(line, text)], blocks)
    sample = sample_lines(text)
    name: str | None = options.trace_format
    if name == "jsonl" or (name is None and _mostly(sample, r'\s*\{\s*"')):
        return _json_lines(every, sample, options)
    if name == "common-log" or (name is None and _mostly(sample, _LOG_LINE)):
        return _server_log(every, options)
    if name is None and re.match(r'\s*(\[\s*\{\s*"|\{\s*\n\s*")', text):
        raise InputError("the file is one JSON document; write one object a line, as JSON Lines")

    shape = detect_shape(text, options)
    if shape.has_header or shape.delimiter is None:
        name = name or ("csv" if shape.delimiter else "ids")
        known = FORMAT_COLUMNS.get(name)
        columns = find_columns(shape.header, options.named_columns, known)
    else:
        name, columns = _unnamed_columns(text, shape, options)
    doubtful = tuple(number + line - 1 for number in shape.doubtful_lines)
    shape = replace(shape, first_line=shape.first_line + line - 1)
    rows: Iterable[pl.DataFrame] = (read_block(t, start, shape, columns) for start, t in every)
    if name == "umass":
        rows = (block.with_columns(pl.col("content").str.replace("&.*", "")) for block in rows)
    return Source(name, names_of(columns, shape.header), rows, doubtful)


def _mostly(lines: list[str], pattern: str) -> bool:
    return 2 * sum(bool(re.match(pattern, line)) for line in lines) >= max(len(lines), 1)


def _unnamed_columns(text: str, shape: Shape, options: TraceOptions) -> tuple[str, dict[str, int]]:
    rows, named = sample_rows(text, shape), options.named_columns
    name = options.trace_format or recognise(rows, shape.delimiter or "") or "csv"
    taken = named_positions(shape.header, named)
    known = FORMAT_COLUMNS.get(name) or guess_columns(rows, taken)
    if "content" not in known | taken:
        raise InputError(
            f"line {shape.first_line} has several fields ({' '.join(rows[0])[:60]!r}) but no "
            "header names them; set content_column and time_column to their numbers, counting "
            "from 1, or trace_format=ids if each whole line is one id"
        )
    return name, find_columns(shape.header, named, known)


def _lines(blocks: Blocks) -> Iterator[pl.DataFrame]:
    """Each `text` with its `line`, without empty lines and comments."""
    for start, text in blocks:
        lines = pl.DataFrame({"text": pl.Series([text]).str.split("\n")[0]})
        yield lines.with_row_index("line", start).filter(~pl.col("text").str.contains(r"^\s*(#|$)"))


def _server_log(blocks: Blocks, options: TraceOptions) -> Source:
    """Common Log Format, and Combined, which only adds fields at the end."""
    columns = find_columns(_LOG_FIELDS, options.named_columns)
    fields = [pl.col("text").struct[position] for position in range(len(_LOG_FIELDS))]
    fields[2] = fields[2].str.extract(r"^[A-Z]+ +([^ ]+)")
    values = {role: fields[position].fill_null("") for role, position in columns.items()}
    problem = pl.when(fields[0].is_null()).then(pl.lit("not a log line"))
    rows = (
        lines.with_columns(pl.col("text").str.extract_groups(_LOG_LINE)).select(
            "line", **values, problem=problem
        )
        for lines in _lines(blocks)
    )
    return Source("common-log", names_of(columns, _LOG_FIELDS), rows)


def _json_lines(blocks: Blocks, sample: list[str], options: TraceOptions) -> Source:
    keys: dict[str, object] = {}
    for line in sample:
        with suppress(ValueError, RecursionError):
            record = json.loads(line)
            keys |= record if isinstance(record, Mapping) else {}
    if not keys:
        raise InputError('no line is a JSON object; write lines such as {"time": 1, "content": 7}')
    names = names_of(find_columns(list(keys), options.named_columns), list(keys))
    if odd := [name for name in names.values() if re.search(r"['\\]", name)]:
        raise InputError(f"the key {odd[0]!r} holds a quote or a backslash; rename it")
    text = pl.col("text")
    values = {
        role: text.str.json_path_match(f"$['{name}']").fill_null("").str.strip_chars()
        for role, name in names.items()
    }
    rows = (_mark_broken(lines.with_columns(**values)) for lines in _lines(blocks))
    return Source("jsonl", names, rows)


def _mark_broken(rows: pl.DataFrame) -> pl.DataFrame:
    suspect = pl.when(pl.col("content") == "").then("text")
    broken = suspect.is_not_null() & suspect.str.json_path_match("$").is_null()
    return rows.with_columns(problem=pl.when(broken).then(pl.lit("not JSON"))).drop("text")

"""Telling the text formats apart, and splitting those that are plain tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import polars as pl

from cache_envs.data.columns.layouts import LAYOUTS, recognise
from cache_envs.data.columns.looks import share
from cache_envs.data.columns.names import role_of
from cache_envs.data.columns.source import Source, numbered
from cache_envs.data.files.decoding import Blocks, read_blocks
from cache_envs.data.formats.json_lines import read_json_lines
from cache_envs.data.formats.servers import LOG_LINE, is_w3c, read_common_log, read_w3c
from cache_envs.data.formats.shape import detect_shape, sample_lines, sample_rows
from cache_envs.data.formats.table import block_reader
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

_HEADING = r'^[\s"]*([^\s,;"#]+):[\s,;"]*$'


def text_sources(file: IO[bytes], options: TraceOptions) -> Iterator[Source]:
    """One source, or one for each run of rows under the same `#Fields:`."""
    blocks = read_blocks(file, options.encoding)
    line, text = next(blocks)
    every = chain([(line, text)], blocks)
    sample = sample_lines(text)
    name: str | None = options.trace_format
    if name == "jsonl" or (name is None and share(sample, r'\s*\{\s*".*') >= 0.5):
        yield read_json_lines(every, sample, options.named_columns.values())
    elif name == "common-log" or (name is None and share(sample, f"{LOG_LINE}.*") >= 0.5):
        yield read_common_log(every, sample)
    elif name == "w3c" or (name is None and options.header is not False and is_w3c(text)):
        yield from read_w3c(every)
    elif name in ("headings", "netflix") or (name is None and _has_headings(sample)):
        yield _headed_blocks(every, sample, options)
    elif name is None and re.match(r'\s*(\[\s*\{\s*"|\{\s*\n\s*")', text):
        raise InputError("the file is one JSON document; write one object a line, as JSON Lines")
    elif name is None and re.match(r"\s*<(\?xml|kml|gpx)[\s>]", text):
        raise InputError("the file is an XML document; export its requests as CSV")
    else:
        yield _table(every, options)


def _table(blocks: Blocks, options: TraceOptions) -> Source:
    line, text = next(blocks)
    shape = detect_shape(text, options)
    sample = sample_rows(text, shape)
    name: str | None = options.trace_format
    named = shape.has_header or shape.delimiter is None
    if not named:
        name = name or recognise(sample, shape.delimiter or "")
    name = None if name in ("matrix", "intervals") else name
    name = name or ("csv" if shape.delimiter else "ids")
    if layout := LAYOUTS.get(name):
        shape = replace(shape, quoted=layout.quoted)
        if not named and (layout.optional or not layout.quoted):
            shape = replace(shape, header=numbered(len(layout.fields)))
    doubtful = tuple(number + line - 1 for number in shape.doubtful_lines)
    shape = replace(shape, first_line=shape.first_line + line - 1)
    delimiter = {" ": "space", "\t": "tab"}.get(shape.delimiter or "", shape.delimiter)
    read = block_reader(chain([(line, text)], blocks), shape)
    return Source(name, shape.header, sample, read, named, layout, doubtful, delimiter)


def _has_headings(lines: list[str]) -> bool:
    """Whether rows stand in blocks under lines such as `17:`, which are no title and no ids."""
    ids = [found[1] for line in lines if (found := re.match(_HEADING, line))]
    rows = [line for line in lines if not re.match(_HEADING, line)]
    if not ids or not rows or not re.match(_HEADING, lines[0]) or role_of(ids[0]):
        return False
    if all(map(str.isdecimal, ids)):
        return bool(re.search(r"\d", rows[0]))
    return len(ids) > 1 and share(rows, r".*\d.*") > 0.9 and share(rows, r".+[,;|\t ].+") > 0.9


def _headed_blocks(blocks: Blocks, sample: list[str], options: TraceOptions) -> Source:
    """The table that has each row's heading as its first column."""
    rows = [line for line in sample if not re.match(_HEADING, line)]
    marks = (mark for mark in "\t;|, " if share(rows, rf".+{re.escape(mark)}.+") > 0.5)
    delimiter = options.delimiter or next(marks, ",")

    def flattened() -> Blocks:
        last, line = "", pl.col("line")
        for start, text in blocks:
            lines = pl.DataFrame({"line": pl.Series([text]).str.split("\n")[0]})
            lines = lines.with_columns(own=line.str.extract(_HEADING))
            heading = lines["own"].forward_fill().fill_null(last)
            is_row = pl.col("own").is_null() & ~line.str.contains(r'^[\s,;"]*(#|$)')
            joined = pl.when(is_row).then(pl.lit(heading) + delimiter + line).otherwise(pl.lit(""))
            last = heading[-1]
            yield start, lines.select(joined.str.join("\n")).item()

    given = {"trace_format": "csv", "delimiter": delimiter, "header": False}
    source = _table(flattened(), options.model_copy(update=given))
    name = options.trace_format or ("netflix" if LAYOUTS["netflix"].fits(source.sample) else None)
    return replace(source, format=name or "headings", layout=LAYOUTS.get(name or ""))

"""Telling a file's format by its signature, and cutting it into pieces of tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from io import TextIOWrapper
from itertools import chain, repeat

from cache_envs.data.columns.table import Piece, Reading, Table, find_layout
from cache_envs.data.files.decoding import Blocks, as_text, read_blocks
from cache_envs.data.files.unpacking import Member, head, length
from cache_envs.data.formats import arrays, geojson
from cache_envs.data.formats.delimited import delimited_table, find_dialect, first_lines
from cache_envs.data.formats.json_lines import json_lines
from cache_envs.data.formats.markup import markup_table
from cache_envs.data.formats.matrices import unfolded
from cache_envs.data.formats.movements import ns2_table
from cache_envs.data.formats.parquet import parquet
from cache_envs.data.formats.servers import LOG_LINE, W3C_FIELDS, common_log, w3c_pieces
from cache_envs.errors import InputError
from cache_envs.limits import check_memory

_HEADING = r'^[ "]*([^\s,;"#]+:)[ \t,;"]*\n'
_SIGNATURES = {
    "xml": r"\A\s*<[?!\w][^\n]*>|\A\s*<\w",
    "geojson": r'(?s)\A\W*\{(.*"type"\s*:\s*"Feature(Collection)?"|\s*"type"\s*:\s*"\w*Point")',
    "json": r'\A\s*(\[\s*\{\s*"|\{\s*\n\s*")',
    "w3c": rf'(?i){W3C_FIELDS}("?#.*\n|\s)*(?!"?#)(.*\d|\Z)',
    "ns-2": r"^\s*\$node_\(\d+\)\s+set\s",
    "netflix": r'\A[\s"]*\d+:[ \t,;"]*\n\s*.*\d[^:]',
}
"""What the start of each text format holds. Any other text is a delimited table."""
_LINES = {"jsonl": r'\s*\{\s*"', "common-log": LOG_LINE}
"""Those that half of the first lines must show."""
_SIGNED_CHARACTERS = 2**16


def pieces(member: Member, reading: Reading, before: Table | None) -> Iterator[Piece]:
    """A file that begins as the delimited table `before` it did goes on with that table."""
    name: str | None = reading.options.trace_format
    start, file = head(member.file), member.file
    if name == "parquet" or (start[:4] == b"PAR1" and start[4:5] < b"\x20"):
        table = parquet(file, member.packed)
    elif name == "npy" or start.startswith(b"\x93NUMPY"):
        table = arrays.npy(file, reading)
    elif re.match(rb"MATLAB 5\.0 MAT-file", start):
        table = arrays.matlab(member, reading)
    elif name == "oracle-general" or (name is None and arrays.is_oracle_general(start)):
        table = arrays.oracle_general(file)
    else:
        with as_text(file, reading.options.encoding) as stream:
            yield from _text_pieces(member, stream, reading, before)
        return
    yield Piece(recognised(table, member.name, reading))


def recognised(table: Table, file: str, reading: Reading) -> Table:
    """With its layout, and with a row for each request."""
    table = replace(table, layout=table.layout or find_layout(table, file, reading))
    return unfolded(table, reading.options)


def _text_pieces(
    member: Member, stream: TextIOWrapper, reading: Reading, before: Table | None
) -> Iterator[Piece]:
    size = length(member.file)
    start, blocks = stream.read(_SIGNED_CHARACTERS), read_blocks(stream)
    stream.seek(0)
    if before and _goes_on(before, member.name, start):
        yield from _below_top(before, blocks)
        return
    name = reading.options.trace_format or _format_of(start)
    if name == "xml":
        yield Piece(markup_table(member.file, start))
    elif name == "geojson":
        check_memory(geojson.BYTES_PER_BYTE * size, "this GeoJSON file", "export fewer features")
        yield Piece(geojson.geojson_table(stream.read()))
    elif name == "json":
        raise InputError("the file is one JSON document; export it as JSON Lines, GeoJSON or CSV")
    elif name == "ns-2":
        yield Piece(ns2_table(blocks))
    elif name == "w3c":
        yield from w3c_pieces(blocks)
    else:
        if name in ("netflix", "headings"):
            blocks = _with_headings(blocks, reading.options.delimiter)
        line, text = next(blocks)
        if name in _LINES:
            table = json_lines(text) if name == "jsonl" else common_log(text)
            table = recognised(table, member.name, reading)
        else:
            table = delimited_table("\n" * (line - 1) + text, member.name, reading)
            table = unfolded(table, reading.options)
        yield from _below_top(table, chain([(line, text)], blocks))


def _format_of(start: str) -> str | None:
    lines = first_lines(start + "\n")
    found = [name for name, form in _SIGNATURES.items() if re.search(form, start, re.MULTILINE)]
    for name, form in _LINES.items():
        found += [name] * (2 * sum(bool(re.match(form, each)) for each in lines) >= len(lines) > 0)
    return next(iter(found), None)


def _goes_on(table: Table, file: str, start: str) -> bool:
    """Whether a file has the same text above its rows, and then a row like the table's."""
    if table.delimiter is None or table.title_lines or not start.startswith(table.top):
        return False
    if table.layout and table.layout.by_name and not table.layout.is_file(file):
        return False
    first = start[len(table.top) :].partition("\n")[0].strip()
    fields = first.split({"space": None, "tab": "\t"}.get(table.delimiter, table.delimiter))
    return len(fields) == len(table.header) and bool(re.search(r"(^|\W)\d", first))


def _below_top(table: Table, blocks: Blocks) -> Iterator[Piece]:
    for line, text in blocks:
        above = max(table.top.count("\n") - line + 1, 0)
        if body := "".join(text.split("\n", above)[above:]) if above else text:
            yield Piece(table, line + above, body)


def _with_headings(blocks: Blocks, delimiter: str | None) -> Blocks:
    """Rows that stand under lines such as `17:`, each with that heading as its first field."""
    heading = ""
    for line, text in blocks:
        first, *parts = re.split(_HEADING, text, flags=re.MULTILINE)
        delimiter = delimiter or find_dialect("".join(parts[1::2]) or text, None).delimiter
        headings, sections = [heading, *parts[::2]], [first, *parts[1::2]]
        starts = [(each + delimiter).replace("\\", r"\\") for each in headings]
        yield line, "\n".join(map(re.sub, repeat(r"(?m)^(?=[^\s#,;])"), starts, sections))
        heading = headings[-1]

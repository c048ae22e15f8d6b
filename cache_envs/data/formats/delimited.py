"""Delimited text. CleverCSV finds the separator and the quoting, and names mark the header."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain

from cache_envs.data.columns.layouts import DAY, LAYOUTS
from cache_envs.data.columns.names import is_known, is_named, parts_of, same_name
from cache_envs.data.columns.table import SAMPLE_ROWS, Reading, Table, find_layout, numbered
from cache_envs.data.files.decoding import NoRowsError
from cache_envs.data.formats.matrices import series_of
from cache_envs.data.formats.splitting import COMMENT, Dialect, Splitter, records
from cache_envs.errors import InputError

_SNIFFED_LINES, _SNIFFED_CHARACTERS, _TITLE_LINES = 50, 20_000, 40
_NO_ROWS = "the file has only comments or empty rows; give one with rows"
_WHOLE_LINES = Dialect("\n")
Lines = dict[int, list[str]]
"""Fields by line number."""


def first_lines(text: str) -> list[str]:
    """Those that are neither empty nor comments."""
    lines = text.split("\n", 2 * SAMPLE_ROWS)[:-1]
    return [line for line in lines if line.strip(' \t,;|"') and not COMMENT.match(line)]


def find_dialect(text: str, given: str | None) -> Dialect:
    """The user's, a layout's own, or CleverCSV's. White space divides lines that have no other."""
    if not (lines := first_lines(text)[:_SNIFFED_LINES]):
        raise NoRowsError(_NO_ROWS)
    if given:
        return Dialect(given)
    sample = "\n".join(lines)[:_SNIFFED_CHARACTERS]
    for layout in (each for each in LAYOUTS if each.delimiter):
        own = Dialect(layout.delimiter, layout.quote)
        if layout.fits([row for _, row in records(sample, own)]):
            return own
    import clevercsv  # It takes longer to load than a small file takes to read.

    if not (found := clevercsv.Sniffer().sniff(sample, delimiters=list(",;\t|"))):
        raise InputError(f"the separator cannot be told from {sample[:80]!r}; set delimiter")
    mark = found.delimiter or " "
    divides = 2 * sum(mark in line for line in lines) > len(lines)
    return Dialect(mark if divides else " ", found.quotechar or '"')  # Quotes may come later.


def delimited_table(text: str, file: str, reading: Reading) -> Table:
    """The table that a file begins with, under its layout if it has one."""
    options, start = reading.options, text.split("\n", _TITLE_LINES + SAMPLE_ROWS)[:-1]
    titles = (re.match(each.title, text) for each in LAYOUTS)
    declared = max(found[0].count("\n") for found in titles if found)
    below = [""] * declared + start[declared:]
    given = "\n" if options.trace_format == "ids" else options.delimiter
    rows, comments = _split(below, dialect := find_dialect("\n".join([*below, ""]), given))
    if not rows:
        raise NoRowsError(_NO_ROWS)
    width = Counter(map(len, reversed(rows.values()))).most_common(1)[0][0]
    above = 0 if options.header is False else _header(rows, comments, width, dialect, reading)
    names = (rows | comments).get(above, [])
    if not names and options.trace_format != "intervals":
        above = next(line for line, row in rows.items() if _may_be_row(row, width)) - 1
    if len(names) == 1 or (width == 1 and not names):
        width, dialect, (rows, _) = 1, _WHOLE_LINES, _split(below, _WHOLE_LINES)
    sample = [row for line, row in rows.items() if line > above]
    # Above a header, only a full row of values could have been one of the table's.
    is_row = {n: not names or (len(row) == width and _has_number(row)) for n, row in rows.items()}
    table = Table(
        "ids" if dialect == _WHOLE_LINES else "csv",
        names if len(names) >= width else numbered(max(map(len, sample), default=1)),
        sample,
        named=len(names) >= width,
        delimiter={" ": "space", "\t": "tab", "\n": None}.get(dialect.delimiter, dialect.delimiter),
        top="".join(f"{line}\n" for line in start[:above]),
        title_lines=[line for line in rows if line <= above and is_row[line]],
    )
    # Rows under names that do not line up with them are in no layout.
    if layout := find_layout(table, file, reading) if table.named or not names else None:
        header = table.header if table.named else numbered(max(width, len(layout.fields)))
        table = replace(table, format=layout.name, header=header, layout=layout)
    return replace(table, split=Splitter(dialect, table.header, bool(layout and layout.open_ended)))


def _split(lines: list[str], dialect: Dialect) -> tuple[Lines, Lines]:
    """The rows, and the comments without their marks."""
    marked = {number for number, line in enumerate(lines, 1) if COMMENT.match(line)}
    bare = (line.lstrip(" #%") if n in marked else line for n, line in enumerate(lines, 1))
    found = {n: [f[:4000] for f in row] for n, row in records("\n".join([*bare, ""]), dialect)}
    return {n: found[n] for n in found if n not in marked}, {n: found[n] for n in marked & {*found}}


def _has_number(fields: list[str]) -> bool:
    return any(re.search(r"(^|[ (\[])[-+−.]?\d", field) for field in fields)


def _may_be_row(fields: list[str], width: int) -> bool:
    """As against a title. A row's last field may be empty."""
    is_close = len(fields) > 1 and abs(len(fields) - width) == 1 and _has_number(fields)
    return len(fields) == width or is_close or fields[0][:1].isdigit()


def _header(rows: Lines, comments: Lines, width: int, dialect: Dialect, reading: Reading) -> int:
    """The line with the most known names, or else a full one of words above numbers, or else 0."""
    given = [part for column in reading.columns for part in parts_of(column)]
    full = [line for line, row in rows.items() if len(row) >= width]
    first = next(line for line in full if len(rows[line]) == width)
    ranks: dict[tuple[str, ...], tuple[bool, int, bool, int]] = {}
    for line, names in (comments | rows).items():
        values = (name for name in names if re.match(r"[-+]?\d", name) and not re.match(DAY, name))
        if line > first + _TITLE_LINES or any(values):
            continue
        known = sum(is_known(n) or any(same_name(n, each) for each in given) for n in names[:99])
        # Titles and ids have words such as `video` too, and users may be called user1 and user2.
        if line in comments:
            is_likely = len(names) == width > 1 and 2 * known > width
        elif len(names) == 1:
            is_name = any(is_named(each, *names) for each in ("content", "point"))
            is_alone = line <= first and (width == 1 or dialect.delimiter == " ")
            is_likely = is_alone and (is_name or names[0] in ("id", *given))
        else:
            is_likely = known > (line > full[0] or len(names) != width) and len(names) + 1 >= width
        below = next((rows[each] for each in full if each > line), [])
        one, other = ([field.rstrip("0123456789") for field in row] for row in (names, below))
        if is_likely and (names == below or one != other):
            ranks.setdefault(tuple(names), (len(names) >= width, known, line in rows, line))
    if ranks:
        return max(ranks.values())[-1]
    later = [rows[line] for line in full if line > first][:2]
    is_header = reading.options.header or (width > 1 and _are_names(rows[first], later, reading))
    return first if is_header else 0


def _are_names(fields: list[str], later: list[list[str]], reading: Reading) -> bool:
    """Whether fields with no known name differ from the rows below them as a header does."""
    if any(map(_has_number, later)) and (not _has_number(fields) or series_of(fields[1:])):
        return True
    if [bool(re.search(r"\d", "".join(row))) for row in (fields, *later)] == [False, True, True]:
        return True
    if fields == [f"{(stem := fields[0][:-1])}1", f"{stem}2"]:
        return stem not in "".join(chain(*later))
    # Pandas writes 0, 1, 2 above a matrix.
    labels = fields if fields[0] else fields[1:]
    return reading.options.trace_format == "matrix" and labels == [*map(str, range(len(labels)))]

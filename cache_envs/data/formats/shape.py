"""Where a file's table starts and what divides its fields, judged from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

from cache_envs.data.columns.layouts import LAYOUTS, recognise
from cache_envs.data.columns.looks import are_uneven_lists, clock_kind
from cache_envs.data.columns.names import other_ranks, parts_of, role_of, same_name
from cache_envs.data.files.decoding import NoRowsError
from cache_envs.data.options import IGNORED, TraceOptions

# A space stands for any run of spaces.
_DELIMITERS = ("::", "\t", ";", "|", ",", " ")
# A spreadsheet's error value is a row's first field, not a comment.
SPREADSHEET_ERROR = r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)"
_COMMENT = re.compile(rf'[" ]*(?!{SPREADSHEET_ERROR})#')
SAMPLE_LINES = 200
_LINE_CHARACTERS, _FIELD_CHARACTERS = 130_000, 4000
"""What is judged of a line and of a field. The `csv` module takes no field much longer."""
_JUDGED_COLUMNS, _DATED = 30, ("day", "moment")

_Role = Callable[[str], str | None]


@dataclass(frozen=True)
class Shape:
    """The shape of a text file.

    Attributes:
        delimiter: None where each line is one value.
        header: the names of the columns.
        first_line: the number of the line after the header or the title.
        doubtful_lines: the lines before that one which could have been requests.
        has_header: if not, `header` only numbers the columns.
        quoted: whether a quote may enclose a field. If not, it is a letter like any other.
    """

    delimiter: str | None
    header: tuple[str, ...]
    first_line: int
    doubtful_lines: tuple[int, ...] = ()
    has_header: bool = True
    quoted: bool = True


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    def fields(self, delimiter: str) -> list[str]:
        """The line's fields, less the empty ones at its end."""
        text = (self.text.strip() if delimiter == " " else self.text)[:_LINE_CHARACTERS]
        if self.is_comment:
            text = re.sub(r"^ *#+ +(?=\w)", "", text)
        if delimiter == "::":
            text, delimiter = text.replace("::", "\x1f"), "\x1f"
        elif delimiter == " ":
            text = text.replace("\t", " ")
        return split_fields(text, delimiter)


def split_fields(line: str, delimiter: str) -> list[str]:
    """Trimmed and unquoted, less the empty ones at the end."""
    parsed = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    fields = [field.strip()[:_FIELD_CHARACTERS] for field in parsed]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def detect_shape(text: str, options: TraceOptions | None = None) -> Shape:
    """Find the header below any title or comments; failing that, bare columns or one id a line."""
    options = options or TraceOptions()
    sample = list(islice(filled_lines(text), SAMPLE_LINES))
    rows = [line for line in sample if not line.is_comment and not re.match('"?sep=', line.text)]
    delimiters = [options.delimiter] if options.delimiter else _DELIMITERS
    names = [
        (role, name)
        for role, column in options.named_columns.items()
        for name in (str(column), *parts_of(column))
        if name != IGNORED and not name.isdecimal()
    ]

    def role(field: str) -> str | None:
        named = (role for role, name in names if same_name(field, name))
        return next(named, None) or role_of(field)

    is_list = options.trace_format == "ids"
    may_be_headed = not is_list and options.header is not False
    if may_be_headed and (table := _table(sample, delimiters, role)):
        return table
    if not rows:
        raise NoRowsError("the file has only comments or empty rows; add one request per line")
    if options.header is not False and (named := _named_list(rows, role)):
        return named
    if not is_list and (table := _bare_table(rows, delimiters, options)):
        return table
    if options.header:
        return Shape(None, ("content",), rows[0].number + 1)
    title = [] if is_list else list(takewhile(_is_divided, rows))
    if any(map(_is_divided, rows[len(title) :])) or len(title) == len(rows):
        title = []
    first_line = title[-1].number + 1 if title else 1
    return Shape(None, ("content",), first_line, tuple(line.number for line in title), False)


def sample_lines(text: str) -> list[str]:
    """The first lines that are neither empty nor comments."""
    lines = (line.text for line in filled_lines(text) if not line.is_comment)
    return list(islice(lines, SAMPLE_LINES))


def sample_rows(text: str, shape: Shape) -> list[list[str]]:
    """The fields of the table's first rows."""
    lines = (line for line in filled_lines(text) if line.number >= shape.first_line)
    rows = (
        line.fields(shape.delimiter) if shape.delimiter else [line.text.strip(',;\t "')]
        for line in lines
        if not line.is_comment
    )
    return list(islice(rows, SAMPLE_LINES))


def filled_lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(re.finditer(r"(.*)\n", text), start=1):
        if re.search(r'[^\s,;|"]', line[1]):
            yield _Line(number, line[1])


def _table(sample: list[_Line], delimiters: Sequence[str], role: _Role) -> Shape | None:
    """The shape under the likeliest header, over all lines and delimiters."""
    candidates = []
    for delimiter in delimiters:
        rows = {line: line.fields(delimiter) for line in sample}
        for line, names in rows.items():
            if not _like_header(names, role):
                continue
            others = {row.number: fields for row, fields in rows.items() if not row.is_comment}
            widths = [len(fields) for number, fields in others.items() if number > line.number]
            doubtful = tuple(
                number
                for number, fields in others.items()
                if number < line.number and len(fields) == len(names) and _has_number(fields)
            )
            shape = Shape(delimiter, tuple(names), line.number + 1, doubtful)
            if evidence := _evidence(shape, widths, line.is_comment, role):
                candidates.append((evidence, shape))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _like_header(fields: list[str], role: _Role) -> bool:
    return len(fields) > 1 and not _has_number(fields) and any(map(role, fields))


def _has_number(fields: list[str]) -> bool:
    return any(field[:1].isdigit() for field in fields)


def _evidence(
    shape: Shape, widths: list[int], commented: bool, role: _Role
) -> tuple[int, ...] | None:
    """What speaks for a header, weightiest first, given the `widths` of the rows below it.

    Titles, comments and values may use a word such as `video` in passing, so one usual name is
    not enough unless the line's place and width bear it out. None if they do not.
    """
    roles = {role(name) for name in shape.header} - {None}
    matching = widths.count(len(shape.header))
    fits = 2 * matching >= len(widths) > 0
    prose = commented or shape.delimiter == " "
    if len(roles) == 1 and (shape.doubtful_lines or max(widths, default=2) < 2):
        return None
    if prose and not fits and not ("content" in roles and len(roles) > 1):
        return None
    if shape.delimiter in (" ", "::") and widths and not matching:
        return None
    return fits, "content" in roles, not prose, len(roles), -shape.first_line


def _named_list(rows: list[_Line], role: _Role) -> Shape | None:
    """One id a line under a column's name, perhaps with a title above."""
    for line in rows:
        name = line.text.strip(',;\t| "')
        if role(name):
            return Shape(None, (name,), line.number + 1)
        if not _is_divided(line):
            break
    return None


def _bare_table(
    rows: list[_Line], delimiters: Sequence[str], options: TraceOptions
) -> Shape | None:
    """A table with no usual name above it, if one delimiter divides most lines."""
    splits = {mark: [line.fields(mark) for line in rows] for mark in delimiters}
    merits = {mark: _merit(mark, split, bool(options.delimiter)) for mark, split in splits.items()}
    if not merits[delimiter := max(merits, key=lambda mark: merits[mark])]:
        return None
    fields = splits[delimiter]
    widths = Counter(len(row) for row in fields if len(row) > 1)
    width = widths.most_common(1)[0][0]
    start = next(i for i, row in enumerate(fields) if len(row) == width or _has_number(row[:1]))
    if options.trace_format == "intervals" or are_uneven_lists(fields):
        start, width = 0, max(widths)
    title = tuple(line.number for line in rows[:start])
    first, number = fields[start], rows[start].number
    headed = options.header
    if headed is None:
        named = other_ranks("content", first) and "/" not in "".join(first)
        below = fields[start + 1 : start + 3]
        headed = not _has_number(first) and (bool(named) or any(map(_has_number, below)))
    names = tuple(f"column {i + 1}" for i in range(width))
    if not headed:
        return Shape(delimiter, names, number, title, False)
    known = options.trace_format in LAYOUTS or recognise(fields[start + 1 :], delimiter)
    if known and options.header is None:
        return Shape(delimiter, names, number + 1, (*title, number), False)
    return Shape(delimiter, tuple(first), number + 1, title)


def _merit(delimiter: str, rows: list[list[str]], is_given: bool) -> tuple[bool, ...]:
    """What speaks for a delimiter, weightiest first. Nothing, if it leaves most rows whole."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # `::` also stands inside IPv6 addresses.
    if 2 * widths.total() <= len(rows) or (delimiter == "::" and not is_given and max(widths) < 3):
        return ()
    torn = sum(any(f.count('"') % 2 or f.count("(") != f.count(")") for f in row) for row in rows)
    columns = zip_longest(*(row[:_JUDGED_COLUMNS] for row in rows), fillvalue="")
    alone = ([value for value in column if len(value) < 40] for column in columns)
    timed = any(2 * len(each) > len(rows) and clock_kind(each) in _DATED for each in alone)
    # Spaces divide every date from its time of day, so an even width says little for them.
    even = delimiter != " " and max(widths.values()) >= 0.9 * len(rows)
    return True, 2 * torn <= len(rows), timed, even


def _is_divided(line: _Line) -> bool:
    return any(len(line.fields(delimiter)) > 1 for delimiter in _DELIMITERS[1:])

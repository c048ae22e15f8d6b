"""Two columns of a text table, which may or may not have a header."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.files.decoding import read_text
from cache_envs.data.formats.shape import SAMPLE_LINES, Shape, filled_lines, split_fields
from cache_envs.data.formats.table import read_rows
from cache_envs.data.notes import warn
from cache_envs.data.rows import refuse_rounded, tally
from cache_envs.data.trace import Skipped
from cache_envs.data.values.ids import near_twins
from cache_envs.errors import InputError, unknown

# A space stands for any run of spaces. A comma comes late, since it may be a decimal mark.
_DELIMITERS = "\t;|, "
_SAMPLE_CHARACTERS = 20_000
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?")

Rows = dict[int, list[str]]
"""The fields of some lines, by line number."""
HeaderTest = Callable[[list[str], Rows], bool]
"""Whether some fields are a header, given the rows below them."""


@dataclass(frozen=True)
class Table:
    """A file's text and shape.

    Attributes:
        named: whether it has a header. If not, the shape's names are made up.
        sample: the first rows below the header.
        doubtful: the lines above the header that could have been rows.
    """

    path: Path
    text: str
    shape: Shape
    named: bool
    sample: list[list[str]]
    doubtful: list[int]

    def find(self, columns: Sequence[str], setting: str) -> tuple[int, int]:
        """The positions of two columns that `setting` gives by name, or by number from 1."""
        header = self.shape.header
        known = {str(i + 1): i for i in range(len(header))}
        if self.named:
            known |= {name.casefold(): i for i, name in reversed(list(enumerate(header)))}
        for column in columns:
            if column.casefold() not in known:
                raise unknown(f"column in {setting}", column, known)
        first, second = (known[column.casefold()] for column in columns)
        if first == second:
            raise InputError(f"{setting} gives one column twice; give two different ones")
        return first, second

    def read(self, columns: tuple[int, int]) -> pl.DataFrame:
        """Each row's `line`, its `first` and `second` value as text, and its `problem` or null."""
        rows = read_rows(self.text, self.shape, {"first": columns[0], "second": columns[1]})
        return rows.select("line", "first", "second", pl.col("problem").cast(pl.String))

    def sift(self, rows: pl.DataFrame, cure: str) -> tuple[pl.DataFrame, dict[str, Skipped]]:
        """The rows with no problem, and a count of the others."""
        skipped = tally(rows, file := str(self.path))
        kept = rows.filter(pl.col("problem").is_null())
        if kept.is_empty():
            causes = "; ".join(f"line {each.line}: {reason}" for reason, each in skipped.items())
            raise InputError(f"no row can be used ({causes or 'there is only a header'}); {cure}")
        if self.doubtful:
            skipped["taken for a title"] = Skipped(len(self.doubtful), file, self.doubtful[0])
        return kept, skipped


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def number_users(ids: pl.Series, line: pl.Series, path: Path) -> IntArray:
    """Codes from 0 by first appearance. Ids that are nearly alike get a warning."""
    refuse_rounded(ids, line)
    users = ids.unique(maintain_order=True)
    warn(f"{path}: {note}" for note in near_twins(users, "user ids"))
    return ids.replace_strict(users, pl.int_range(len(users), eager=True)).to_numpy()


def text_of(path: Path, cure: str) -> str:
    """The file's text. `cure` says what it should hold."""
    try:
        return read_text(path)
    except InputError as error:
        # The decoder's cures for these speak of request logs.
        cause = str(error).partition(";")[0]
        of_logs = any(word in cause for word in ("empty", "folder", "binary"))
        raise InputError(f"{cause}; {cure}" if of_logs else str(error)) from None


def open_table(
    path: Path, text: str, is_header: HeaderTest, columns: Sequence[str] | None, cure: str
) -> Table:
    """Find the delimiter, and the header if there is one below any title or comments.

    Args:
        is_header: knows the usual names.
        columns: the user's own names, which mark the header if they are given.
        cure: says what the file should hold.
    """
    lines = dict(islice(filled_lines(text), SAMPLE_LINES))
    comments = {n for n, line in lines.items() if line.lstrip('" \t').startswith(("#", "%"))}
    splits = {d: {n: _fields(line, d) for n, line in lines.items()} for d in _DELIMITERS}
    bodies = {d: {n: row for n, row in splits[d].items() if n not in comments} for d in splits}
    wanted = {name.casefold() for name in columns or () if not name.isdecimal()}

    headers = []
    for delimiter, body in bodies.items():
        for number, names in splits[delimiter].items():
            if len(names) < 2 or any(map(is_number, names)):
                continue
            below = {n: row for n, row in body.items() if n > number}
            if (wanted and wanted <= set(map(str.casefold, names))) or is_header(names, below):
                fitting = sum(2 <= len(row) <= len(names) for row in below.values())
                exact = any(len(row) == len(names) for row in below.values())
                prose = number in comments or delimiter == " "
                if 2 * fitting >= len(below) and (exact or not prose):
                    headers.append(((not prose, exact, number), delimiter))
    if headers:
        (*_, start), delimiter = max(headers, key=lambda header: header[0])
        names = splits[delimiter][start]
    else:
        delimiter = max(bodies, key=lambda each: _regularity(bodies[each]))
        if not (width := _usual_width(bodies[delimiter])):
            raise InputError(f"no line has two columns; {cure}")
        start, names = _unusual_header(bodies[delimiter], width)

    body = bodies[delimiter]
    header = tuple(names or (f"column {i + 1}" for i in range(width)))
    first_line = start + 1 if names else min(body)
    sample = [row for n, row in body.items() if n >= first_line]
    above = {n: row for n, row in body.items() if n < start}
    doubtful = [n for n, row in above.items() if len(row) == len(header)]
    return Table(path, text, Shape(delimiter, header, first_line), bool(names), sample, doubtful)


def _fields(line: str, delimiter: str) -> list[str]:
    """A line's fields, less a comment's mark and the empty ones at its end."""
    line = re.sub(r"^\s*[#%]+ *", "", line[:_SAMPLE_CHARACTERS])
    return split_fields(" ".join(line.split()) if delimiter == " " else line, delimiter)


def _usual_width(rows: Rows) -> int:
    """The commonest number of fields among rows that have several, or else 0."""
    widths = Counter(len(row) for row in reversed(rows.values()) if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 0


def _regularity(rows: Rows) -> tuple[bool, float]:
    """What speaks for a delimiter: it divides most lines, and leaves numbers whole."""
    divided = [row for row in rows.values() if len(row) > 1]
    numbers = sum(sum(map(is_number, row)) / len(row) for row in divided)
    return 2 * len(divided) >= len(rows) > 0, numbers


def _unusual_header(rows: Rows, width: int) -> tuple[int, list[str]]:
    """The line and names of a row of words above rows of numbers, or else 0 and no names."""
    full = [(n, row) for n, row in rows.items() if len(row) >= width]
    numeric = [sum(map(is_number, row)) >= 2 for _, row in full]
    if True in numeric and (first := numeric.index(True)) and all(numeric[first : first + 20]):
        number, names = full[first - 1]
        if not any(map(is_number, names)):
            return number, names
    return 0, []

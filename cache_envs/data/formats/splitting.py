"""From delimited text to rows of trimmed, unquoted fields that remember their line numbers.

Polars' CSV reader tells neither which line a row came from nor which rows were ragged. So it takes
the blocks with a row on each line and none too long, and the `csv` module takes the rest.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from cache_envs.data.columns.table import Fields
from cache_envs.data.rows import NO_PROBLEM, flag

_ERROR = r"#(N/A|NAME\?|(REF|VALUE|NUM|NULL|DIV/0)!)"
COMMENT = re.compile(rf'[" ]*((?!{_ERROR})#|%+( |$|[A-Z%])|sep=.?"?$)')
_NEEDED = ("content", "time", "cell", "count", "operation", "end")
"""A fault in any other field costs no row here."""
_QUOTED_LINES, _QUOTED_CHARACTERS = 100, 130_000
UNCLOSED = "\0"


class Dialect(NamedTuple):
    delimiter: str
    """A space stands for any run of them, and a newline for none."""
    quote: str | None = '"'

    def simplified(self, text: str) -> tuple[str, str]:
        """The same text with a delimiter of one byte, and that delimiter."""
        mark = self.delimiter
        if mark == " ":
            text = pl.Series([text]).str.replace_all(r"[ \t]{2,}|\t", " ")[0].lstrip(" ")
            return text.replace(" \n", "\n").replace("\n ", "\n"), mark
        if mark == "\n":  # A spreadsheet pads a single column to the width of the sheet.
            return pl.Series([text]).str.replace_all(r"[,;\t]+\n", "\n")[0], "\x1f"
        return (text, mark) if len(mark.encode()) == 1 else (text.replace(mark, "\x1f"), "\x1f")


def records(text: str, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    """The number of each record's first line, and its fields less the empty ones at the end."""
    text, mark = dialect.simplified(text)
    lines, at = text.split("\n"), 0
    form: Any = {"delimiter": mark, "quotechar": dialect.quote, "skipinitialspace": True}
    while at < len(lines):
        fields, height = lines[at].split(mark), 1
        if dialect.quote and dialect.quote in lines[at]:
            following = (f"{line}\n" for line in lines[at : at + _QUOTED_LINES])
            try:
                fields = next(reader := csv.reader(following, strict=True, **form))
                height = reader.line_num
            except csv.Error:  # A stray quote must not swallow the rows below it.
                fields = next(csv.reader([lines[at][:_QUOTED_CHARACTERS] + "\n"], **form))
                fields[-1] = UNCLOSED if fields[-1].endswith("\n") else fields[-1]
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield at + 1, fields
        at += height


@dataclass(frozen=True)
class Splitter:
    """A `Table.split`. A field that a row lacks is empty."""

    dialect: Dialect
    header: Sequence[str]
    open_ended: bool = False

    def __call__(self, text: str, fields: Fields) -> Iterator[pl.DataFrame]:
        rows = self._regular(text, fields)
        rows = self._irregular(text, fields) if rows is None else rows
        needed = pl.col([name for name in fields if name.startswith(_NEEDED)] or [*fields][:1])
        if "#" in text:
            is_error = pl.any_horizontal(needed.str.contains(f"^{_ERROR}$"))
            rows = flag(rows, is_error, "spreadsheet error")
        rows = flag(rows, pl.any_horizontal(needed == UNCLOSED), "unclosed quote")
        is_header = pl.all_horizontal(pl.col(name) == self.header[i] for name, i in fields.items())
        # In a list of ids, the column's name could be an id too.
        yield flag(rows, is_header, "repeated header") if len(self.header) > 1 else rows

    def _regular(self, text: str, fields: Fields) -> pl.DataFrame | None:
        (text, mark), quote = self.dialect.simplified(text), self.dialect.quote
        has_comment = any(each in text and f"\n{each}" in f"\n{text}" for each in "#%")
        if has_comment or (quote and quote in text and f"{mark} {quote}" in text):
            return None
        schema = {str(position): pl.String for position in range(len(self.header))}
        form: Any = {"separator": mark, "quote_char": quote, "schema": schema, "has_header": False}
        try:
            table = pl.read_csv(text.encode(), truncate_ragged_lines=self.open_ended, **form)
        except pl.exceptions.PolarsError:
            return None
        if quote and quote in text and len(table) != text.count("\n"):
            return None
        rows = table.select(**{name: pl.nth(i).fill_null("") for name, i in fields.items()})
        if not text.isascii() or any(blank in text for blank in " \t\v\f" if blank != mark):
            rows = rows.select(pl.all().str.strip_chars())
        rows = rows.with_row_index("line", 1).with_columns(problem=NO_PROBLEM)
        if (rows[:, 1] == "").any():
            filled = pl.any_horizontal(pl.all().fill_null("").str.strip_chars() != "")
            rows = rows.filter(table.select(filled).to_series())
        return rows

    def _irregular(self, text: str, fields: Fields) -> pl.DataFrame:
        rows, least, width = [], max(fields.values()) + 1, len(self.header)
        for line, row in records(text, self.dialect):
            problem = "too many fields" if len(row) > width and not self.open_ended else None
            if row[0][:1] in "#%" and COMMENT.match(row[0]):
                # `#tag` may be an id, so it is reported unless its shape shows it to be prose.
                if len(row) < least or re.match(r"%|#+(\s|$)", row[0]):
                    continue
                problem = "commented out"
            row += [row[-1] * (row[-1] == UNCLOSED)] * (least - len(row))
            rows.append((line, problem, *(row[i] for i in fields.values())))
        schema = {"line": pl.UInt32, "problem": pl.Categorical} | dict.fromkeys(fields, pl.String)
        return pl.DataFrame(rows, schema, orient="row")


def lines_of(text: str) -> pl.DataFrame:
    """Each `text` with its `line`, without empty lines and comments."""
    lines = pl.DataFrame({"text": pl.Series([text]).str.split("\n")[0]}).with_row_index("line", 1)
    return lines.filter(~pl.col("text").str.contains(r"^\s*(#|$)"))

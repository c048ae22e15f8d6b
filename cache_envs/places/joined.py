"""A position in one column: `"-37.81, 144.96"`, `(-37.81 144.96)` or `POINT (144.96 -37.81)`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from cache_envs.data.columns.looks import POSITION
from cache_envs.data.columns.names import bare_name
from cache_envs.data.formats.shape import SAMPLE_LINES, Shape, filled_lines
from cache_envs.data.formats.table import read_rows
from cache_envs.places.pairs import Table, is_number

HALVES = ("first", "second")
"""What `site_columns` calls the two numbers."""


@dataclass(frozen=True)
class JoinedTable(Table):
    """The two halves of one column, as a table of two.

    Attributes:
        whole: the shape of the file.
        column: the position in it of the one column.
    """

    whole: Shape
    column: int

    def find(self, columns: Sequence[str], setting: str) -> tuple[int, int]:
        return HALVES.index(columns[0]), HALVES.index(columns[1])

    def read(self, columns: tuple[int, int]) -> pl.DataFrame:
        both = pl.col("both")
        # What is no pair stays whole, to be reported as unreadable.
        other = pl.when(both == "").then(both).otherwise(pl.lit("?"))
        first, second = (both.str.extract(f"^{POSITION}$", i + 1).fill_null(other) for i in columns)
        rows = read_rows(self.text, self.whole, {"both": self.column})
        return rows.select(
            "line", first.alias("first"), second.alias("second"), pl.col("problem").cast(pl.String)
        )


def joined_table(path: Path, text: str) -> JoinedTable | None:
    """The column of pairs, if the file has just one."""
    lines = [line for line in islice(filled_lines(text), SAMPLE_LINES) if not line.is_comment]
    for delimiter in ("\t", ";", "|", ",", None):
        rows = {
            line.number: line.fields(delimiter) if delimiter else [line.text.strip(',;\t "')]
            for line in lines
        }
        found = [
            (n, i)
            for n, row in rows.items()
            for i, field in enumerate(row)
            if re.fullmatch(POSITION, field) and (len(row) > 1 or delimiter is None)
        ]
        if not found:
            continue
        (column, count), *rivals = Counter(i for _, i in found).most_common(2)
        pairs = [n for n, i in found if i == column]
        first = found[0][0]
        if 2 * count < sum(n >= first for n in rows):
            continue
        # The header is the last full line of words above the first position.
        above = [
            (n, row) for n, row in rows.items() if n < first and len(row) >= len(rows[pairs[0]])
        ]
        number, names = next(
            (each for each in above[::-1] if not any(map(is_number, each[1]))), (0, [])
        )
        if delimiter is None and _is_two_columns(text.split("\n", first)[first - 1], names):
            return None
        if rivals and 2 * rivals[0][1] > count:
            return None
        width = max(len(names), *map(len, rows.values()))
        whole = Shape(delimiter, (*names, *[""] * (width - len(names))), number + 1)
        order = _order(whole.header[column], [rows[n][column] for n in pairs])
        halves = Shape(delimiter, order or HALVES, whole.first_line)
        return JoinedTable(path, text, halves, bool(order), [], [], whole, column)
    return None


def _is_two_columns(line: str, names: list[str]) -> bool:
    """Two bare numbers are two columns, unless one name stands above them."""
    is_bare = not re.search(r'[(\[]|^\s*"[^"]*\d[,; ]+[-+−\d]', line)
    return is_bare and not (names and re.fullmatch(r"[\w/-]+", names[0]))


def _order(name: str, values: list[str]) -> tuple[str, str] | None:
    """The halves' names, if the column's name or its notation tells them."""
    if values[0].upper().startswith(("POINT", "SRID")):
        halves = (re.fullmatch(POSITION, value) for value in values)
        small = sum(abs(float(m[2].replace("−", "-"))) <= 90 for m in halves if m)
        return ("longitude", "latitude") if 2 * small > len(values) else ("x", "y")
    for pattern, order in (
        ("lat.*(lon|lng)", ("latitude", "longitude")),
        ("(lon|lng).*lat", ("longitude", "latitude")),
        ("xy$", ("x", "y")),
    ):
        if re.search(pattern, bare_name(name)):
            return order
    return None

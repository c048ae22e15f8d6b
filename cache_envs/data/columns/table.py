"""What the reader of each format hands on, and the question that is asked when it is not enough."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from cache_envs.data.columns.layouts import LAYOUTS, Layout, Rows
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

SAMPLE_ROWS = 200
FIX_ROLES = ("user", "time", "x", "y")
"""The columns of a simulator's tracks."""
Fields = Mapping[str, int]
"""A name for each wanted column, with its position."""
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 3, 20, 24


class Reading(NamedTuple):
    """What the user has said of a file."""

    kind: str | None = None
    columns: Sequence[int | str] = ()
    """Those that the settings give."""
    options: TraceOptions = TraceOptions()


@dataclass(frozen=True, eq=False)
class Table:
    """A table that is split into columns, of which none is chosen yet."""

    format: str
    header: Sequence[str]
    sample: Rows
    """The first rows, as text."""
    split: Callable[[str, Fields], Iterable[pl.DataFrame]] = lambda text, fields: ()
    """From some of its text to frames of `line`, counted from 1, `problem`, and the fields. These
    are text, unless the format has numbers. A table that is no text is given none."""
    named: bool = True
    """If not, `header` only numbers the columns."""
    layout: Layout | None = None
    delimiter: str | None = None
    """As the setting takes it."""
    top: str = ""
    """The text above its rows."""
    title_lines: Sequence[int] = ()
    """Those of the top that could have been rows."""

    def values(self, position: int) -> list[str]:
        """The first values of a column, less the empty ones."""
        return [row[position] for row in self.sample if 0 <= position < len(row) and row[position]]

    def has(self, position: int, pattern: str) -> bool:
        """Whether most first values of a column are written so."""
        values = self.values(position)
        return 2 * sum(bool(re.fullmatch(pattern, value)) for value in values) > len(values)

    def question(self, text: str) -> InputError:
        """An error that shows the first rows as they were split."""
        width = min(len(self.header), _SHOWN_COLUMNS)
        rows = [[str(i + 1) for i in range(width)], *[self.header] * self.named]
        cells = [
            [
                re.sub(r"[\s\x00-\x1f]", " ", each[:_SHOWN_CHARACTERS])
                for each in [*row, *[""] * width]
            ]
            for row in [*rows, *self.sample[:_SHOWN_ROWS]]
        ]
        widths = [max(len(row[i]) for row in cells) for i in range(width)]
        lines = ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
        return InputError("\n".join([f"{text}. The first rows are", *lines]))


class Piece(NamedTuple):
    """Some rows of a table, as text from a line on. A table that is no text has none."""

    table: Table
    line: int = 1
    text: str = ""


def numbered(width: int) -> tuple[str, ...]:
    """The header of a table that has none."""
    return tuple(f"column {i + 1}" for i in range(width)) if width > 1 else ("content",)


def declared(name: str, kind: str, roles: Iterable[str], units: str | None = None) -> Layout:
    """The layout of a format that itself says what its columns are."""
    fields, unit = tuple((role, "") for role in roles), "seconds" if kind == "tracks" else None
    return Layout(name, kind, fields=fields, time_unit=unit, units=units)


def find_layout(table: Table, file: str, reading: Reading) -> Layout | None:
    """The layout that the user names, or else the one that a table matches exactly."""
    if given := [each for each in LAYOUTS if each.name == reading.options.trace_format]:
        return given[0]

    def matches(layout: Layout) -> bool:
        if table.named or layout.names:
            return table.named and 0 < len(layout.names) == len(layout.roles(table.header))
        is_told = layout.is_file(file, table.top) if layout.files else layout.kind == reading.kind
        return (is_told or not layout.by_name) and layout.fits(table.sample)

    found = list(filter(matches, LAYOUTS))
    found = [each for each in found if each.is_file(file, table.top)] or found
    found = [each for each in found if each.kind == reading.kind] or found
    if len(found) > 1 and not reading.columns:
        names = " and ".join(each.name for each in found)
        raise table.question(f"the rows fit the layouts {names}; set trace_format, or the columns")
    return found[0] if len(found) == 1 else None

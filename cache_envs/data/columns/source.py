"""What the reader of each format hands on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from cache_envs.data.columns.layouts import Layout
from cache_envs.data.columns.looks import Rows

BLOCK_ROWS = 500_000
SPARE_ROLES = (
    "user",
    "size",
    "latitude",
    "longitude",
    "method",
    "status",
    "host",
    "query",
    "filter",
    "label",
)
"""A request can do without these, so a fault in one of them costs no row."""


@dataclass(frozen=True)
class Source:
    """A table that is split into columns, of which none is chosen yet.

    Attributes:
        sample: the first rows, as text.
        read: from a position for each field's name, to frames of `line`, a text column for each
            field, and `problem`, which is null or says why the row cannot be a request. A `time`
            may be seconds already, a `size` a number, and a `content` whole numbers.
        named: whether `header` holds names. If not, it only numbers the columns.
        layout: the published layout that fixes the columns, if any.
        doubtful_lines: lines above the table that could have been requests.
        delimiter: as the setting takes it.
        notes: warnings on how the table was made of the file.
    """

    format: str
    header: Sequence[str]
    sample: Rows
    read: Callable[[Mapping[str, int]], Iterable[pl.DataFrame]]
    named: bool = True
    layout: Layout | None = None
    doubtful_lines: tuple[int, ...] = ()
    delimiter: str | None = None
    notes: tuple[str, ...] = ()

    def values(self, position: int) -> list[str]:
        """The first values of a column, less the empty ones."""
        return [row[position] for row in self.sample if position < len(row) and row[position]]


def numbered(width: int) -> tuple[str, ...]:
    """The header of a table that has none."""
    return tuple(f"column {i + 1}" for i in range(width))

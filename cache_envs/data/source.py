"""What the reader of each format hands on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

BLOCK_ROWS = 500_000


@dataclass(frozen=True)
class Source:
    """Rows whose fields are found, but not yet checked or converted.

    Attributes:
        columns: for each role, its column's name.
        blocks: frames of `line`, a text column for each role, and `problem`, which is null or
            says why the row cannot be a request. The time may be seconds already.
        doubtful_lines: lines above the table that could have been requests.
    """

    format: str
    columns: dict[str, str]
    blocks: Iterable[pl.DataFrame]
    doubtful_lines: tuple[int, ...] = ()


def names_of(columns: Mapping[str, int], header: Sequence[str]) -> dict[str, str]:
    return {role: header[position] for role, position in columns.items()}

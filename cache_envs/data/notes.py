"""Telling the user of rows that were left out."""

import warnings
from collections.abc import Iterable, Mapping

from cache_envs.data.trace import Skipped


def skipped_notes(skipped: Mapping[str, Skipped]) -> list[str]:
    return [
        f"{rows.file}: left out {rows.count:,} row{'s' * (rows.count > 1)} "
        f"({reason}), the first on line {rows.line}"
        for reason, rows in skipped.items()
    ]


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=2)

"""What a request log becomes once it is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Skipped:
    """The rows left out for one reason: how many, and where the first is (lines count from 1)."""

    count: int
    file: str
    line: int


class Feature(NamedTuple):
    """A column about contents, as it was written."""

    name: str
    values: tuple[str, ...]
    """Each distinct text."""
    codes: IntArray
    """(entries,) which of those each entry of a trace has."""


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Requests in time order. Ties keep the order of the files, then of their lines.

    Codes are int32 and count from 0 by first appearance, so they tell nothing of the future, even
    where a log numbers its contents by popularity.

    Attributes:
        time: (requests,) seconds, as float64; None where the files have no time.
        content: (requests,) content codes.
        cell: (requests,) the file's position if there are several, else codes of the cell column.
        user: (requests,) user codes; None unless every file names users.
        skipped: the rows that were left out, by reason.
        size: (requests,) bytes; 0 where a row gives none.
        position: (requests, 2) latitude and longitude in degrees; NaN where a row gives none.
        format: a value of `trace_format`, or `arrays`; several are joined by commas.
        columns: for each role that was found, its column's name or number.
        breakdown: for `method`, `status` and `operation`, if the log has them, the requests with
            each value.
        remarks: what was done beyond reading rows, such as joining files or spreading counts.
        notes: the warnings on how it was read.
        cell_ids: the id of each code of `cell`, if they come from a column.
        delimiter: what divided the fields of a table in text, as the setting takes it.
        entry: (requests,) a code for each distinct content and values of `features`, if any.
        features: the columns that `feature_columns` names.
    """

    time: FloatArray | None
    content: IntArray
    cell: IntArray | None = None
    user: IntArray | None = None
    skipped: dict[str, Skipped] = field(default_factory=dict)
    size: FloatArray | None = None
    position: FloatArray | None = None
    format: str = "arrays"
    columns: dict[str, str] = field(default_factory=dict)
    breakdown: dict[str, dict[str, int]] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cell_ids: tuple[str, ...] = ()
    delimiter: str | None = None
    entry: IntArray | None = None
    features: tuple[Feature, ...] = ()

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the requests, whatever they were read from."""
        digest = sha256()
        for array in (self.time, self.content, self.cell, self.user, self.size, self.position):
            digest.update(b"-" if array is None else f"{array.dtype}{array.shape}".encode())
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        for name, values, codes in self.features:
            digest.update(repr((name, values)).encode() + codes[self.entry].tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trace) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self)} requests for {self.num_contents} contents, sha256 {self.digest[:16]}>"

    def __len__(self) -> int:
        return len(self.content)

    def noting(self, notes: Sequence[str]) -> "Trace":
        """The same requests, with these notes."""
        return replace(self, notes=tuple(notes))

    def popularity(self) -> IntArray:
        """(contents,) the requests for each content, in no stated order."""
        return np.bincount(self.content)

    @property
    def span(self) -> tuple[float, float] | None:
        """The first time and the last, if there are times."""
        return None if self.time is None else (float(self.time[0]), float(self.time[-1]))

    @property
    def num_contents(self) -> int:
        return int(self.content.max(initial=-1)) + 1

    @property
    def num_cells(self) -> int:
        """A trace that names no cells is one cell."""
        return 1 if self.cell is None else int(self.cell.max(initial=0)) + 1

    @property
    def num_users(self) -> int | None:
        return None if self.user is None else int(self.user.max(initial=-1)) + 1

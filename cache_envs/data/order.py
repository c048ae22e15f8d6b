"""From rows to requests in time order. Rows with large counts stay rows until they are played."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data.files.limits import check_room_for
from cache_envs.data.trace import Trace

FEW_REQUESTS = 1_000_000
"""Counts that add up to no more become requests at once."""
_ARRAYS = ("time", "content", "cell", "user", "size", "position", "entry")


class Run(NamedTuple):
    """The rows of one log."""

    rows: int
    time: FloatArray | None
    counts: IntArray | None = None
    """(rows,) the requests in each, if not one."""
    start: FloatArray | None = None
    """(rows,) where the stretch begins over which they are spread: a time, or a file's place."""
    period: FloatArray | None = None
    """(rows,) its length."""

    @property
    def size(self) -> int:
        return self.rows if self.counts is None else int(self.counts.sum())

    def requests(self, random: np.random.Generator) -> tuple[IntArray, FloatArray | None]:
        """(requests,) the row of each request, and its time if there is a clock."""
        index = np.arange(self.rows, dtype=np.int32)
        if self.counts is None:
            return index, self.time
        index = np.repeat(index, self.counts)
        if self.start is None or self.period is None:
            return index, None if self.time is None else self.time[index]
        moment = random.random(len(index))
        moment *= self.period[index]
        moment += self.start[index]
        return (index[np.argsort(moment)], None) if self.time is None else (index, moment)

    def first(self, share: float) -> "Run":
        """About this share of the requests, from the start."""
        count = np.ones(self.rows, np.int64) if self.counts is None else self.counts
        wanted = int(share * self.size) + 1
        if self.start is None or self.period is None:
            return self._replace(counts=np.diff(np.minimum(count.cumsum(), wanted), prepend=0))
        low, high = self.start.min(), (self.start + self.period).max()
        for _ in range(50):
            past = (((low + high) / 2 - self.start) / self.period).clip(0, 1)
            low, high = (
                (low, (low + high) / 2) if past @ count > wanted else ((low + high) / 2, high)
            )
        kept = np.diff((past * count).cumsum().round(), prepend=0).astype(np.int64)
        return self._replace(counts=kept, period=self.period * past)


def by_first_appearance(keys: IntArray) -> tuple[IntArray, IntArray]:
    """Int32 codes from 0 for (n,) small whole numbers, and where each code first stands."""
    first = np.full(int(keys.max()) + 1, len(keys), np.int32)
    np.minimum.at(first, keys, np.arange(len(keys), dtype=np.int32))
    firsts = np.sort(first[first < len(keys)])
    first[keys[firsts]] = np.arange(len(firsts))
    return first.take(keys), firsts


def in_order(rows: Trace, runs: Sequence[Run], seed: int) -> Trace:
    """The requests of `rows`, which holds the rows of one log after another.

    Args:
        seed: spreads the counts.
    """
    total = sum(run.size for run in runs)
    at_once = total <= max(FEW_REQUESTS, len(rows))
    return (_expanded if at_once else CountedTrace)(rows, runs, seed)


def taken(trace: Trace, chosen: IntArray, **arrays: Any) -> Trace:
    """The `chosen` requests, with codes that count by first appearance again."""

    def take(name: str) -> Any:
        if (whole := getattr(trace, name)) is None:
            return None
        return (
            by_first_appearance(whole[chosen])[0] if name in ("content", "user") else whole[chosen]
        )

    with ThreadPoolExecutor(2) as pool:
        names = [name for name in _ARRAYS if name not in arrays]
        arrays |= zip(names, pool.map(take, names), strict=True)
    ids = trace.cell_ids
    if ids:
        codes, firsts = by_first_appearance(arrays["cell"])
        ids, arrays["cell"] = tuple(ids[code] for code in arrays["cell"][firsts]), codes
    return Trace(**_about(trace), **arrays, cell_ids=ids)


def head(trace: Trace, requests: int) -> Trace:
    """About so many of the first requests, which is all that it takes memory for."""
    if len(trace) <= requests:
        return trace
    if isinstance(trace, CountedTrace):
        runs = [run.first(requests / len(trace)) for run in trace.runs]
        return with_cells(_expanded(trace.rows, runs, trace.seed), trace.num_cells)
    arrays = {name: getattr(trace, name) for name in _ARRAYS}
    start = {name: whole[:requests] for name, whole in arrays.items() if whole is not None}
    return with_cells(trace, trace.num_cells, **start)


@dataclass(frozen=True, eq=False, repr=False)
class _WithIdleCells(Trace):
    all_cells: int = 1

    @property
    def num_cells(self) -> int:
        return self.all_cells


def with_cells(trace: Trace, count: int, **changes: Any) -> Trace:
    """The trace with these changes, in `count` cells, of which some may get no request."""
    parts = {each.name: getattr(trace, each.name) for each in fields(Trace)}
    return _WithIdleCells(**parts | changes, all_cells=count)


def _about(trace: Trace) -> dict[str, Any]:
    names = (each.name for each in fields(Trace) if each.name not in (*_ARRAYS, "cell_ids"))
    return {name: getattr(trace, name) for name in names}


def _expanded(rows: Trace, runs: Sequence[Run], seed: int) -> Trace:
    counted, timed = any(run.counts is not None for run in runs), rows.time is not None
    if counted:
        check_room_for(sum(run.size for run in runs))
    if not counted and (_is_sorted(rows.time) if rows.time is not None else len(runs) == 1):
        return rows
    indices, keys, start = [], [], 0
    for number, run in enumerate(runs):
        index, key = run.requests(np.random.default_rng([seed, number]))
        # Without times, files are interleaved by how far through its file each request is.
        keys.append((np.arange(run.size) + 0.5) / run.size if key is None else key)
        indices.append(index[: len(index) * counted] + start)
        start += run.rows
    key = keys[0] if len(keys) == 1 else np.concatenate(keys)
    del keys, index
    order = _stable_order(key)
    chosen = np.concatenate(indices)[order] if counted else order
    return taken(rows, chosen, time=key[order] if timed else None)


def _is_sorted(time: FloatArray) -> bool:
    return bool((time[1:] >= time[:-1]).all())


def _stable_order(key: FloatArray) -> IntArray:
    low, bits = key.min(), len(key).bit_length()
    if key.max() - low >= 2**32 or (key != np.floor(key)).any():
        return np.argsort(key, kind="stable")
    # Whole seconds and the row's position fit one integer, and a plain sort of those is faster.
    packed: IntArray = (key - low).astype(np.int64) << bits
    packed |= np.arange(len(key))
    packed.sort()
    packed &= 2**bits - 1
    return packed


class CountedTrace(Trace):
    """Rows with counts, which become requests when one of the arrays is first asked for."""

    rows: Trace
    runs: Sequence[Run]
    seed: int

    def __init__(self, rows: Trace, runs: Sequence[Run], seed: int) -> None:
        vars(self).update(_about(rows), rows=rows, runs=runs, seed=seed)

    def __new__(cls, *given: Any, **named: Any) -> Any:
        """`dataclasses.replace` gives every field, and gets a plain trace."""
        return Trace(**named) if named else super().__new__(cls)

    @cached_property
    def _requests(self) -> Trace:
        return _expanded(self.rows, self.runs, self.seed)

    time = property(lambda self: self._requests.time)
    content = property(lambda self: self._requests.content)
    cell = property(lambda self: self._requests.cell)
    user = property(lambda self: self._requests.user)
    size = property(lambda self: self._requests.size)
    position = property(lambda self: self._requests.position)
    entry = property(lambda self: self._requests.entry)
    cell_ids = property(lambda self: self._requests.cell_ids)
    num_contents = property(lambda self: self.rows.num_contents)
    num_cells = property(lambda self: self.rows.num_cells)
    num_users = property(lambda self: self.rows.num_users)

    def __len__(self) -> int:
        return sum(run.size for run in self.runs)

    def noting(self, notes: Sequence[str]) -> Trace:
        return CountedTrace(replace(self.rows, notes=tuple(notes)), self.runs, self.seed)

    @property
    def span(self) -> tuple[float, float] | None:
        """To the end of the last period."""
        if self.rows.time is None:
            return None
        ends = [
            r.start + r.period for r in self.runs if r.start is not None and r.period is not None
        ]
        return float(self.rows.time.min()), max(float(e.max()) for e in (self.rows.time, *ends))

    def popularity(self) -> IntArray:
        counts = [np.ones(run.rows) if run.counts is None else run.counts for run in self.runs]
        return np.bincount(self.rows.content, np.concatenate(counts)).astype(np.int64)

"""Telling the user what was read, what was left out, and what looks wrong."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime

from cache_envs.data.trace import Skipped, Trace

UNUSED_SIZES = "sizes are not used unless size_column or cache_bytes is set"
_FEWEST_TO_JUDGE = 10
"""A smaller trace may well be brief, or repeat no content."""


def describe(trace: Trace, uses_sizes: bool = True) -> str:
    """One line with the columns taken, the time span and what was left out. It names no path."""
    columns = ", ".join(f"{role}: {name}" for role, name in trace.columns.items())
    time = span(*trace.span) if trace.span else "no times"
    left = ", ".join(f"{_some(rows.count)} ({reason})" for reason, rows in trace.skipped.items())
    counts = f"{_some(len(trace), 'request')} for {_some(trace.num_contents, 'content')}"
    read = f"Read {counts} as {trace.format}" + f" ({columns})" * bool(columns)
    unused = [UNUSED_SIZES] * ("size" in trace.columns and not uses_sizes)
    return "; ".join([read, time, *trace.remarks, *unused, f"left out {left or 'nothing'}"])


def span(start: float, end: float) -> str:
    """Dates where the times can be epoch seconds, and otherwise the numbers."""
    seconds = end - start
    length = f"{seconds / 86_400:,.1f} days" if seconds > 7200 else f"{seconds:,.6g} s"
    if start < 0 or not 1e8 < end < 1e11:
        return f"{start:,.12g} to {end:,.12g} s ({length})"
    first, last = (
        f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}" for time in (start, end)
    )
    return f"{first} to {last} UTC ({length})"


def doubts(trace: Trace) -> list[str]:
    """Warnings on a trace as a whole, which suggest that a wrong column was taken."""
    notes: list[str] = []
    if len(trace) < _FEWEST_TO_JUDGE:
        return notes
    if trace.span and (seconds := trace.span[1] - trace.span[0]) < 1:
        notes.append(
            f"all {len(trace):,} requests lie within {seconds:.3g} s, so {trace.columns['time']!r} "
            "may be a duration or in another unit; check time_column and time_format"
        )
    if trace.num_contents == len(trace):
        notes.append(
            f"every content is requested once, so {trace.columns['content']!r} may identify "
            "rows and no cache can hit; check content_column"
        )
    return notes


def _some(count: int, thing: str = "row") -> str:
    return f"{count:,} {thing}{'s' * (count > 1)}"


def skipped_notes(skipped: Mapping[str, Skipped]) -> list[str]:
    return [
        f"{rows.file}: left out {_some(rows.count)} ({reason}), the first on line {rows.line}"
        for reason, rows in skipped.items()
    ]


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=2)

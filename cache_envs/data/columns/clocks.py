"""Which columns hold the time of a request, and not its duration or some other date."""

import re
from collections.abc import Sequence

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import (
    bare_name,
    only_one,
    other_ranks,
    time_unit,
    usual_ranks,
    words,
)
from cache_envs.data.columns.source import Source
from cache_envs.data.options import TraceOptions

_SLOT = r"^(time ?)?(slot|step)\b"
_DURATIONS = ("requesttime", "reqtime")
"""Usual names of a time that web servers give to how long a request took."""


def find_clock(
    source: Source, free: Sequence[int], content: int, options: TraceOptions
) -> tuple[int, ...]:
    """The column with the most usual name, unless its values speak for another one."""
    header = source.header
    usual = {i: rank for i, rank in usual_ranks("time", header).items() if i in free}
    barred = other_ranks("no clock", header)
    free = [i for i in free if i in usual or not (i in barred or _describes(source, i, content))]
    kinds = {i: _kind(source, i) for i in free}
    likely = sorted(usual, key=lambda i: usual[i])
    likely += sorted(i for i in other_ranks("time", header) if i in free and i not in usual)
    moments, days, times_of_day = (
        [i for i in likely if kinds[i] == kind] for kind in ("moment", "day", "time of day")
    )
    # Whatever its name, a date that moves on from row to row is a clock.
    unnamed = [i for i in free if i not in likely and _advances(source.values(i))]
    times_of_day += [i for i in unnamed if kinds[i] == "time of day"]
    if not usual:
        moments += [i for i in unnamed if kinds[i] == "moment"]
        days += [i for i in unnamed if kinds[i] == "day"]
    else:
        tied = {i: rank for i, rank in usual.items() if rank == usual[likely[0]]}
        best = only_one("time", {i: 0 for i in tied if i in moments} or tied, header)
        values = source.values(best)
        if options.time_format or kinds[best] in ("moment", "time of day"):
            return (best,)
        if kinds[best] is None and values:
            return (best,)
        if kinds[best] == "number" and not _is_duration(header[best], values):
            if not moments or (_advances(values) and not days):
                return (best,)
        elif kinds[best] != "day" and not moments and not days:
            return () if values else (best,)
    if moments:
        return (moments[0],)
    if days:
        hours = [i for i in likely if time_unit(header[i]) == "hour" and kinds[i] == "number"]
        return (days[0], *(times_of_day + hours)[:1])
    counting = [i for i in likely if kinds[i] == "number"]
    if other_ranks("run", header):  # Steps start again in each.
        counting = [i for i in counting if time_unit(header[i]) != "step"]
    rising = [i for i in counting if _advances(source.values(i))]
    # A log may stand in any order, and one slot may fill all its first rows.
    return tuple(rising or [i for i in counting if re.search(_SLOT, words(header[i]))])[:1]


def find_unnamed_clock(source: Source, free: Sequence[int]) -> tuple[int, ...]:
    """The one column of dates or epoch times, with its time of day if that stands apart."""
    values = {i: source.values(i) for i in free}
    kinds = {i: looks.clock_kind(values[i]) for i in free}
    in_digits = {i for i in free if looks.mostly(values[i], looks.NUMBER)}
    times = [i for i in free if kinds[i] == "moment" or (kinds[i] == "day" and i not in in_digits)]
    if any(looks.mostly(each, looks.REQUEST_LINE) for each in values.values()):
        times = [i for i in times if i not in in_digits][:1] or times  # A server may write several.
    if len(times) != 1 or len(source.header) == 1:
        return ()
    # Ten-digit ids look like epoch times, beside a clock that starts at zero.
    (time,), rising = times, {i for i in in_digits if looks.rises(values[i])}
    if time in in_digits and rising and time not in rising:
        return ()
    apart = kinds[time] == "day" and kinds.get(time + 1) == "time of day"
    apart |= time + 1 in values and looks.mostly(values[time + 1], looks.ZONE)
    return (time, time + 1) if apart else (time,)


def with_its_day(source: Source, time: tuple[int, ...], free: Sequence[int]) -> tuple[int, ...]:
    """Add the column of days to a time that may be only a time of day."""
    if len(time) == 2:
        return time[::-1] if _kind(source, time[1]) == "day" != _kind(source, time[0]) else time
    kind, values = _kind(source, time[0]), source.values(time[0])
    days = [i for i in free if bare_name(source.header[i]) == "date"]
    if kind == "time of day":
        days += [i for i in free if _kind(source, i) == "day"]
    elif kind == "number" and max(looks.numbers(values)) < 240_000:
        days = [i for i in days if _kind(source, i) == "day"]
    else:
        return time
    return (*days[:1], *time)


def _kind(source: Source, position: int) -> str | None:
    values = source.values(position)
    kind = looks.clock_kind(values)
    is_date = time_unit(source.header[position]) == "date"
    if is_date and looks.mostly(values, looks.PART_OF_A_DATE):
        return "day"
    if kind == "number" and is_date and looks.are_spreadsheet_days(values):
        return "moment" if any(number % 1 for number in looks.numbers(values)) else "day"
    return kind


def _describes(source: Source, position: int, content: int) -> bool:
    """Whether a column varies, but never for one content, as the date of a premiere does."""
    rows = [
        (row[content], row[position]) for row in source.sample if len(row) > max(content, position)
    ]
    contents, values = {name for name, _ in rows}, {value for _, value in rows}
    return len(values) > 1 and len(set(rows)) == len(contents) <= len(rows) - 3


def _advances(values: looks.Values) -> bool:
    return len(set(values)) > 1 and looks.rises(values)


def _is_duration(name: str, values: looks.Values) -> bool:
    """A server's `request_time` is a matter of seconds, mostly fractions, in no order."""
    found = sorted(looks.numbers(values))
    short = found[len(found) // 2] < 10 and any(number % 1 for number in found)
    unordered = len(found) < 5 or not _advances(values)
    return bare_name(name) in _DURATIONS and (short or not any(found)) and unordered

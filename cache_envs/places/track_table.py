"""Tracks in a text table, with a user, a time and a position in each row."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from cache_envs.data.columns.names import bare_name, listed, other_ranks, role_of, time_unit
from cache_envs.data.formats.table import read_rows
from cache_envs.data.options import TraceOptions
from cache_envs.data.rows import flag
from cache_envs.data.values.times import early_times, with_seconds
from cache_envs.errors import InputError
from cache_envs.places.coordinates import Asked, to_positions, usual_pair
from cache_envs.places.options import Units
from cache_envs.places.pairs import Table, is_number, number_users, open_table, text_of
from cache_envs.places.sites import Fixes, Sites

SETTING = "track_columns"
_CURE = "give a text file with the header user,time,latitude,longitude or user,time,x,y"
_ASK = f"set {SETTING} to the user, time, latitude and longitude, or x and y"
_MOVER = "user|ue|vehicle|veh|car|taxi|cab|bus|driver|person|node|device|agent|track|trip|traj\\w*"
_USERS = (rf"(?:{_MOVER})(?:id|no|number|name)?|uid|vid", "id|name")
_TIMES = ("timesteptime|timestep|simtime|seconds",)
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{3,}")


def _named(header: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """The columns that match the first pattern that any does."""
    names = list(map(bare_name, header))
    found = ([i for i, name in enumerate(names) if re.fullmatch(each, name)] for each in patterns)
    return next(filter(None, found), [])


def _usual_columns(header: Sequence[str]) -> list[list[int]]:
    """Those named as the user, the time, and the two coordinates. Any may be missing."""
    clocks = [i for i, name in enumerate(header) if role_of(name) == "time"]
    clocks = clocks or _named(header, _TIMES) or list(other_ranks("time", header))
    return [_named(header, _USERS), clocks, *(usual_pair(header) or ([], []))]


def _open(path: Path, text: str, columns: Sequence[str] | None) -> Table:
    return open_table(path, text, lambda names, _: bool(usual_pair(names)), columns, _CURE)


def looks_like_tracks(path: Path, start: str) -> bool:
    """By the names of its columns, none of which is a content's, or by the shape of taxi traces."""
    try:
        table = _open(path, "\n".join(start.splitlines()[:50]) + "\n", None)
    except InputError:
        return False
    header, rows = table.shape.header, table.sample
    if table.named:
        found = _usual_columns(header)
        others = [name for i, name in enumerate(header) if i not in found[0]]
        asks = "content" in map(role_of, others) or other_ranks("content", others)
        return all(found) and not asks and _repeats(table, found[0][0])
    shaped = all(
        len(row) == 4 and _DATE.match(row[1]) and all(map(_DEGREES.fullmatch, row[2:]))
        for row in rows
    )
    return shaped and _repeats(table, 0)


def _repeats(table: Table, column: int) -> bool:
    """Under a bare `id`, only repeats tell users from sites or contents."""
    ids = [row[column] for row in table.sample if len(row) > column]
    unsure = not table.named or re.fullmatch(_USERS[-1], bare_name(table.shape.header[column]))
    return not unsure or len(set(ids)) < len(ids)


def _guess_columns(table: Table) -> dict[str, int]:
    header = table.shape.header
    if not table.named:
        # Only a date tells the time from the user.
        dated = all(_DATE.match(row[1]) for row in table.sample[:1] if len(row) > 1)
        if len(header) != 4 or not dated or not all(map(is_number, table.sample[0][2:])):
            raise InputError(
                f"no header says what the {len(header)} columns hold; {_ASK}, by their numbers "
                f"from 1. The first row is {listed(table.sample[0])}"
            )
        return {"user": 0, "time": 1, "first": 2, "second": 3}
    users, clocks, first, second = _usual_columns(header)
    dates = [i for i in clocks if bare_name(header[i]) == "date"] if len(clocks) == 2 else []
    found = {"user": users, "time": [i for i in clocks if i not in dates]}
    for role, columns in (found | {"position": first if len(second) == 1 else second}).items():
        if len(columns) != 1:
            raise InputError(
                f"{'several columns are' if columns else 'no column is'} named as the {role} "
                f"among {', '.join(map(repr, header[:30]))}; {_ASK}"
            )
    found |= {"first": first, "second": second, "date": dates}
    return {role: columns[0] for role, columns in found.items() if columns}


def _given_columns(table: Table, columns: Sequence[str]) -> dict[str, int]:
    found = *table.find(columns[:2], SETTING), *table.find(columns[2:], SETTING)
    if len(set(found)) < 4:
        raise InputError(f"{SETTING} gives one column twice; give four different ones")
    return dict(zip(("user", "time", "first", "second"), found, strict=True))


def _with_times(rows: pl.DataFrame, name: str, time_format: str | None) -> pl.DataFrame:
    try:
        options = TraceOptions(time_format=time_format)
        return with_seconds(*early_times(rows, options), time_unit(name), options)
    except InputError as error:  # The cures name a trace's settings.
        text = str(error).replace("time_format", "track_time_format")
        text = text.replace("day_first to true or false", "track_time_format, as in %d/%m/%Y %H:%M")
        raise InputError(text.replace("time_column", SETTING)) from None


def read_fixes(
    path: Path, columns: Sequence[str] | None, units: Units, time_format: str | None
) -> Fixes:
    table = _open(path, text_of(path, _CURE), columns)
    found = _given_columns(table, columns) if columns else _guess_columns(table)
    named = {role: table.shape.header[column] for role, column in found.items()}
    rows = read_rows(table.text, table.shape, found).with_columns(
        pl.col("problem").cast(pl.String), pl.col("user").str.normalize("NFC")
    )
    rows = _with_times(flag(rows, pl.col("user") == "", "no user"), named["time"], time_format)
    example = ",".join(str(found[role] + 1) for role in ("user", "time", "first", "second"))
    names, asked = (named["first"], named["second"]), Asked(bool(columns), SETTING, example)
    kept, degrees, skipped = to_positions(table, rows, names, units, asked)
    user = number_users(kept["user"], kept["line"], path)
    points, lines = kept.select("a", "b").to_numpy() + 0.0, kept["line"].to_numpy()
    return Fixes(Sites(str(path), points, degrees, lines, skipped), user, kept["time"].to_numpy())

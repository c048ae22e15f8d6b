"""Users' positions over time, from a table, a published set of files or a simulator."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from cache_envs.data import notes
from cache_envs.data.columns.table import Reading, Table
from cache_envs.data.files.listing import version_of
from cache_envs.data.opening import naming, read_tables
from cache_envs.data.options import TraceOptions
from cache_envs.data.rows import flag
from cache_envs.data.values.dates import parse_dates
from cache_envs.data.values.ids import codes_of, near_twins, parts, split_ids, whole_id
from cache_envs.data.values.times import compact_times, with_seconds
from cache_envs.errors import InputError
from cache_envs.places.options import PlaceOptions
from cache_envs.places.positions import PlaceRoles, as_sites
from cache_envs.places.routes import Tracks

_CURE = "track_columns to the user (or file, or folder), time, latitude and longitude, or x and y"


def read_tracks(options: PlaceOptions) -> Tracks:
    """The `tracks` of these settings. They are kept until the files or the settings change."""
    with naming(path := Path(str(options.tracks))):
        tracks, twins = _read(path, options.place_options(), version_of(path))
    notes.warn(f"{path}: {note}" for note in twins)
    return tracks


@lru_cache(maxsize=1)
def _read(path: Path, options: PlaceOptions, version: object) -> tuple[Tracks, list[str]]:
    rows, degrees = _read_fixes(path, options)
    # A receiver without a fix writes zeros.
    rows = flag(rows, (pl.col("x") == 0) & (pl.col("y") == 0) & degrees, "no position")
    rows, fixes = as_sites(path, _within_span(rows, options.track_span), degrees)
    (user, ids), time = codes_of(rows, "user"), rows["time"].to_numpy()
    files = rows["file"]
    del rows
    order = np.lexsort((time, user))
    repeated = np.zeros(len(user), np.bool_)
    repeated[order[1:]] = (np.diff(user[order]) == 0) & (np.diff(time[order]) == 0)
    if 2 * repeated.sum() > len(user) or not np.ptp(time) or len(user) == len(ids):
        raise InputError(
            "the rows make no tracks, since users have one position each, or most at one time; "
            "check track_columns and track_time_format, or give the file as sites or user_sites"
        )
    chosen = fixes.within(options.site_area) & ~repeated
    present = np.flatnonzero(np.bincount(user[chosen]))
    if (options.track_users or 0) > len(present):
        raise InputError(f"track_users is above the {len(present):,} users there are; lower it")
    # The first of one shuffled order, so that more users include the fewer.
    drawn = np.random.default_rng(0).permutation(present)[: options.track_users]
    is_drawn = np.isin(np.arange(len(ids)), drawn)
    left_out = {"second position at one time": repeated, "outside site_area": ~chosen & ~repeated}
    left_out["beyond track_users"] = chosen & ~is_drawn[user]
    skipped = {
        reason: replace(fixes.account(each), file=files[int(each.argmax())])
        for reason, each in left_out.items()
        if each.any()
    }
    order = order[(is_drawn[user] & ~repeated)[order]]
    fixes = replace(fixes.at(order[chosen[order]]), skipped=fixes.skipped | skipped)
    tracks = Tracks((is_drawn.cumsum() - 1)[user[order]], time[order], chosen[order], fixes)
    return tracks, near_twins(ids["user"], "user ids")


def _read_fixes(path: Path, options: PlaceOptions) -> tuple[pl.DataFrame, bool]:
    """Rows with a user, seconds, x and y, and whether those are degrees."""
    columns = options.track_columns or ()
    given = {r: ("track_columns", c) for r, c in zip(("user", "time"), columns, strict=False)}

    def choose(table: Table) -> PlaceRoles:
        roles = PlaceRoles(table, "tracks", given, _CURE, columns[2:], options)
        roles.by_name("user", "mover")
        roles.find_time()
        for role in (role for role in ("user", "time") if role not in roles.columns):
            raise roles.question(f"no column is named as the {role};", role)
        return roles

    def convert(roles: PlaceRoles, rows: pl.DataFrame) -> pl.DataFrame:
        names = parts(rows, "user")
        rows = split_ids(rows.with_columns(whole_id(rows, names)).drop(names[1:]), ids)
        return compact_times(
            roles.with_numbers(flag(rows, pl.col("user") == "", "no user")), timing
        )

    timing = TraceOptions(time_format=options.track_time_format)
    ids = {"user": pl.Categorical(pl.Categories.random())}
    tables = read_tables(path, Reading("tracks", columns), choose, convert)
    try:
        rows = [r.converted(with_seconds(tables[r], r.time_unit, timing)) for r in tables]
    except InputError as error:  # The cures name a trace's settings.
        text = str(error).replace("day_first to true or false", "time_format, as in %d/%m/%Y")
        raise InputError(text.replace("time_format", "track_time_format")) from None
    if len(units := {roles.in_degrees for roles in tables}) > 1:
        raise InputError("some files are in degrees and some in metres; give all alike")
    return pl.concat(rows, how="diagonal", rechunk=False), units.pop()


def _within_span(rows: pl.DataFrame, span: tuple[str, str] | None) -> pl.DataFrame:
    if span is None:
        return rows
    text = pl.Series(span)
    ends = text.cast(pl.Float64, strict=False)
    ends = ends.fill_null(parse_dates(rows, text, None)) if ends.has_nulls() else ends
    if ends.has_nulls() or ends[0] >= ends[1]:
        raise InputError("track_span is no start and later end; give seconds, or 2008-02-02T13:00")
    if not rows["time"].is_between(*ends).any():
        whole = notes.span(*rows.select(first=pl.min("time"), last=pl.max("time")).row(0))
        raise InputError(f"no time lies in track_span; choose a part of {whole}")
    return flag(rows, ~pl.col("time").is_between(*ends), "outside track_span")

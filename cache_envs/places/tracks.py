"""A file of users' positions over time: SUMO's floating-car data, or a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.data.files.unpacking import first_text
from cache_envs.errors import InputError
from cache_envs.places.options import Units
from cache_envs.places.sites import Fixes, Sites, inside


@dataclass(frozen=True)
class Tracks:
    """Recorded positions, by user and then by time.

    Attributes:
        user: (n,) numbered from 0, by first appearance in the file.
        inside: (n,) those that lie in the chosen area.
        fixes: the positions of those.
    """

    user: IntArray
    time: FloatArray
    inside: BoolArray
    fixes: Sites

    @property
    def num_users(self) -> int:
        return int(self.user[-1]) + 1


def holds_tracks(path: str | Path) -> bool:
    """Whether a file's first lines show SUMO's output, or a table of users, times and positions."""
    from cache_envs.places import floating_cars, track_table

    try:
        start = first_text(Path(path)) if Path(path).is_file() else ""
    except InputError:
        return False
    return floating_cars.ROOT in start or track_table.looks_like_tracks(Path(path), start)


def read_tracks(
    path: str | Path,
    columns: Sequence[str] | None = None,
    units: Units = None,
    area: Sequence[float] | None = None,
    time_format: str | None = None,
) -> Tracks:
    """Read tracks. `units` and `area` are as for `read_sites`, and `time_format` as for a trace.

    Args:
        columns: a table's user, time, latitude and longitude, or x and y.

    Raises:
        InputError: the file cannot be read, is ambiguous or holds no track.
    """
    from cache_envs.places import floating_cars, track_table

    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError("this is a folder or a pipe; name one file with all the tracks")
        if first_text(Path(path)).lstrip().startswith("<"):
            return _in_order(floating_cars.read_fixes(Path(path), units), area)
        return _in_order(track_table.read_fixes(Path(path), columns, units, time_format), area)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _in_order(found: Fixes, area: Sequence[float] | None) -> Tracks:
    positions, user, time = found
    order = np.lexsort((time, user))
    repeated = np.zeros(len(user), np.bool_)
    repeated[order[1:]] = (np.diff(user[order]) == 0) & (np.diff(time[order]) == 0)
    if 2 * repeated.sum() > len(user) or not np.ptp(time):
        raise InputError(
            "most positions of a user have the same time, so they make no track; check "
            "track_columns and track_time_format, or give a file without times as user_sites"
        )
    if len(user) == user.max() + 1:
        raise InputError(
            "every user has one position, so the ids may number the rows; set track_columns"
        )
    chosen = np.ones(len(user), np.bool_)
    if area:
        chosen = inside(positions.coordinates, area, positions.degrees)
    if not chosen[~repeated].any():
        raise InputError(
            "no position lies in site_area; the file's positions lie within "
            f"{positions.area_setting(~positions.far)}"
        )
    positions = positions.without(repeated, "second position at one time")
    user, time, chosen = user[~repeated], time[~repeated], chosen[~repeated]
    positions = positions.without(~chosen, "outside site_area")
    order = np.lexsort((time, user))
    order = order[np.isin(user[order], user[chosen])]
    kept = (np.cumsum(chosen) - 1)[order[chosen[order]]]
    fixes = replace(positions, coordinates=positions.coordinates[kept], lines=positions.lines[kept])
    return Tracks(np.unique(user[order], return_inverse=True)[1], time[order], chosen[order], fixes)

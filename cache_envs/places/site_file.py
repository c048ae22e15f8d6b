"""A file of positions: base stations, or users."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cache_envs.data.files.unpacking import first_text
from cache_envs.errors import InputError
from cache_envs.places.options import Units
from cache_envs.places.sites import Sites, inside


def read_sites(
    path: str | Path,
    columns: Sequence[str] | None = None,
    units: Units = None,
    area: Sequence[float] | None = None,
    *,
    of_users: bool = False,
) -> Sites:
    """Read latitudes and longitudes in either order, or x and y in metres, or a map's points.

    Args:
        columns: the latitude and longitude, or the x and y, by name or by number from 1.
        units: `degrees` or `metres`, where the file does not show which.
        area: two opposite corners. What lies outside is left out.
        of_users: keep repeated positions, since users may share one. Sites are merged.

    Raises:
        InputError: the file cannot be read, is ambiguous or holds no position.
    """
    from cache_envs.places.coordinates import read_coordinates
    from cache_envs.places.maps import read_map

    setting = "user_site_columns" if of_users else "site_columns"
    try:
        sites = (
            read_map(Path(path), first_text(Path(path)), units) if Path(path).is_file() else None
        )
        if sites and columns:
            raise InputError(f"a map says which coordinate is which; leave {setting} out")
        sites = sites or read_coordinates(Path(path), columns, units, setting, not of_users)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sites = replace(sites, file=str(path))
    if area is not None:
        if not (chosen := inside(sites.coordinates, area, sites.degrees)).any():
            raise InputError(
                f"{path}: no position lies in site_area; the file's positions lie within "
                f"{sites.area_setting(~sites.far)}"
            )
        sites = sites.without(~chosen, "outside site_area")
    if of_users:
        return sites
    # To a millimetre, so that 180° east and west, or two roundings of one number, are one site.
    repeated = np.ones(len(sites), np.bool_)
    repeated[np.unique(sites.metres.round(3) + 0.0, axis=0, return_index=True)[1]] = False
    return sites.without(repeated, "repeated position")

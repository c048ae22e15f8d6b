"""The readers of positions, with their settings as arguments."""

from cache_envs.places import site_file, tracks
from cache_envs.places.options import PlaceOptions


def read_sites(path, columns=None, units=None, area=None, crs=None, of_users=False):
    given = {"site_columns": columns, "site_units": units, "site_area": area, "site_crs": crs}
    return site_file.read_sites(path, PlaceOptions(sites=path, **given), of_users)


def read_tracks(path, columns=None, **settings):
    return tracks.read_tracks(PlaceOptions(tracks=path, track_columns=columns, **settings))

"""From latitude and longitude to metres on a plane."""

import numpy as np

from cache_envs.arrays import FloatArray

EARTH_RADIUS_M = 6_371_008.8


def _directions(degrees: FloatArray) -> FloatArray:
    """(n, 3) unit vectors from the Earth's centre."""
    latitude, longitude = np.radians(degrees, dtype=np.float64).T
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], 1)


def middle(degrees: FloatArray) -> FloatArray:
    """(2,) a point amid (n, 2) others, which neither strays nor the 180th meridian move."""
    x, y, z = np.median(_directions(degrees), axis=0)
    return np.array(np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def project(degrees: FloatArray, centre: FloatArray) -> FloatArray:
    """(n, 2) metres east and north of `centre`, for (n, 2) latitudes and longitudes.

    This is the azimuthal equidistant projection of a sphere. Distances from the centre are exact,
    and others are too long by less than 0.01% within 150 km of it.
    """
    latitude, longitude = centre
    axes = _directions(np.array([[0, longitude + 90], [latitude + 90, longitude], centre]))
    east, north, up = axes @ _directions(degrees).T
    distance = EARTH_RADIUS_M * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return np.stack([distance * np.sin(bearing), distance * np.cos(bearing)], axis=1)

"""Positions that have been read, and the areas that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.data.notes import skipped_notes
from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError

EARTH_RADIUS_M = 6_371_008.8
FAR_RATIO = 10
FAR_M = 1000.0
"""A position is far if it is this far from the middle, and `FAR_RATIO` times the median one."""


@dataclass(frozen=True)
class Sites:
    """Positions in the order of the file.

    Attributes:
        coordinates: (n, 2) latitude and longitude if `degrees`, and otherwise x and y in metres.
        lines: (n,) where each is in the file, counting from 1.
        skipped: the rows that were left out or merged, by reason.
        ids: for each column that can name sites, the position under each name. That of a row which
            was merged or left out by area is there too.
    """

    file: str
    coordinates: FloatArray
    degrees: bool
    lines: IntArray
    skipped: dict[str, Skipped]
    ids: dict[str, dict[str, tuple[float, float]]] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.coordinates)

    @cached_property
    def metres(self) -> FloatArray:
        """(n, 2) metres east and north of the positions' middle."""
        return self.to_metres(self.coordinates)

    def to_metres(self, coordinates: FloatArray) -> FloatArray:
        """(m, 2) other positions in the same units, on the plane of `metres`.

        Degrees go by the azimuthal equidistant projection of a sphere. Distances from the middle
        are exact, and others are too long by less than 0.01% within 150 km of it.
        """
        if not self.degrees:
            return np.asarray(coordinates - np.median(self.coordinates, axis=0))
        from pyproj import Proj

        latitude, longitude = _middle(self.coordinates[:: len(self) // 10**6 + 1])
        plane = Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, R=EARTH_RADIUS_M)
        return np.stack(plane(coordinates[:, 1], coordinates[:, 0]), axis=1)

    @cached_property
    def far(self) -> BoolArray:
        """(n,) the positions that lie far from the rest."""
        distance = np.hypot(*self.metres.T)
        return np.asarray(distance > max(FAR_RATIO * float(np.median(distance)), FAR_M))

    def notes(self) -> list[str]:
        """What the user should hear of: rows left out, and far positions, which are kept."""
        notes = skipped_notes(self.skipped)
        if self.far.any():
            area, setting = area_around(self.coordinates[~self.far], self.degrees)
            lost = (~inside(self.coordinates, area, self.degrees)).sum()
            notes.append(f"{self.far_problem()}; to leave out {lost:,} positions, set {setting}")
        return notes

    def far_problem(self) -> str:
        first = int((far := self.far).argmax())
        return (
            f"{self.file}: far from the rest: {far.sum():,} of {len(self):,} positions, the first "
            f"on line {self.lines[first]}, {np.hypot(*self.metres[first]) / 1000:,.1f} km away"
        )

    def area_setting(self, chosen: BoolArray) -> str:
        """The `site_area=...` that just holds the (n,) chosen positions."""
        return area_around(self.coordinates[chosen], self.degrees)[1]

    def within(self, area: Sequence[float] | None) -> BoolArray:
        """(n,) those between two opposite corners, of which there must be some."""
        chosen = inside(self.coordinates, area, self.degrees) if area else np.ones(len(self), bool)
        if not chosen.any():
            whole = self.area_setting(~self.far)
            raise InputError(f"no position lies in site_area; the file's lie within {whole}")
        return chosen

    def account(self, unwanted: BoolArray) -> Skipped:
        return Skipped(int(unwanted.sum()), self.file, int(self.lines[unwanted.argmax()]))

    def at(self, chosen: BoolArray | IntArray) -> "Sites":
        return replace(self, coordinates=self.coordinates[chosen], lines=self.lines[chosen])

    def without(self, unwanted: BoolArray, reason: str) -> "Sites":
        skipped = self.skipped | {reason: self.account(unwanted)}
        return replace(self.at(~unwanted), skipped=skipped) if unwanted.any() else self


def _middle(degrees: FloatArray) -> FloatArray:
    """(2,) a point amid (n, 2) others, which neither strays nor the 180th meridian move."""
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    x, y, z = np.median(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], 1
    )
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])


def _near_meridian(longitude: FloatArray, meridian: float) -> FloatArray:
    """The same longitudes, written within 180 degrees of a meridian."""
    return np.asarray(longitude - 360 * np.round((longitude - meridian) / 360))


def area_around(coordinates: FloatArray, degrees: bool) -> tuple[list[float], str]:
    """The corners of the area that just holds (n, 2) positions, and that as a setting."""
    points, margin = np.array(coordinates, float), 1e-4 if degrees else 1.0
    if degrees:
        points[:, 1] = _near_meridian(points[:, 1], points[0, 1])
    corners = np.append(points.min(axis=0) - margin, points.max(axis=0) + margin).round(4).tolist()
    return corners, "site_area=" + ",".join(f"{value:.12g}" for value in corners)


def inside(coordinates: FloatArray, area: Sequence[float], degrees: bool) -> BoolArray:
    """(n,) the positions between two opposite corners. Longitudes go the shorter way round."""
    corners, points = np.array(area, float).reshape(2, 2), np.array(coordinates, float)
    if degrees:
        corners[:, 1] = _near_meridian(corners[:, 1], corners[0, 1])
        points[:, 1] = _near_meridian(points[:, 1], corners[0, 1])
    return np.asarray(((points >= corners.min(axis=0)) & (points <= corners.max(axis=0))).all(1))

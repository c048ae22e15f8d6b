"""A table's positions: which columns hold them, in which units, and what their values are."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from pyproj import Transformer
from pyproj.exceptions import ProjError

from cache_envs.data.columns.names import is_named, rank, unit_of, words
from cache_envs.data.columns.roles import Given, Roles
from cache_envs.data.columns.table import Table
from cache_envs.data.rows import USABLE, flag, without_problems
from cache_envs.data.values.numbers import Marks, numbers
from cache_envs.errors import InputError
from cache_envs.places.options import PlaceOptions
from cache_envs.places.sites import Sites

_METRES = {"metres": 1.0, "feet": 0.3048, "kilometres": 1000.0}
_HALVES = ["first", "second"]
"""What a setting calls the two numbers of one column."""
_NUMBER = r"([-+−]?\d+\.\d+)°?"
POINT = rf"(?:(?i:SRID=\d+;)?(?i:POINT) *)?[(\[]? *{_NUMBER}(?: *[,;/] *|\s+){_NUMBER} *[)\]]?"
_NO_LATITUDE = r"(?<![\d.])(9\d|1\d\d)\.\d+"
_OF_DEGREES = ("longitude", "latitude", "latitude first")
_X, _Y = pl.col("x"), pl.col("y")


class PlaceRoles(Roles):
    """With the roles `x` and `y`, which grow to the east and north, and may share one column.

    Args:
        pair: the user's latitude and longitude, or x and y, if the `given` setting has them.
    """

    def __init__(
        self,
        table: Table,
        kind: str,
        given: Given,
        cure: str,
        pair: Sequence[str],
        of: PlaceOptions,
    ) -> None:
        is_pair = bool(pair) and sorted(pair) != _HALVES
        own = {role: (cure.split()[0], column) for role, column in zip("xy", pair, strict=False)}
        super().__init__(table, kind, {**given, **own} if is_pair else given, cure)
        found = self.columns
        if not (pair or found.keys() & {"x", "latitude", "latitude first"}):
            self._find_pair()
        longitude, latitude, both = (found.pop(role, ()) for role in _OF_DEGREES)
        if latitude and not is_pair:
            found["x"], found["y"] = longitude, latitude
        said = (self.layout and self.layout.units) or unit_of(self.name("x"), "length")
        is_degrees = latitude or any(is_named("latitude", self.name(role)) for role in "xy")
        self.units = "degrees" if is_degrees else of.site_crs or of.site_units or said
        """A value of `site_units` or of `site_crs`, unless nothing tells."""
        if is_pair and self.units == "degrees":  # A setting has the latitude first.
            found["x"], found["y"] = found["y"], found["x"]
        self.halves = None if "x" in found else self._find_halves(list(both), pair)
        """Which numbers are x and y, where one column has both."""

    def _find_pair(self) -> None:
        for roles in ("latitude", "longitude"), ("x", "y"):
            if all(map(self.named, roles)):
                self.columns |= {role: tuple(self.surest(role, self.named(role))) for role in roles}
                return

    def _find_halves(self, declared: list[int], pair: Sequence[str]) -> tuple[int, int]:
        points = [i for i in self.free if self.table.has(i, POINT)]
        named = [i for i in self.named("point") if i in points]
        if not (found := declared or self.surest("position", named or points, "point")):
            raise self.question("no columns are named as a position;", "position")
        name, has = self.table.header[found[0]], partial(self.table.has, found[0])
        self.columns["x"] = self.columns["y"] = tuple(found)
        self.units = self.units or (None if words(name) in ("xy", "x y") else "degrees")
        if pair:
            y_first = (pair[0] == "first") == (self.units == "degrees")
        elif declared or rank("point", name) == 0 or has("(?i).*POINT.*"):
            y_first = bool(declared) or words(name).startswith("lat")  # WKT has x first.
        elif (y_first := has(rf".*\d\W+{_NO_LATITUDE}\W*")) == has(rf"\W*{_NO_LATITUDE}\W.*"):
            doubt = f"either number in {name!r} may be the latitude; calling them first and second,"
            raise self.question(doubt, "position")
        return (2, 1) if y_first else (1, 2)

    def with_numbers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """One block, with `x` and `y` as numbers."""
        if rows["x"].dtype == pl.String:
            rows = flag(rows, (_X == "") | (_Y == ""), "no position")
        if self.halves:
            x, y = (_X.str.extract(f"^{POINT}$", half) for half in self.halves)
            rows = rows.with_columns(x=x, y=y)
        marks: Marks = "decimal" if self.units == "degrees" else None
        rows = rows.with_columns(numbers(rows, name, marks) for name in "xy")
        return flag(rows, _X.is_null() | _Y.is_null(), "unreadable position")

    def converted(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The whole table, in degrees if `in_degrees`, and otherwise in metres."""
        if self.units is None:
            sizes = np.abs(rows.filter(USABLE).select("x", "y").to_numpy())
            on_earth = (sizes.min(axis=1) <= 90) & (sizes.max(axis=1) <= 180)
            is_grid = "x" not in self.given and (sizes % 1 == 0).all()
            if 2 * on_earth.sum() > len(sizes) and not is_grid:
                cure = "set site_units to degrees, metres, feet or kilometres"
                raise self.table.question(f"the positions may be degrees or a length; {cure}")
        if not self.in_degrees:
            rows = rows.with_columns(pl.col("x", "y") * _METRES[self.units or "metres"])
            return flag(rows, (_X.abs() > 1e9) | (_Y.abs() > 1e9), "position out of range")
        if self.units != "degrees":
            try:
                to_degrees = Transformer.from_crs(self.units, "EPSG:4326", always_xy=True)
            except ProjError:
                cure = "set site_crs to a code such as EPSG:27700"
                raise InputError(f"the crs {self.units!r:.80} is not known; {cure}") from None
            x, y = to_degrees.transform(rows["x"].to_numpy(), rows["y"].to_numpy())
            rows = rows.with_columns(x=x, y=y)
        beyond = (_Y.abs() > 90) | (_X.abs() > 360)
        if 2 * rows.select((beyond & USABLE).sum()).item() > rows["problem"].null_count():
            doubt = (
                "most positions are no latitude and longitude; set site_crs or site_units=metres"
            )
            raise self.question(f"{doubt}, or", "position")
        return flag(rows, beyond, "position out of range")

    @property
    def in_degrees(self) -> bool:
        return self.units not in (None, *_METRES)


def as_sites(path: Path, rows: pl.DataFrame, degrees: bool) -> tuple[pl.DataFrame, Sites]:
    """The usable rows, and their positions."""
    cures = {"unreadable position": "write positions as decimal numbers, such as -37.8136"}
    rows, skipped = without_problems(rows, cures)
    points = rows.select(["y", "x"] if degrees else ["x", "y"]).to_numpy(order="c") + 0.0
    return rows.drop("x", "y"), Sites(str(path), points, degrees, rows["line"].to_numpy(), skipped)

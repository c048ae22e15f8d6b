"""The settings that name files of positions, and say how to read them."""

from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PositiveInt, model_validator

from cache_envs.settings import Settings


def _file(value: Any) -> Any:
    if value is not None and not (isinstance(value, str | PathLike) and fspath(value)):
        raise ValueError("give the path of one file")
    return value and fspath(value)


def _items(count: int, cure: str) -> BeforeValidator:
    """A list of `count` items, which a command line may give as `a,b` or `[a, b]`."""

    def as_list(value: Any) -> Any:
        if isinstance(value, str):
            value = [item.strip() for item in value.strip("[]()").split(",")]
        if value is not None and (not isinstance(value, list | tuple) or len(value) != count):
            raise ValueError(cure)
        return value and list(map(str, value))

    return BeforeValidator(as_list)


File = Annotated[str | None, BeforeValidator(_file)]
Columns = Annotated[
    tuple[str, str] | None, _items(2, "give two columns, by name or by number from 1, such as 2,3")
]
TrackColumns = Annotated[
    tuple[str, str, str, str] | None,
    _items(4, "give the user, the time and the position, such as 1,2,4,3"),
]
Area = Annotated[
    tuple[float, float, float, float] | None,
    _items(4, "give two opposite corners: latitude,longitude twice, or x,y twice"),
]
Span = Annotated[tuple[str, str] | None, _items(2, "give a start and an end, such as 0,3600")]
OF_ANY_FILE = ("site_area", "site_units", "site_crs")
OF_TRACKS = ("track_columns", "track_time_format", "track_span", "track_users")


class PlaceOptions(Settings):
    """Part of the main environment's config."""

    sites: File = None
    """A file of the cells' positions. It sets `num_cells` and `area_m`."""
    user_sites: File = None
    """A file of the users' positions, in the same coordinates. It sets `num_users`."""
    site_area: Area = None
    """Keep what lies between two opposite corners: latitude,longitude twice, or x,y twice."""
    site_columns: Columns = None
    """The latitude and longitude, or the x and y, of `sites`: two names, or numbers from 1."""
    user_site_columns: Columns = None
    """The same for `user_sites`."""
    site_units: Literal["degrees", "metres", "feet", "kilometres"] | None = None
    """`degrees`, `metres`, `feet` or `kilometres`, for columns not named latitude and longitude."""
    site_crs: str | None = None
    """The coordinate system of such columns, as in `EPSG:27700`. They are turned into degrees."""
    tracks: File = None
    """A file, folder or archive of positions over time. It sets `num_users` and `area_m`."""
    track_columns: TrackColumns = None
    """Its user, time, latitude and longitude (or x and y), by name or number: `file,2+3,5,4`."""
    track_time_format: str | None = None
    """As `time_format`, for the times of `tracks`."""
    track_span: Span = None
    """Keep the positions from a start to an end: in seconds, or as `2008-02-02T13:00`."""
    track_users: PositiveInt | None = None
    """Keep so many of the users in the area and span. They are drawn, always with one seed."""
    track_windows: bool = False
    """Start each episode at a random time of the tracks, rather than at their first."""

    def place_options(self) -> "PlaceOptions":
        """These alone, without the rest of a config."""
        return PlaceOptions(**{name: getattr(self, name) for name in PlaceOptions.model_fields})

    @model_validator(mode="after")
    def _files_given(self) -> Self:
        if self.tracks and self.user_sites:
            raise ValueError("the tracks say where users are; leave user_sites out")
        for name in (*OF_TRACKS, "track_windows"):
            if getattr(self, name) and not self.tracks:
                raise ValueError(f"setting {name!r} needs a file; give one as tracks")
        for name in ("user_sites", "site_columns", *(() if self.tracks else OF_ANY_FILE)):
            if getattr(self, name) and not self.sites:
                raise ValueError(f"setting {name!r} needs a file of sites; give one with --sites")
        if self.site_units and self.site_crs:
            raise ValueError("site_crs has its own unit; leave site_units out")
        if self.user_site_columns and not self.user_sites:
            raise ValueError("setting 'user_site_columns' needs a file; give one as user_sites")
        return self

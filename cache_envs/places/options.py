"""The settings that name files of positions, and say how to read them."""

from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from cache_envs.settings import Settings


def _file(value: Any) -> Any:
    if value is not None and not (isinstance(value, str | PathLike) and fspath(value)):
        raise ValueError("give the path of one file")
    return value and fspath(value)


def _listed(value: Any, count: int, cure: str) -> list[Any] | None:
    """A list of `count` items, which a command line may give as `a,b` or `[a, b]`."""
    if value is None:
        return None
    if isinstance(value, str):
        value = [item.strip() for item in value.strip("[]()").split(",")]
    if not isinstance(value, list | tuple) or len(value) != count:
        raise ValueError(cure)
    return list(value)


def _columns(value: Any) -> Any:
    pair = _listed(value, 2, "give two columns, by name or by number from 1, such as 2,3")
    return pair and [str(column) for column in pair]


def _area(value: Any) -> Any:
    return _listed(value, 4, "give two opposite corners: latitude,longitude twice, or x,y twice")


File = Annotated[str | None, BeforeValidator(_file)]
Columns = Annotated[tuple[str, str] | None, BeforeValidator(_columns)]
Area = Annotated[tuple[float, float, float, float] | None, BeforeValidator(_area)]
Units = Literal["degrees", "metres"] | None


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
    site_units: Units = None
    """`degrees` or `metres`, where the files do not show which."""

    @model_validator(mode="after")
    def _files_given(self) -> Self:
        for name in ("user_sites", "site_area", "site_columns", "site_units"):
            if getattr(self, name) and not self.sites:
                raise ValueError(f"setting {name!r} needs a file of sites; give one with --sites")
        if self.user_site_columns and not self.user_sites:
            raise ValueError("setting 'user_site_columns' needs a file; give one as user_sites")
        return self

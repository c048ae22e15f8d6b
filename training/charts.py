"""Figures as plain data, which `training.plotting` draws and writes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Lines:
    """A panel of curves over one x axis. Axis labels carry their units."""

    x_label: str
    y_label: str
    x: ArrayLike
    series: Mapping[str, ArrayLike]
    """By label. Labels that start with the same text before a comma share a colour."""
    title: str = ""
    bands: Mapping[str, tuple[ArrayLike, ArrayLike]] = field(default_factory=dict)
    """The low and high edge of a band round some of the series."""
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Bars:
    """A panel with one group of bars for each category, and one bar in it for each series."""

    x_label: str
    y_label: str
    x: Sequence[str]
    series: Mapping[str, ArrayLike]
    title: str = ""


@dataclass(frozen=True)
class Heat:
    """A panel of (len(y), len(x)) values as colours."""

    x_label: str
    y_label: str
    value_label: str
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    title: str = ""


Panel = Lines | Bars | Heat


@dataclass(frozen=True)
class Chart:
    name: str
    """The stem of its files, such as `figure-4`."""
    title: str
    panels: Sequence[Panel]

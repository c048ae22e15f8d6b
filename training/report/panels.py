"""Figures as plain data, which `training.report.drawing` draws and writes out."""

from collections.abc import Collection, Mapping, Sequence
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
    own_x: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The x values of the series that do not share `x`."""
    x_ticks: Sequence[float] = ()
    levels: Mapping[str, float] = field(default_factory=dict)
    """Level lines, each labelled at its end."""
    y_range: tuple[float, float] | None = None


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


@dataclass(frozen=True)
class Dots:
    """A panel with one row for each label: a dot, and its interval if it has one."""

    x_label: str
    values: Mapping[str, float]
    intervals: Mapping[str, Sequence[float] | None] = field(default_factory=dict)
    hollow: Collection[str] = ()
    zero_line: bool = False
    log_x: bool = False
    reach: float | None = None
    """A value further from 0 than this is written at the edge, so that it flattens no other."""


@dataclass(frozen=True)
class Scatter:
    """A panel with one labelled point for each label."""

    x: Dots
    y: Dots


@dataclass(frozen=True)
class Stacks:
    """A panel with one row for each label: a bar of a few parts."""

    x_label: str
    parts: Sequence[str]
    values: Mapping[str, Sequence[float]]


Panel = Lines | Bars | Heat


@dataclass(frozen=True)
class Chart:
    name: str
    """The stem of its files, such as `figure-4`."""
    title: str
    panels: Sequence[Panel]

"""Figures as plain data, which `training.report.drawing` draws and writes out."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

HEADING = ("series", "x_label", "x", "quantity", "value", "low", "high")
Points = Iterator[tuple[Any, ...]]
"""A panel's numbers: a row under `HEADING` for each point, with the ends of any interval."""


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

    def points(self) -> Points:
        for label, curve in self.series.items():
            ends = self.bands.get(label, np.full((2, np.size(curve)), None))
            columns = self.own_x.get(label, self.x), curve, *ends
            for x, *values in zip(*(np.asarray(each).tolist() for each in columns), strict=True):
                yield label, self.x_label, x, self.y_label, *values


@dataclass(frozen=True)
class Bars:
    """A panel with one group of bars for each category, and one bar in it for each series."""

    x_label: str
    y_label: str
    x: Sequence[str]
    series: Mapping[str, ArrayLike]
    title: str = ""

    def points(self) -> Points:
        return Lines(self.x_label, self.y_label, self.x, self.series).points()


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

    def points(self) -> Points:
        for y, row in zip(np.asarray(self.y), np.asarray(self.values), strict=True):
            series = {f"{self.y_label} = {y:g}": row}
            yield from Lines(self.x_label, self.value_label, self.x, series).points()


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

    def points(self) -> Points:
        for label, value in self.values.items():
            yield label, "", "", self.x_label, value, *(self.intervals.get(label) or (None, None))


@dataclass(frozen=True)
class Scatter:
    """A panel with one labelled point for each label."""

    x: Dots
    y: Dots

    def points(self) -> Points:
        yield from (*self.x.points(), *self.y.points())


@dataclass(frozen=True)
class Stacks:
    """A panel with one row for each label: a bar of a few parts."""

    x_label: str
    parts: Sequence[str]
    values: Mapping[str, Sequence[float]]

    def points(self) -> Points:
        return Lines("part", self.x_label, self.parts, self.values).points()


Panel = Lines | Bars | Heat


@dataclass(frozen=True)
class Chart:
    name: str
    """The stem of its files, such as `figure-4`."""
    title: str
    panels: Sequence[Panel]


@dataclass(frozen=True)
class Plot:
    """A report's figure. Its title and caption stand on the page, and not in the picture."""

    name: str
    title: str
    panel: Dots | Stacks | Lines | Scatter
    caption: str

"""The numbers behind a figure, as rows of a CSV file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from training.report.panels import Bars, Dots, Heat, Lines, Scatter, Stacks

HEADING = ("series", "x_label", "x", "quantity", "value", "low", "high")
NO_INTERVAL = (None, None)


def points(panel: Lines | Bars | Heat | Dots | Stacks | Scatter) -> Iterator[tuple[Any, ...]]:
    """A row under `HEADING` for every point, with the ends of its interval if it has one."""
    if isinstance(panel, Dots):
        for label, value in panel.values.items():
            yield label, "", "", panel.x_label, value, *(panel.intervals.get(label) or NO_INTERVAL)
    elif isinstance(panel, Stacks):
        for label, values in panel.values.items():
            for part, value in zip(panel.parts, values, strict=True):
                yield label, "part", part, panel.x_label, value, *NO_INTERVAL
    elif isinstance(panel, Scatter):
        yield from (*points(panel.x), *points(panel.y))
    elif isinstance(panel, Heat):
        for y, row in zip(np.asarray(panel.y), np.asarray(panel.values).tolist(), strict=True):
            for x, value in zip(np.asarray(panel.x).tolist(), row, strict=True):
                label = f"{panel.y_label} = {y:g}"
                yield label, panel.x_label, x, panel.value_label, value, *NO_INTERVAL
    else:
        own, bands = (panel.own_x, panel.bands) if isinstance(panel, Lines) else ({}, {})
        for label, curve in panel.series.items():
            ends = bands.get(label, [[None] * np.size(curve)] * 2)
            columns = (
                np.asarray(each).tolist() for each in (own.get(label, panel.x), curve, *ends)
            )
            for x, *values in zip(*columns, strict=True):
                yield label, panel.x_label, x, panel.y_label, *values

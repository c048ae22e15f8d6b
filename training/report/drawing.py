"""Draws charts, and writes them as pictures and as tables. Labels are text, never math."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator
from rich.cells import cell_len

from cache_envs.colours import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from cache_envs.views.fonts import fallback_fonts
from training.report.panels import HEADING, Bars, Chart, Dots, Heat, Lines, Plot, Scatter, Stacks
from training.report.tables import as_bytes, as_csv

PALETTE = (
    *(BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK),
    *("#332288", "#999933", "#882255", "#777777", "#44AA99", "#117733", "#AA4499"),
)
"""Okabe and Ito's colours, then Paul Tol's: both are made for colour-blind readers."""
MARKERS = "osD^vPX<>*hp"
DASHES = ("-", "--", ":", "-.")
SHADES = ((1.0, ""), (0.4, "////"), (0.12, ""), (0.3, "xxxx"), (0.6, "...."), (0.05, "||||"))
"""The opacity and hatching of a stack's parts."""
COLUMN, PAGE = 3.5, 7.16
"""Inches: one column of a two-column journal, and both."""
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.0,
    "pdf.fonttype": 42,
}


def family(label: str) -> str:
    return label.partition(",")[0]


def colours_for(labels: Iterable[str]) -> dict[str, str]:
    return dict(zip(labels, cycle(PALETTE)))


def wrapped(label: str, width: int = 28) -> str:
    """A label in short lines, with nothing that a font cannot draw. Chinese letters are wider."""
    text = "".join(c if c.isprintable() else "?" for c in label)
    return textwrap.fill(text, width * max(len(text), 1) // max(cell_len(text), 1))


def _set_log(axis: Any) -> None:
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
    low, high = axis.get_view_interval()
    if high < 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def _draw_lines(axes: Axes, panel: Lines, colours: Mapping[str, str], labels: list[str]) -> None:
    x = np.asarray(panel.x)
    for label, y in panel.series.items():
        x = np.asarray(panel.own_x.get(label, panel.x))
        key = label if label in colours else family(label)
        kin = [other for other in labels if family(other) == key] or [label]
        colour, place = colours[key], list(colours).index(key)
        # Each line has its own marker and dashes too, so that it can be told apart in grey.
        marker = MARKERS[place % len(MARKERS)]
        dash = DASHES[
            (kin.index(label) if kin[1:] else place + place // len(MARKERS)) % len(DASHES)
        ]
        every = 1 if len(x) <= 15 else (place * len(x) // (6 * len(colours)), len(x) // 6)
        axes.plot(x, y, color=colour, ls=dash, marker=marker, ms=4, markevery=every, label=label)
        if label in panel.bands:
            opacity = min(0.15, 0.8 / len(panel.bands))
            axes.fill_between(x, *panel.bands[label], color=colour, alpha=opacity, linewidth=0)
    for label, level in panel.levels.items():
        axes.axhline(level, color="0.4", linewidth=1, linestyle="--", zorder=1)
        place_in = axes.get_yaxis_transform()
        axes.text(1.01, level, wrapped(label), transform=place_in, va="center")
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    # A flat curve should look flat, rather than be blown up to fill the panel.
    low, high = axes.get_ylim()
    if high - low < (margin := 0.01 * abs(high + low)):
        axes.set_ylim(low - margin / 2, high + margin / 2)
    if x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for is_log, scale, axis in (
        (panel.log_x, axes.set_xscale, axes.xaxis),
        (panel.log_y, axes.set_yscale, axes.yaxis),
    ):
        if is_log:
            scale("log")
            _set_log(axis)
    if panel.x_ticks:
        axes.set_xticks(panel.x_ticks, [f"{tick:g}" for tick in panel.x_ticks])
    axes.grid()


def _draw_bars(axes: Axes, panel: Bars, colours: Mapping[str, str], labels: list[str]) -> None:
    places, width = np.arange(len(panel.x)), 0.8 / len(panel.series)
    for i, (label, heights) in enumerate(panel.series.items()):
        rank = [other for other in labels if family(other) == family(label)].index(label)
        shown: dict[str, Any] = {"color": colours[family(label)], "hatch": "//" * rank}
        axes.bar(places - 0.4 + (i + 0.5) * width, heights, width, label=label, ec="w", **shown)
    axes.set_xticks(places, [name.replace(" ", "\n") for name in panel.x])
    axes.grid(axis="y")


def _draw_dots(axes: Axes, panel: Dots, colours: Mapping[str, str]) -> None:
    for row, (label, value) in enumerate(panel.values.items()):
        if panel.reach and abs(value) > panel.reach:
            edge, inward = math.copysign(panel.reach, value), -math.copysign(6, value)
            axes.plot(edge, row, ">" if value > 0 else "<", color=colours[label])
            where: dict[str, Any] = {"ha": "right" if value > 0 else "left", "va": "center"}
            axes.annotate(
                f"{value:+.3g}", (edge, row), (inward, 0), textcoords="offset points", **where
            )
            continue
        if ends := panel.intervals.get(label):
            axes.plot(ends, (row, row), "|-", color=colours[label])
        face = "white" if label in panel.hollow else colours[label]
        axes.plot(value, row, "o", color=colours[label], markerfacecolor=face)
    if panel.zero_line:
        axes.axvline(0, color="0.4", linewidth=1, zorder=1)
    if panel.log_x:
        axes.set_xscale("log")
        _set_log(axes.xaxis)
    axes.grid()


def _draw_stacks(axes: Axes, panel: Stacks, colours: Mapping[str, str]) -> None:
    for row, (label, values) in enumerate(panel.values.items()):
        ends, colour = {True: 0.0, False: 0.0}, colours[label]
        for value, (opacity, hatch) in zip(values, cycle(SHADES)):
            face = to_rgba(colour, opacity)
            axes.barh(row, value, 0.7, ends[value < 0], fc=face, ec=colour, hatch=hatch)
            ends[value < 0] += value
    axes.use_sticky_edges = False
    if min(map(min, panel.values.values())) >= 0:
        axes.set_xlim(left=0)
    shades = islice(cycle(SHADES), len(panel.parts))
    keys = [Patch(fc=to_rgba("0.3", opacity), ec="0.3", hatch=hatch) for opacity, hatch in shades]
    axes.figure.legend(keys, panel.parts, loc="outside lower center", ncols=3)
    axes.grid(axis="x")


def _draw_scatter(axes: Axes, panel: Scatter, colours: Mapping[str, str]) -> None:
    for label, x in panel.x.values.items():
        y, colour = panel.y.values[label], colours[label]
        marker = MARKERS[list(colours).index(label) % len(MARKERS)]
        axes.plot(panel.x.intervals.get(label) or (x, x), (y, y), color=colour, lw=0.7)
        axes.plot(x, y, marker, color=colour, ms=5, label=label)
    axes.axvline(0, color="0.4", linewidth=1, zorder=1)
    for cut, limits, values in ((panel.x, axes.set_xlim, 0), (panel.y, axes.set_ylim, 1)):
        low, high = (axes.get_xlim(), axes.get_ylim())[values]
        if cut.reach and cut.reach < high:
            least = min(min(cut.intervals.get(name) or [v]) for name, v in cut.values.items())
            limits(max(low, least - 0.05 * (cut.reach - least)), cut.reach)
    axes.set(xlabel=panel.x.x_label, ylabel=panel.y.x_label)
    axes.grid()


def _with_legend(labels: list[str], width: float, height: float) -> tuple[Figure, dict[str, Any]]:
    """A figure with room below for a legend, and that legend's arguments."""
    texts = [wrapped(label, int(11 * width)) for label in labels]
    longest = max((cell_len(line) for text in texts for line in text.splitlines()), default=0)
    across = max(min(int(width / (0.55 + 0.062 * longest)), len(labels)), 1)
    lines = math.ceil(len(labels) / across) + sum(text.count("\n") for text in texts)
    figure = Figure(figsize=(width, height + 0.17 * lines), layout="constrained")
    return figure, {"labels": texts, "loc": "outside lower center", "ncols": across}


def draw_alone(
    panel: Dots | Stacks | Lines | Scatter, colours: Mapping[str, str], width: float = PAGE
) -> Figure:
    """One panel with no title, for a paper. Rows start at the top."""
    if isinstance(panel, Lines):
        return draw(Chart("", "", [panel]), colours, width)
    if isinstance(panel, Scatter):
        figure, legend = _with_legend(list(panel.x.values), width, 1.7 + width / 4)
        _draw_scatter(axes := figure.add_subplot(), panel, colours)
        figure.legend(handles=axes.lines[1::2], **legend)
        return figure
    labels = [wrapped(label, int(4 + 4 * width)) for label in panel.values]
    lines = 1 + max(label.count("\n") for label in labels)
    height = 0.8 + len(labels) * (0.06 + 0.13 * lines) + 0.4 * isinstance(panel, Stacks)
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    if isinstance(panel, Dots):
        _draw_dots(axes, panel, colours)
    else:
        _draw_stacks(axes, panel, colours)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel=wrapped(panel.x_label, int(11 * width)), ylim=(len(labels) - 0.4, -0.6))
    return figure


def draw(
    chart: Chart, colours: Mapping[str, str] | None = None, width: float | None = None
) -> Figure:
    """The panels in rows of up to three, with one legend below them."""
    count = len(chart.panels)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    curves = [panel for panel in chart.panels if not isinstance(panel, Heat)]
    labels = list(dict.fromkeys(label for panel in curves for label in panel.series))
    colours = colours or colours_for(dict.fromkeys(map(family, labels)))
    width = width or max(3.4 * columns, PAGE)
    height = rows * min(1.7 + width / columns / 4, 3.2) + 0.3 * bool(chart.title)
    figure, legend = _with_legend(labels, width, height)
    handles: dict[str, Any] = {}
    for place, panel in enumerate(chart.panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        if isinstance(panel, Heat):
            mesh = axes.pcolormesh(panel.x, panel.y, panel.values, shading="nearest")
            figure.colorbar(mesh, label=panel.value_label)
        elif isinstance(panel, Lines):
            _draw_lines(axes, panel, colours, labels)
        else:
            _draw_bars(axes, panel, colours, labels)
        axes.set(title=panel.title)
        axes.set_xlabel(wrapped(panel.x_label, int(14 * width / columns)))
        axes.set_ylabel(wrapped(panel.y_label, int(14 * height / rows)))
        artists: list[Any] = [*axes.lines, *axes.containers]
        handles |= {artist.get_label(): artist for artist in artists}
    if labels:
        figure.legend(handles=[handles[label] for label in labels], **legend)
    if chart.title:
        figure.suptitle(textwrap.fill(chart.title, int(12 * width)), fontsize=10)
    return figure


def encode(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with fallback_fonts(figure):
        figure.savefig(buffer, format=suffix, dpi=150)
    return buffer.getvalue()


@rc_context(STYLE)
def plot_files(plot: Plot, colours: Mapping[str, str]) -> dict[str, bytes]:
    """As a picture, for a page and for a column, and as numbers."""
    stem, wide = f"figures/{plot.name}", draw_alone(plot.panel, colours)
    files = {f"{stem}.png": encode(wide, "png")}
    wide.set_layout_engine("none")
    files[f"{stem}-wide.pdf"] = encode(wide, "pdf")
    files[f"{stem}.pdf"] = encode(draw_alone(plot.panel, colours, COLUMN), "pdf")
    return files | {f"{stem}.csv": as_bytes(as_csv([HEADING, *plot.panel.points()]))}


@rc_context(STYLE)
def chart_files(chart: Chart) -> dict[str, bytes]:
    """`name.png`, and `name.csv` with one row a point."""
    rows = [(panel.title, *point) for panel in chart.panels for point in panel.points()]
    table = as_csv([("panel", *HEADING), *rows])
    return {f"{chart.name}.png": encode(draw(chart), "png"), f"{chart.name}.csv": table.encode()}

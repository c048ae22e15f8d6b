"""A map of who served whom, above what each cache holds against what is popular."""

import math
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from scipy.sparse.csgraph import connected_components

from cache_envs.arrays import FloatArray
from cache_envs.colours import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, VERMILION
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.passing import LANE_M
from cache_envs.models.small_cell.picture.traffic import Demand, Traffic

MOST_USERS = 2000
"""Beyond this many, the map shows a sample."""
MOST_NUMBERED = 12
"""Up to this many cells are numbered on the map, and have their own demand marked."""
HELD = LinearSegmentedColormap.from_list("held", ["white", BLUE])


def _draw_links(
    axes: Axes, ends: FloatArray, amounts: FloatArray, scale: float, shift: float, **style: Any
) -> None:
    """(links, 2, 2) lines, moved sideways by `shift` so that two on one link both show."""
    ends, amounts = ends[amounts > 1e-3], amounts[amounts > 1e-3]
    along = ends[:, 1] - ends[:, 0]
    across = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    widths = scale * np.minimum(0.3 + 1.7 * amounts, 3.5)
    lines = list(ends + shift * scale * across[:, None])
    axes.add_collection(LineCollection(lines, linewidths=widths, **style))


def _number_cells(axes: Axes, sites: FloatArray, near: float) -> None:
    """Cells whose numbers would overlap share one label."""
    close = np.abs(sites[:, None] - sites).max(axis=2) < near
    count, groups = connected_components(close)
    style: dict[str, Any] = {"color": "w", "size": 8.5, "ha": "center", "va": "center_baseline"}
    for group in range(count):
        cells = np.flatnonzero(groups == group)
        x, y = sites[cells].mean(axis=0)
        box = {"color": BLACK, "pad": 1.5} if len(cells) > 1 else None
        axes.text(x, y, fill(", ".join(map(str, cells)), 9), bbox=box, zorder=5, **style)


def _draw_wires(
    axes: Axes, config: SmallCellConfig, sites: FloatArray, traffic: Traffic, scale: float
) -> None:
    """The macro cache has no position, and is drawn above the middle of the map."""
    caches = np.vstack([sites, [np.mean(axes.get_xlim()), np.dot(axes.get_ylim(), [0.04, 0.96])]])
    cell, wire = np.nonzero(traffic.wires >= 0)
    ends = np.stack([caches[traffic.wires[cell, wire]], sites[cell]], axis=1)
    axes.add_collection(LineCollection(list(ends), linewidths=0.8 * scale, color=PALE, zorder=0.5))
    loads = traffic.on_wires[cell, wire] * len(sites) / config.mean_requests
    _draw_links(axes, ends, 2 * loads, scale, 0, color=GREEN, zorder=0.6)
    if config.macro_cache_size:
        axes.scatter(
            caches[-1, 0], caches[-1, 1], s=150, marker="^", color=BLACK, linewidths=0, zorder=4
        )


def _frame_road(axes: Axes, config: SmallCellConfig, metres: float) -> None:
    """A road is far longer than it is wide, so its lanes are stretched."""
    middle, half = config.area_m / 2 / metres, config.road_lanes * LANE_M / 2 / metres
    axes.axhspan(middle - half, middle + half, color=PALE, alpha=0.4, linewidth=0, zorder=0)
    axes.set(ylim=(middle - 1.6 * half, middle + 1.6 * half), ylabel="Lane")
    lanes = middle - half + (np.arange(config.road_lanes) + 0.5) * LANE_M / metres
    every = slice(None, None, 1 + config.road_lanes // 12)
    axes.set_yticks(lanes[every], map(str, range(1, len(lanes) + 1)[every]))


def _draw_map(axes: Axes, config: SmallCellConfig, sites: FloatArray, traffic: Traffic) -> None:
    cells, numbered = config.num_cells, config.num_cells <= MOST_NUMBERED
    unit, metres = ("km", 1000) if config.area_m >= 3000 else ("m", 1)
    some = slice(None, None, math.ceil(config.num_users / MOST_USERS))
    sites, users, side = sites / metres, traffic.users[some] / metres, config.area_m / metres
    scale = min(1, max(MOST_NUMBERED / cells, 40 / config.num_users) ** 0.3)
    limits = (-0.05 * side, 1.05 * side)
    axes.set(xlim=limits, ylim=limits, xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.locator_params(nbins=5)
    axes.spines[["top", "right"]].set_visible(True)
    if road := config.cell_layout == "road":
        _frame_road(axes, config, metres)
    if traffic.wires.size:
        _draw_wires(axes, config, sites, traffic, scale)

    links, usual = traffic.links[some], max(config.mean_requests / config.num_users, 1)
    ends = np.stack(np.broadcast_arrays(sites[links], users[:, None]), axis=2)
    hits, misses = traffic.cached[some].ravel(), traffic.missed[some]
    gap = 0 if road else 0.005 * side
    _draw_links(axes, ends.reshape(-1, 2, 2), hits / usual, scale, gap, color=BLUE)
    dashed = {"color": VERMILION, "linestyle": (0, (2, 1))}
    to_home = np.stack([sites[traffic.homes[some]], users], axis=1)
    _draw_links(axes, to_home, misses / usual, scale, -gap, **dashed)
    _draw_links(axes, to_home, traffic.wired[some] / usual, scale, 0, color=GREEN)

    marker = 150 if numbered else 60 * scale**2
    load = np.minimum(traffic.backhaul * cells / config.mean_requests, 3)
    halos = (marker + 900 * scale**3 * load) * (load > 1e-3)
    axes.scatter(
        sites[:, 0], sites[:, 1], s=halos, color=ORANGE, alpha=0.45, linewidths=0, clip_on=False
    )
    dots = np.full(len(users), 16.0 * scale**2)
    if config.observe_users:
        dots *= 0.3 + ((traffic.cached.sum(axis=1) + traffic.wired + traffic.missed)[some] / usual)
    axes.scatter(users[:, 0], users[:, 1], s=dots, color=GREY, linewidths=0, zorder=3)
    axes.scatter(
        sites[:, 0], sites[:, 1], s=0.9 * marker, marker="s", color=BLACK, linewidths=0, zorder=4
    )
    if numbered:
        _number_cells(axes, sites, 0.055 * side)


def _draw_key(figure: FigureBase, config: SmallCellConfig, slot: int, present: int) -> None:
    every = math.ceil(config.num_users / MOST_USERS)
    users = "User" if every == 1 else f"User (1 in {every})"
    if config.observe_users:
        users += ", by requests"
    halo = {"marker": "o", "color": ORANGE, "alpha": 0.45, "ls": "", "ms": 19, "mew": 0}
    entries: dict[str, dict[str, Any]] = {
        "Cell with a cache": {"marker": "s", "color": BLACK, "ls": "", "ms": 9},
        users: {"marker": "o", "color": GREY, "ls": "", "ms": 4},
        "Hit: sent from\na cache in reach": {"color": BLUE, "lw": 2.5},
        "Miss: fetched over\nthe slow backhaul": {"color": VERMILION, "lw": 2.5, "dashes": (2, 1)},
        "Backhaul load:\nmisses and refills": halo,
    }
    if wired := config.wired:
        entries["Wire hit"] = {"color": GREEN, "lw": 2.5}
    if config.macro_cache_size:
        entries["Macro cache (M)"] = {"marker": "^", "color": BLACK, "ls": "", "ms": 9}
    handles = [Line2D([], [], label=label, **style) for label, style in entries.items()]
    spacing = 0.35 if wired else 0.8
    figure.legend(
        handles=handles, loc="upper left", bbox_to_anchor=(0.66, 0.87), labelspacing=spacing
    )
    figure.text(0.68, 0.985, "Who served whom", size=11.5, weight="bold", va="top")
    sizes = f"Cells: {config.num_cells:,}, users: {present:,}"
    figure.text(
        0.68, 0.945, f"Slot {slot:,} of {config.episode_slots:,}\n{sizes}", size=9.5, va="top"
    )


def _round_up(value: float) -> float:
    """The next round number, so that an axis seldom changes between frames."""
    decade = 10.0 ** math.floor(math.log10(value)) if value > 0 else 1.0
    return next(step * decade for step in (1, 1.5, 2, 3, 4, 6, 10) if step * decade >= value)


def _draw_caches(
    figure: FigureBase, config: SmallCellConfig, placement: FloatArray, demand: Demand
) -> None:
    bars, table = (
        figure.add_axes((0.133, *box)) for box in [(0.315, 0.73, 0.1), (0.08, 0.73, 0.22)]
    )
    cells, contents = placement.shape
    shown = demand.order[: int(np.clip(4 * config.capacities.max(), 60, 400))]
    rates, held, edges = demand.rates[:, shown], placement[:, shown], np.arange(len(shown) + 1)
    totals = rates.sum(axis=0)
    bars.stairs(totals, edges + 0.5, fill=True, color=GREY)
    if demand.seen is not None:
        bars.stairs(demand.seen[shown], edges + 0.5, fill=True, color=BLUE)
    # The right of the axes keeps room for the heading, even if popularity is flat.
    top = _round_up(max(totals.max(), 2.2 * totals[len(totals) // 4 :].max()))
    bars.set(xlim=(0.5, len(shown) + 0.5), xticks=[], ylim=(0, top), yticks=[top])
    bars.set_ylabel("Requests\nper slot")
    bars.yaxis.set_label_coords(-0.09, 0.5)
    bars.yaxis.set_major_formatter("{x:g}")
    note = "Popularity: slow average" if config.trace else "Popularity now"
    if demand.seen is not None:
        note = "Blue: the hits that cells see"
    corner: dict[str, Any] = {"transform": bars.transAxes, "ha": "right", "va": "top"}
    bars.text(1, 1.05, "What each cache holds", size=11.5, weight="bold", **corner)

    extent = (0.5, len(shown) + 0.5, cells - 0.5, -0.5)
    smoothing = "nearest" if cells <= 140 else "antialiased"
    image = table.imshow(
        held, HELD, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation=smoothing
    )
    if cells <= MOST_NUMBERED:
        table.hlines(np.arange(1, cells) - 0.5, *extent[:2], color=PALE, linewidth=0.7)
        table.set_yticks(range(0, cells, 1 + cells // 9))
        rows, columns = np.nonzero(rates > 0.02 * rates.max())
        areas = 26 * rates[rows, columns] / rates.max()
        table.scatter(columns + 1, rows, s=areas, color=BLACK, linewidths=0)
        note += "; dots: in each cell"
    if config.macro_cache_size:
        ticks = [*range(0, cells - 1 - cells // 10, 1 + cells // 10), cells - 1]
        table.set_yticks(ticks, [*map(str, ticks[:-1]), "M"])
    if demand.expiring is not None:
        rows, columns = np.nonzero((held > 0) & demand.expiring[shown])
        table.scatter(columns + 1, rows, s=22, marker="x", color=ORANGE, linewidths=1.5)
        note += "\nCrosses: about to expire"
    bars.text(1, 0.7, note, size=9.5, **corner)
    label = "Content, by popularity rank"
    if len(shown) < contents:
        share = f", {held.sum() / placement.sum():.0%} of all held" if placement.any() else ""
        label = f"Content rank (top {len(shown)} of {contents:,}{share})"
    table.set(xlabel=label, ylabel="Cell", xlim=extent[:2], ylim=extent[2:])
    table.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10], nbins=6, min_n_ticks=1)
    table.spines[["top", "right"]].set_visible(True)
    scale = figure.add_axes((0.878, 0.08, 0.02, 0.22))
    figure.colorbar(image, cax=scale, ticks=[0, 1], label="Fraction held")


def draw_slot(
    figure: FigureBase,
    config: SmallCellConfig,
    slot: int,
    sites: FloatArray,
    traffic: Traffic,
    placement: FloatArray,
    demand: Demand,
) -> None:
    """Everything has a fixed place in a square figure, so that frames do not jitter."""
    _draw_map(figure.add_axes((0.133, 0.515, 0.475, 0.475)), config, sites, traffic)
    _draw_key(figure, config, slot, int(np.isfinite(traffic.users[:, 0]).sum()))
    _draw_caches(figure, config, placement, demand)

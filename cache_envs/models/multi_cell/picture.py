"""A map of the cells, beside what each cache holds."""

import math
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.colours import BLACK, VERMILION
from cache_envs.geometry import grid
from cache_envs.model import FigureBase
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import is_macro, station_offsets, user_offsets


def draw_state(
    figure: FigureBase,
    config: MultiCellConfig,
    key: int,
    placement: BoolArray,
    demand: FloatArray,
    delays_ms: FloatArray,
) -> None:
    """Cells never overlap, so the map sets them side by side."""
    area, shelves = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    radius, macro = config.macro_radius_m, is_macro(config)
    centres = grid(config.num_cells, 2.15 * radius * math.ceil(math.sqrt(config.num_cells)))
    stations = centres[config.cache_cells] + station_offsets(config)
    users = centres[config.user_cells] + user_offsets(config, key)
    waits = [
        law @ np.where(placement, delays[:, None], config.miss_ms).min(0, initial=config.miss_ms)
        for law, delays in zip(demand, delays_ms, strict=True)
    ]
    scale = min(1, 2 / math.sqrt(config.num_cells))
    turn = np.linspace(0, 2 * np.pi, 90)
    for x, y in centres:
        area.plot(x + radius * np.cos(turn), y + radius * np.sin(turn), color="0.7", lw=scale)
    dots = area.scatter(
        users[:, 0],
        users[:, 1],
        c=waits,
        s=12 * scale,
        lw=0,
        vmin=0,
        vmax=config.miss_ms,
        label="user",
    )
    figure.colorbar(dots, ax=area, label="User's mean delay (ms)", shrink=0.8)
    caches, contents = np.nonzero(placement[:, np.argsort(-demand.sum(axis=0), kind="stable")])
    for kind, colour, marker, label in (
        (macro, VERMILION, "s", "macro"),
        (~macro, BLACK, "^", "small"),
    ):
        style: dict[str, Any] = {"marker": marker, "color": colour, "ls": "", "mew": 0}
        area.plot(*stations[kind].T, ms=6 * scale, label=label, **style)
        shelves.plot(contents[kind[caches]] + 1, caches[kind[caches]], ms=4 * scale**0.6, **style)
    for first in np.flatnonzero(macro)[1:] if config.num_cells <= 12 else []:
        shelves.axhline(first - 0.5, color="0.7", linewidth=1)
    area.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title="Cells")
    figure.legend(loc="outside lower left", ncols=3, markerscale=1 / scale**0.8)
    shelves.set(xscale="log", xlim=(0.8, 1.2 * config.num_contents), ylim=(len(macro), -1))
    shelves.xaxis.set_major_formatter("{x:g}")
    shelves.set(xlabel="Content, by popularity rank", ylabel="Cache, cell by cell", title="Held")

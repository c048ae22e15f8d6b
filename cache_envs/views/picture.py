"""A model's drawing above its costs, as pixels. matplotlib is loaded by the first picture."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cache_envs.arrays import FloatArray
from cache_envs.colours import BLACK, BLUE, PURPLE, VERMILION
from cache_envs.errors import unknown
from cache_envs.model import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

Pixels = NDArray[np.uint8]

RENDER_METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 8}
DPI = 100
TITLE_INCHES, COST_INCHES = 0.4, 1.6
TERMS = (("delay", PURPLE, "-"), ("backhaul", VERMILION, "--"), ("cache", BLUE, ":"))
STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 10.5,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.w_pad": 0.12,
    "legend.frameon": False,
    "image.interpolation": "nearest",
}


class Scene(NamedTuple):
    """One copy of a model, part of the way through an episode."""

    title: str
    model: Model[Any]
    env: int
    step: int
    history: FloatArray
    """(steps, 6) the `COMMON_METRICS` and the sum of any `extra_costs`, up to `step`."""
    last_step: int
    """Where the axis of time ends."""
    cost_range: FloatArray | None = None
    """Costs that the axis must span, besides those so far."""


def check_render_mode(mode: str | None) -> None:
    if mode is not None and mode not in RENDER_METADATA["render_modes"]:
        raise unknown("render mode", mode, RENDER_METADATA["render_modes"])


def cost_curves(history: FloatArray) -> FloatArray:
    """(steps, 4) the three usual cost terms, then the whole cost."""
    return np.column_stack([history[:, :3], history[:, :3].sum(axis=1) + history[:, -1]])


def _draw_costs(figure: "FigureBase", scene: Scene) -> None:
    width = scene.model.picture_inches[0]
    axes = figure.add_axes((0.85 / width, 0.31, 1 - 1.1 / width, 0.52))
    curves, before = cost_curves(scene.history), scene.step - len(scene.history)
    steps = np.arange(before, scene.step) + 1
    for curve, (name, colour, dash) in zip(curves.T, (*TERMS, ("total", BLACK, "-")), strict=True):
        axes.plot(steps, curve, dash, color=colour, label=name, marker="o", ms=3, markevery=[-1])
    spanned = np.append(curves, scene.cost_range if scene.cost_range is not None else [])
    low, high = spanned.min(initial=0), spanned.max(initial=0)
    axes.set_ylim(1.05 * low, 1.08 * high if high > 0 or low < 0 else 1)
    axes.set(xlim=(before, scene.last_step), xlabel="Time (steps)", ylabel="Cost\nper step")
    axes.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])
    axes.locator_params(axis="y", nbins=3)
    axes.yaxis.set_label_coords(-0.45 / (width - 1.1), 0.5)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1.02), ncols=4, borderaxespad=0, borderpad=0.1
    )


def _summary(scene: Scene) -> str:
    if not len(scene.history):
        return "before the first step"
    mean = scene.history.mean(axis=0)
    hits = f", hits {1 - mean[4] / mean[3]:.0%}" if mean[3] > 0 else ""
    return f"mean cost {cost_curves(scene.history)[:, -1].mean():.3g}{hits}"


def compose(scene: Scene) -> "Figure":
    """The title, the model's own drawing and the costs, from top to bottom."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from cache_envs.views.fonts import fallback_fonts

    width, height = scene.model.picture_inches
    heights = (TITLE_INCHES, height, COST_INCHES)
    figure = Figure((width, sum(heights)), DPI, layout="constrained")
    FigureCanvasAgg(figure)
    top, middle, bottom = figure.subfigures(3, 1, height_ratios=heights, squeeze=False)[:, 0]
    summary = top.text(1 - 0.25 / width, 0.4, _summary(scene), ha="right", va="center", size=12)
    name = " ".join(scene.title.split())
    title = top.text(0.15 / width, 0.4, name, va="center", size=14, weight="bold")
    room = summary.get_window_extent().x0 - 0.2 * DPI
    with fallback_fonts(title):
        while title.get_window_extent().x1 > room and len(name) > 1:
            name = name[1 + len(name) // 10 :]
            title.set_text(f"…{name}")
    scene.model.draw(middle, scene.env)
    _draw_costs(bottom, scene)
    return figure


def share_limits(figures: Sequence["Figure"]) -> None:
    """Widen each axis to span its counterparts in the other figures."""
    for group in zip(*(figure.axes for figure in figures), strict=False):
        for name in ("xlim", "ylim"):
            limits = np.array([getattr(axes, f"get_{name}")() for axes in group])
            ends = sorted([limits.min(), limits.max()], reverse=bool(limits[0, 0] > limits[0, 1]))
            if (limits != ends).any():
                for axes in group:
                    axes.set(**{name: ends})


def picture(*scenes: Scene) -> Pixels:
    """(height, width, 3) the scenes from left to right, on the same scales."""
    from matplotlib import style

    from cache_envs.views.fonts import fallback_fonts

    with style.context(["default", STYLE]):
        figures = [compose(scene) for scene in scenes]
        share_limits(figures)
        canvases: list[Any] = [figure.canvas for figure in figures]
        for canvas in canvases:
            with fallback_fonts(canvas.figure):
                canvas.draw()
    return np.hstack([np.asarray(canvas.buffer_rgba())[..., :3] for canvas in canvases])

"""Turns a model's drawing into pixels. matplotlib is loaded by the first picture."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cache_envs.errors import unknown
from cache_envs.model import Model

RENDER_METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 8}


def check_render_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in RENDER_METADATA["render_modes"]:
        raise unknown("render mode", mode, RENDER_METADATA["render_modes"])
    return mode


def picture(model: Model[Any], env: int) -> NDArray[np.uint8]:
    """(height, width, 3) pixels of one copy."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    model.draw(figure, env)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()

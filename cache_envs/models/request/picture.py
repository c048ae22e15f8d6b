"""A picture of the choice at a miss."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.colours import BLUE, PALE, VERMILION
from cache_envs.model import FigureBase

SHOWN_MEMORY = 3


def draw_choice(
    figure: FigureBase, seen: dict[str, FloatArray], fullness: FloatArray, home: int | None
) -> None:
    """The new content's recent requests beside the candidates', and how full each cache is."""
    choice, caches = figure.subplots(1, 2, width_ratios=(3, 1), squeeze=False)[0]
    counts = np.exp(seen["counts"][:, SHOWN_MEMORY]) * seen["present"]
    choice.bar(0, counts[0], color=VERMILION, label="missed")
    choice.bar(np.arange(1, len(counts)), counts[1:], color=BLUE, label="held")
    choice.set(xlabel="Action (held longest unrequested first)", ylabel="Recent requests")
    choice.set_ylim(0, 1.25 * max(counts.max(), 1))
    choice.locator_params(axis="x", integer=True)
    choice.legend(loc="upper left", ncols=2)
    cells = np.arange(len(fullness))
    caches.bar(cells, 100 * fullness, color=[BLUE if cell == home else PALE for cell in cells])
    caches.set(xlabel="Cell", ylabel="Capacity in use (%)", ylim=(0, 105))
    caches.set_xticks(cells[:: 1 + len(cells) // 6])

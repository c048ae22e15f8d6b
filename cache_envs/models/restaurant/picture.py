"""A picture of the cells as tables: their size, their crowd, and their free seats."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.colours import BLUE, GREEN, PALE, VERMILION
from cache_envs.model import FigureBase


def draw_cells(
    figure: FigureBase, bandwidth: FloatArray, load: FloatArray, held: IntArray, capacity: int
) -> None:
    """Draw each cell's (cells,) bandwidth beside its load, and the files that it holds."""
    cells = np.arange(len(bandwidth))
    shares, seats = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    spectrum = bandwidth / bandwidth.sum()
    shares.bar(cells - 0.2, spectrum, 0.4, color=BLUE, label="of the spectrum")
    shares.bar(cells + 0.2, load, 0.4, color=VERMILION, label="of requests, for its own files")
    shares.set(ylabel="Share", ylim=(0, 1.3 * max(spectrum.max(), load.max())))
    seats.bar(cells, held, color=GREEN, label="held")
    seats.bar(cells, capacity - held, bottom=held, color=PALE, label="free")
    seats.set(ylabel="Files", ylim=(0, 1.3 * capacity))
    for axes in (shares, seats):
        axes.set(xlabel="Cell", xticks=cells[:: 1 + len(cells) // 12])
        axes.legend(loc="upper left", frameon=False)

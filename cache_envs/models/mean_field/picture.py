"""Each cell's free storage against popularity, beside what the cells hold."""

from cache_envs.arrays import FloatArray
from cache_envs.model import FigureBase


def draw_storage(
    figure: FigureBase, popularity: FloatArray, free: FloatArray, means: FloatArray
) -> None:
    """Draw (cells, contents) popularity and free share of storage, and (contents,) mean ones."""
    cloud, table = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    cloud.scatter(popularity, free, c=1 - free, s=10, vmin=0, vmax=1)
    cloud.set(xlim=(0, 1.02), ylim=(-0.02, 1.02), title="Each cell and content")
    cloud.set(xlabel="Popularity x (chance of a request)", ylabel="Free storage Q (share of C)")
    used = 1 - free[:, (-means).argsort(kind="stable")]
    extent = (0.5, len(means) + 0.5, len(free) - 0.5, -0.5)
    image = table.imshow(used, aspect="auto", vmin=0, vmax=1, extent=extent)
    table.set(xlabel="Content, by popularity rank", ylabel="Cell", title="What cells hold")
    table.locator_params(integer=True, min_n_ticks=1)
    figure.colorbar(image, ax=table, label="Share of storage in use")

"""A picture of what the devices hold, and of where requests are served."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.colours import BLUE, SKY, VERMILION
from cache_envs.model import FigureBase
from cache_envs.models.d2d.game import Game
from cache_envs.models.d2d.theory import encounter_probability


def draw_devices(figure: FigureBase, game: Game, placement: FloatArray, slot: int) -> None:
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    users, contents = placement.shape
    rows = placement[np.argsort(game.cache_costs, kind="stable")]
    extent = (0.5, contents + 0.5, 0.5, users + 0.5)
    image = left.imshow(
        rows, vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
    )
    figure.colorbar(image, label="Caching probability")
    left.set(title="What devices hold", ylabel="Device, by rising cache cost")

    share = placement.mean(axis=0)
    nearby = share + (1 - share) * encounter_probability(share, game.config.neighbours)
    edges = np.arange(contents + 1) + 0.5
    for top, label, colour in (
        (np.ones(contents), "Base station", VERMILION),
        (nearby, "A neighbour", SKY),
        (share, "Own cache", BLUE),
    ):
        right.stairs(top * game.popularity, edges, fill=True, label=label, color=colour)
    right.set(title="Where requests are served, on average", ylabel="Share of all requests")
    right.legend(frameon=False)
    for axes in (left, right):
        axes.set(xlabel="Content, most popular first", xlim=extent[:2])
        axes.locator_params(axis="x", integer=True)
    figure.suptitle(f"Slot {slot}: {users:,} devices, each meeting {game.config.neighbours:g}")

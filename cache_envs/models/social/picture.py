"""A map of how well each cell serves its users, beside the videos that it holds."""

import numpy as np

from cache_envs.arrays import BoolArray
from cache_envs.colours import GREY
from cache_envs.model import FigureBase
from cache_envs.models.social.market import Market


def draw_market_state(figure: FigureBase, market: Market, held: BoolArray) -> None:
    plan, table = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    served, used = (market.popularity * held).sum(axis=1), market.residents > 0
    x, y = market.sites.T
    areas = 30 * market.residents[used] / market.residents[used].mean()
    plan.scatter(x[~used], y[~used], s=10, marker="x", color=GREY)
    dots = plan.scatter(x[used], y[used], s=areas, c=served[used], vmin=0, vmax=1)
    figure.colorbar(dots, ax=plan, label="Share of requests served from the cache")
    plan.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04), title="Cells (area: users; ×: none)")
    plan.set(xlabel="x (share of the side)", ylabel="y (share of the side)")
    order = np.argsort(-(market.residents @ market.popularity), kind="stable")
    extent = (0.5, len(order) + 0.5, len(held) - 0.5, -0.5)
    table.imshow(held[:, order], aspect="auto", cmap="Blues", vmin=0, vmax=1, extent=extent)
    table.set(xlabel="Video, by popularity rank", ylabel="Cell", title="Videos held (blue)")
    table.locator_params(integer=True)

"""What each cell could save by deviating alone, by HiGHS. It shares no code with the solver."""

import numpy as np

from baselines.games.nash.game import Game
from baselines.games.nash.optimum import cheapest
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError

ACCEPTED_SHARE = 1e-6


def own_costs(game: Game, placement: FloatArray) -> FloatArray:
    """(cells,) each cell's expected cost of a slot under a (cells, contents) placement."""
    offered = placement[game.sources] * (game.sources >= 0)[..., None]
    pieces = np.diff(np.minimum(offered.cumsum(axis=1), 1), axis=1, prepend=0)
    prices = (pieces * game.link_prices[..., None]).sum(axis=1)
    prices += (1 - pieces.sum(axis=1)) * game.miss_prices[:, None]
    serving = game.share * ((game.demand[game.homes] * prices) @ game.sizes)
    keeping = game.storage * placement + game.fetching * np.maximum(placement - game.at_hand, 0)
    return np.asarray(np.bincount(game.homes, serving, len(placement)) + keeping @ game.sizes)


def gains(game: Game, placement: FloatArray) -> FloatArray:
    """(cells,) the share of its own cost that each cell saves by its best deviation."""
    if (placement @ game.sizes > game.capacities * (1 + 1e-5)).any():
        raise InputError("a cell holds more than fits; drop some of its contents")
    costs, shares = own_costs(game, placement), np.zeros(len(placement))
    for cell in np.flatnonzero(costs[: len(costs) - game.fixed] > 0).tolist():
        near, held = _seen_from(game, placement, cell)
        least = own_costs(near, cheapest(near, np.array([0]), held))[0]
        shares[cell] = max(1 - least / costs[cell], 0.0)
    return shares


def _seen_from(game: Game, placement: FloatArray, cell: int) -> tuple[Game, FloatArray]:
    """The game of one cell, now cell 0, with its own users and the cells in their reach."""
    users = game.homes == cell
    sources = game.sources[users]
    cells = np.append(cell, np.setdiff1d(sources, [cell, -1]))
    near = game._replace(
        homes=np.zeros(users.sum(), np.int64),
        sources=np.where(sources >= 0, (sources[..., None] == cells).argmax(axis=-1), -1),
        **{name: getattr(game, name)[users] for name in ("share", "link_prices", "miss_prices")},
        **{name: getattr(game, name)[cells] for name in ("demand", "capacities", "at_hand")},
    )
    return near, placement[cells]

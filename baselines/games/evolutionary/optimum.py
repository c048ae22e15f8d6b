"""The placement with the lowest mean cost over all devices."""

import numpy as np

from baselines.games.evolutionary.response import best_responses
from baselines.games.evolutionary.solver import Evolution, evolve
from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import Game

DAMPING = 0.5


def net_d2d_cost(config: D2DConfig) -> float:
    """What one shared content costs its receiver and its sender together."""
    return config.d2d_cost + config.privacy_cost - config.sharing_reward


def is_convex(config: D2DConfig) -> bool:
    """Whether the mean cost is convex, so that `social_optimum` finds its global minimum."""
    return net_d2d_cost(config) <= config.cellular_cost


def social_optimum(game: Game) -> Evolution:
    """Minimise the mean cost within the storage limits. The energy limit is left out.

    With w the `net_d2d_cost`, a unit of demand costs η·ω_L + (1 - η)·(w + (ω_B - w)·exp(-ψη)).
    Devices that value a content at minus the slope of that come to rest where the whole problem's
    Karush-Kuhn-Tucker conditions hold.
    """
    config, shape = game.config, (len(game.capacities), len(game.sizes))
    shared, prices, drain = net_d2d_cost(config), np.zeros((shape[0], 2)), np.zeros(shape[1])

    def respond(placement: FloatArray) -> FloatArray:
        share = placement.mean(axis=0)
        rescued = np.exp(-config.neighbours * share) * (1 + config.neighbours * (1 - share))
        saving = shared - config.local_cost + (config.cellular_cost - shared) * rescued
        worth, devices = game.popularity * saving, (game.cache_costs, game.capacities)
        return best_responses(worth[None], game.sizes, *devices, drain, np.inf, prices)

    return evolve(respond, np.zeros(shape), DAMPING, config.tolerance, config.max_iterations)

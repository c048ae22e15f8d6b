"""Brings what devices ask for within their storage and energy limits, (8b) and (8c)."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.game import Game
from cache_envs.models.d2d.theory import requests_served

ENERGY_SLACK = 1 + 1e-4


def energy_spent(game: Game, placement: FloatArray) -> FloatArray:
    """(users,) e·T^out in a mean slot."""
    served = requests_served(placement.mean(axis=0), game.popularity, game.config.neighbours)
    return placement @ (game.config.sending_energy * served * game.sizes)


def within_limits(game: Game, asked: FloatArray) -> FloatArray:
    """(users, contents) probabilities, with each row that breaks a limit scaled down to it."""
    config, rooms = game.config, game.capacities
    placement = asked * (rooms / np.maximum(asked @ game.sizes, rooms))[:, None]
    limit = config.energy_limit
    if config.sending_energy * config.neighbours * game.sizes.max() > limit:
        # When some devices hold less, the others are asked more often, so one pass is not enough.
        while (spent := energy_spent(game, placement)).max() > limit * ENERGY_SLACK:
            placement *= (limit / np.maximum(spent, limit))[:, None]
    return placement

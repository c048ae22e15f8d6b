"""The two schemes that Li et al. compare with. Each gives (users, contents) probabilities."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.game import Game


def most_popular(game: Game) -> FloatArray:
    """MPC: every device fills its room with the most popular contents, the last perhaps in part."""
    order = np.argsort(-game.popularity, kind="stable")
    ahead = np.empty(len(order))
    ahead[order] = np.cumsum(game.sizes[order]) - game.sizes[order]
    placement: FloatArray = np.clip((game.capacities[:, None] - ahead) / game.sizes, 0, 1)
    return placement


def random_uniform(game: Game) -> FloatArray:
    """RUC: every device fills its room, and is as likely to hold one content as another."""
    chance = np.minimum(game.capacities / game.sizes.sum(), 1)
    return np.repeat(chance[:, None], len(game.sizes), axis=1)

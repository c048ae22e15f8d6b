"""One cell's best response in `SocialCaching-v0` and `-v1`."""

import numpy as np

from baselines.games.responder import Responder
from cache_envs.arrays import FloatArray
from cache_envs.models.social.config import SocialConfig
from cache_envs.models.social.market import best_of_rows
from cache_envs.settings import Settings


class SelfishCell(Responder[SocialConfig, Settings]):
    """Asks for the most popular of the videos that their providers would grant it."""

    equilibrium = "matching"

    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        config, seen = self.config, self.layout.views(observation)
        rates, earlier = seen["delivery_rate"], np.arange(config.num_cells)[:, None] < player
        ahead = (rates > rates[player]) | ((rates == rates[player]) & earlier)
        rivals = (best_of_rows(actions.clip(-1, 1), config.room) & ahead).sum(axis=0)
        worth = seen["popularity"][player] * (rivals < config.copies)
        return np.ravel(2.0 * best_of_rows(worth[None], config.room) - 1)

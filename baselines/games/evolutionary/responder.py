"""One device's best response in `D2DCaching-v0`."""

import numpy as np

from baselines.games.evolutionary.policies import INSTANCE
from baselines.games.evolutionary.solver import selfish_response
from baselines.games.responder import Responder
from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import Game
from cache_envs.models.d2d.limits import within_limits
from cache_envs.settings import Settings


class SelfishDevice(Responder[D2DConfig, Settings]):
    """The exact best response to the share of devices that hold each content."""

    equilibrium = "evolutionary"

    @staticmethod
    def measured_under(config: D2DConfig) -> D2DConfig:
        """One device's luck with its requests would drown its gain, so costs are expectations."""
        return config.replace(sampled=False)

    def _game(self, observation: FloatArray) -> Game:
        seen = self.layout.read(observation)
        return Game(self.config, *(seen[name] for name in INSTANCE))

    def carried_out(self, observation: FloatArray, actions: FloatArray) -> FloatArray:
        return within_limits(self._game(observation), super().carried_out(observation, actions))

    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        game, placement = self._game(observation), self.carried_out(observation, actions)
        own = (part[player : player + 1] for part in (game.cache_costs, game.capacities))
        alone = Game(self.config, game.popularity, game.sizes, *own)
        return np.ravel(2 * selfish_response(alone)(placement) - 1)

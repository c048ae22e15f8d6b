"""One station's best response in `MultiCellCaching-v0`."""

import numpy as np

from baselines.games.responder import Responder
from cache_envs.arrays import FloatArray
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import Network
from cache_envs.models.multi_cell.service import place, serve
from cache_envs.settings import Settings


class BestStation(Responder[MultiCellConfig, Settings]):
    """Every station bears the whole network's cost, and holds the copies that lower it most."""

    equilibrium = "stackelberg"

    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        config, seen = self.config, self.layout.views(observation)
        network = Network(config, seen["popularity"], seen["coverage"] > 0)
        placement, worth = place(np.minimum(actions, 1), config.capacities), np.empty(actions.shape)
        served = network.demand(), network.delays_ms(), config.miss_ms, config.load_weight
        serve(placement, *served, worth)
        return np.asarray(2.0 * place(worth, config.capacities)[player] - 1)

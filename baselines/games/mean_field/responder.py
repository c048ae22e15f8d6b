"""One cell's response in `MeanFieldCaching-v0`."""

import numpy as np

from baselines.games.responder import Responder
from cache_envs.arrays import FloatArray
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate
from cache_envs.settings import Settings


class SelfishCell(Responder[MeanFieldConfig, Settings]):
    """Proposition 1 against the others' downloads, slowed so that storage lasts the period.

    While storage is within its limits, the cost is linear in it and this is the best response.
    """

    equilibrium = "mean-field"

    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        config, seen = self.config, self.layout.read(observation)
        downloads = self.carried_out(observation, actions) * config.most_download
        others = (downloads.sum(axis=0) - downloads[player]) / max(config.num_cells - 1, 1)
        left, size = 1 - seen["time"], config.content_size
        held_for = left - 1 / config.horizon
        value = config.unused_price - config.storage_price * held_for / config.storage
        worth = np.maximum(mean_rate(config) * seen["popularity"][player] * value, 1e-12)
        best = (config.backhaul - (1 + config.coupling * others) / worth) / size
        lasting = (seen["free"][player] / left + config.discard_rate) / size
        return np.asarray(2 * np.clip(np.minimum(best, lasting) / config.most_download, 0, 1) - 1)

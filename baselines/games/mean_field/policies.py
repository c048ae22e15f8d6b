"""Policies for `MeanFieldCaching-v0`."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from scipy.ndimage import map_coordinates

from baselines.games.mean_field.game import discretise, popularity_chain
from baselines.games.mean_field.optimum import social_optimum
from baselines.games.mean_field.rivals import popularity_download, random_download
from baselines.games.mean_field.solver import find_flow
from baselines.policy import Policy, as_action, observation_rng
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate
from cache_envs.settings import Settings


@lru_cache(maxsize=256)
def download_table(config: MeanFieldConfig, mean: float, social: bool) -> FloatArray:
    """(steps, X, Q) p* for a content of this mean popularity, or an error if it is not found."""
    method = social_optimum if social else find_flow
    flow = method(discretise(config, mean), config.tolerance, config.max_iterations)
    if not flow.converged:
        raise InputError(
            f"the mean-field solver did not converge at popularity {mean:g} in "
            f"{config.max_iterations} iterations; raise max_iterations or tolerance"
        )
    return flow.download().astype(np.float32)


class Downloading(Policy[MeanFieldConfig, Settings]):
    """A policy that thinks in downloads p rather than in actions."""

    @abstractmethod
    def downloads(self, observations: FloatArray) -> FloatArray:
        """(envs, cells, contents) p."""

    def act(self, observations: FloatArray) -> FloatArray:
        return as_action(np.clip(self.downloads(observations) / self.config.most_download, 0, 1))


class MeanFieldEquilibrium(Downloading):
    """Each cell plays the mean-field equilibrium from its own popularity and storage."""

    social = False

    def __init__(self, config: MeanFieldConfig, layout: Layout, knobs: Settings) -> None:
        super().__init__(config, layout, knobs)
        self.offsets, _ = popularity_chain(config)

    def downloads(self, observations: FloatArray) -> FloatArray:
        config, seen = self.config, self.layout.read(observations)
        means = seen["mean_popularity"].round(6)
        steps = np.minimum(np.rint(seen["time"] * config.horizon), config.horizon - 1)
        rows = np.interp(
            seen["popularity"] - means[:, None], self.offsets, range(len(self.offsets))
        )
        columns = seen["free"] * ((config.storage_points - 1) / config.storage)
        places = np.stack(np.broadcast_arrays(steps[:, None, None], rows, columns))
        downloads = np.empty_like(rows)
        for mean in np.unique(means):
            envs, contents = np.nonzero(means == mean)
            table = download_table(config, float(mean), self.social)
            here = places.swapaxes(2, 3)[:, envs, contents]
            downloads[envs, :, contents] = map_coordinates(table, here, order=1, mode="nearest")
        return downloads


class SocialOptimum(MeanFieldEquilibrium):
    """Each cell also counts the overlap that it causes the others, which lowers the mean cost."""

    social = True


class PopularityCaching(Downloading):
    """Downloads more of what is popular now, and ignores overlap."""

    def downloads(self, observations: FloatArray) -> FloatArray:
        config, seen = self.config, self.layout.read(observations)["popularity"]
        return popularity_download(seen, mean_rate(config), config.backhaul, config.content_size)


class RandomCaching(Downloading):
    """Downloads a uniformly random amount at every step."""

    def downloads(self, observations: FloatArray) -> FloatArray:
        shape, most = self.layout.parts["free"].shape, self.config.most_download
        return np.array([random_download(shape, most, observation_rng(o)) for o in observations])


class NoDownload(Downloading):
    """Never downloads."""

    def downloads(self, observations: FloatArray) -> FloatArray:
        return np.zeros((len(observations), *self.layout.parts["free"].shape))

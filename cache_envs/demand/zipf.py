"""Zipf and Zipf-Mandelbrot popularity."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import uniforms
from cache_envs.demand.process import DemandProcess


def zipf(num_contents: int, exponent: float, plateau: float = 0.0) -> FloatArray:
    """(contents,) probabilities in proportion to (rank + plateau)^-exponent, highest first."""
    ranks = np.arange(1, num_contents + 1)
    weights: FloatArray = ((ranks + plateau) / (1 + plateau)) ** -float(exponent)
    weights /= weights.sum()
    return weights


class ZipfDemand(DemandProcess):
    """A Zipf law over a ranking that is drawn for each episode and then stays."""

    def start(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        config = self.config
        ranks = uniforms(keys, config.num_cells + 1, config.num_contents).argsort(axis=-1)
        return zipf(config.num_contents, config.zipf, config.zipf_plateau)[ranks]

"""The shared estimate of demand where cells observe only their hits. It makes planners explore."""

import numpy as np

from baselines.small_cell.estimate import CountKnobs, Seen
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import units

DEVIATIONS = 0.75
"""Standard deviations above its mean at which a content's rate is still likely."""


@compiled
def _by_home(links: IntArray, hits: FloatArray, exposure: FloatArray) -> tuple[FloatArray, ...]:
    """(envs, cells, contents) hits by the users' homes, and how many users could have had one.

    A cache's hits are shared evenly among the users whom it can serve.
    """
    own, covered = np.zeros_like(hits), np.zeros_like(hits)
    for env in range(len(links)):
        audience, always = np.zeros(hits.shape[1]), exposure[env].max()
        for cache in links[env].flat:
            audience[cache] += cache >= 0
        for reached in links[env]:
            for j in range(hits.shape[2] if reached[0] >= 0 else 0):
                held = 0.0
                for cache in reached:
                    if cache >= 0:
                        own[env, reached[0], j] += hits[env, cache, j] / audience[cache]
                        held += exposure[env, cache, j]
                covered[env, reached[0], j] += min(held, always)
    return own, covered


def _evidence(seen: Seen, links: IntArray, config: SmallCellConfig) -> tuple[FloatArray, ...]:
    """(envs, cells, contents) hits and the chances of one, and a user's mean rate for a content."""
    averages = _by_home(links, seen["slow"], seen["exposure"])
    usual = units(config).requests * config.num_cells / config.mean_users / config.num_contents
    return *(config.slow_slots * each for each in averages), np.asarray(usual)


def _at_home(
    hits: FloatArray, chances: FloatArray, usual: FloatArray, pooled: FloatArray, pooling: float
) -> FloatArray:
    """A user's rate in each cell, with the network's `pooled` one as a prior."""
    own = (hits + pooled / usual) / (chances + 1 / usual)
    return np.asarray(own + pooling * (pooled - own))


def hopeful_demand(
    seen: Seen, links: IntArray, residents: IntArray, config: SmallCellConfig, knobs: CountKnobs
) -> FloatArray:
    """(envs, cells, contents) requests per slot: hits over the chances of one, plus UCB's bonus.

    Args:
        residents: (envs, cells, 1) the users whose home each cell is.
    """
    hits, chances, usual = _evidence(seen, links, config)
    all_chances = chances.sum(axis=1, keepdims=True) + 1
    pooled = hits.sum(axis=1, keepdims=True) / all_chances
    rate = _at_home(hits, chances, usual, pooled, knobs.pooling)
    return np.asarray(residents * (rate + knobs.optimism * np.sqrt(usual / all_chances)))


def likely_demand(
    seen: Seen, links: IntArray, residents: IntArray, config: SmallCellConfig, knobs: CountKnobs
) -> FloatArray:
    """As `hopeful_demand`, but with no more hope than a gamma prior of the mean load allows.

    UCB's bonus may promise many times the requests that there are, and exploring has a price.
    """
    hits, chances, usual = _evidence(seen, links, config)
    shape = hits.sum(axis=1, keepdims=True) + 1
    scale = 1 / (chances.sum(axis=1, keepdims=True) + 1 / usual)
    rate = _at_home(hits, chances, usual, shape * scale, knobs.pooling)
    return np.asarray(residents * (rate + DEVIATIONS * np.sqrt(shape) * scale))

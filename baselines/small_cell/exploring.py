"""The shared estimate of demand where cells observe only their hits. It makes planners explore."""

import numpy as np

from baselines.small_cell.estimate import CountKnobs, Seen
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import units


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


def hopeful_demand(
    seen: Seen, links: IntArray, residents: IntArray, config: SmallCellConfig, knobs: CountKnobs
) -> FloatArray:
    """(envs, cells, contents) requests per slot: hits over the chances of one, plus UCB's bonus.

    Args:
        residents: (envs, cells, 1) the users whose home each cell is.
    """
    averages = _by_home(links, seen["slow"], seen["exposure"])
    hits, chances = (config.slow_slots * each for each in averages)
    usual = units(config).requests * config.num_cells / config.mean_users / config.num_contents
    all_chances = chances.sum(axis=1, keepdims=True) + 1
    pooled = hits.sum(axis=1, keepdims=True) / all_chances
    own = (hits + pooled / usual) / (chances + 1 / usual)
    rate = own + knobs.pooling * (pooled - own) + knobs.optimism * np.sqrt(usual / all_chances)
    return np.asarray(residents * rate)

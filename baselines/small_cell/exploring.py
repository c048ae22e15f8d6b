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


def hopeful_demand(
    seen: Seen, links: IntArray, residents: IntArray, config: SmallCellConfig, knobs: CountKnobs
) -> tuple[FloatArray, FloatArray]:
    """(envs, cells, contents) requests per slot, twice: those to hope for, and those to trust.

    The first are hits over the chances of one, plus UCB's bonus. That bonus may promise many times
    the requests that there are, and exploring has a price. So the second have no more hope than a
    gamma prior of the mean load allows.

    Args:
        residents: (envs, cells, 1) the users whose home each cell is.
    """
    averages = _by_home(links, seen["slow"], seen["exposure"])
    hits, chances = (config.slow_slots * each for each in averages)
    all_hits, all_chances = hits.sum(axis=1, keepdims=True), chances.sum(axis=1, keepdims=True)
    usual = units(config).requests * config.num_cells / config.mean_users / config.num_contents

    def at_home(pooled: FloatArray) -> FloatArray:
        """A user's rate in each cell, with the network's `pooled` one as a prior."""
        own = (hits + pooled / usual) / (chances + 1 / usual)
        return np.asarray(own + knobs.pooling * (pooled - own))

    bonus = knobs.optimism * np.sqrt(usual / (all_chances + 1))
    hopeful = at_home(all_hits / (all_chances + 1)) + bonus
    shape, scale = all_hits + 1, 1 / (all_chances + 1 / usual)
    likely = at_home(shape * scale) + DEVIATIONS * np.sqrt(shape) * scale
    return residents * hopeful, residents * np.minimum(hopeful, likely)

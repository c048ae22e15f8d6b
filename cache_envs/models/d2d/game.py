"""One instance of the game of Li et al., as plain arrays."""

from dataclasses import dataclass

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.rng import subkeys, uniforms
from cache_envs.demand.zipf import zipf
from cache_envs.models.d2d.config import D2DConfig

SIZES, CACHE_COSTS, CAPACITIES, SLOTS = range(4)
"""What each subkey of an episode is for."""


@dataclass(frozen=True)
class Game:
    config: D2DConfig
    """Gives ψ, the unit costs and the energy limit. The arrays give the rest."""
    popularity: FloatArray
    """(contents,) q_f."""
    sizes: FloatArray
    """(contents,) s_f."""
    cache_costs: FloatArray
    """(users,) α_u."""
    capacities: FloatArray
    """(users,) c_u."""


def draw_game(config: D2DConfig, key: int) -> Game:
    """The instance of the episode with this key."""

    def between(low: float, high: float, purpose: int, count: int) -> FloatArray:
        draws: FloatArray = uniforms(subkeys(np.array([key]), purpose), count)[0]
        return low + (high - low) * draws

    users, sizes, rooms = config.num_users, config.size_spread, config.cache_size_spread
    return Game(
        config,
        popularity=zipf(config.num_contents, config.zipf, config.zipf_plateau),
        sizes=between(1 - sizes, 1 + sizes, SIZES, config.num_contents),
        cache_costs=between(*config.cache_cost_range, CACHE_COSTS, users),
        capacities=config.cache_size * between(1 - rooms, 1 + rooms, CAPACITIES, users),
    )

"""Where cells and users are, how users move, and how fast their links are."""

from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.movement import Commuting, Movement, Walking
from cache_envs.models.small_cell.network.passing import Driving, Tracked
from cache_envs.models.small_cell.network.positions import Places


def new_movement(config: SmallCellConfig, num_envs: int, places: Places | None) -> Movement:
    if config.users_change:
        return (Tracked if config.tracks else Driving)(config, num_envs, places)
    kind = Commuting if config.commuting else Walking if config.speed_mps else Movement
    return kind(config, num_envs, places)

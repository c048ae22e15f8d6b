"""Gymnasium environments for edge caching in small-cell networks. Importing registers the ids."""

from typing import TYPE_CHECKING, Any

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, env_ids, register

if TYPE_CHECKING:
    from cache_envs.views.sb3 import CachingVecEnv

__all__ = ["InputError", "env_ids", "register", "sb3_env"]

register(MAIN_ENV, "cache_envs.models.small_cell.model:SmallCellModel")
register("MeanFieldCaching-v0", "cache_envs.models.mean_field.model:MeanFieldModel")
register("SocialCaching-v0", "cache_envs.models.social.model:SocialModel")
register("MultiCellCaching-v0", "cache_envs.models.multi_cell.model:MultiCellModel")
register("RestaurantCaching-v0", "cache_envs.models.restaurant.model:RestaurantModel")
register("D2DCaching-v0", "cache_envs.models.d2d.model:D2DModel")


def sb3_env(env_id: str = MAIN_ENV, num_envs: int = 1, **settings: Any) -> "CachingVecEnv":
    """The native batch as a Stable-Baselines3 `VecEnv`."""
    from cache_envs.views.sb3 import CachingVecEnv

    return CachingVecEnv(env_id, num_envs, **settings)

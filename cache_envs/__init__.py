"""Gymnasium environments for edge caching in small-cell networks. Importing registers the ids."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, env_ids, register, ship
from cache_envs.tasks import EVERY_TASK

if TYPE_CHECKING:
    from cache_envs.views.learners import Others
    from cache_envs.views.one_player import OnePlayerEnv
    from cache_envs.views.parallel import CachingParallelEnv
    from cache_envs.views.player_batch import PlayersVecEnv
    from cache_envs.views.sb3 import CachingVecEnv

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "env_ids",
    "one_player_env",
    "parallel_env",
    "register",
    "sb3_env",
    "sb3_players_env",
]

for _env_id, _task in EVERY_TASK.items():
    ship(_env_id, "cache_envs.models.small_cell.model:SmallCellModel", _task.settings)
ship("RequestCaching-v0", "cache_envs.models.request.model:RequestModel")
ship("MeanFieldCaching-v0", "cache_envs.models.mean_field.model:MeanFieldModel")
ship("SocialCaching-v0", "cache_envs.models.social.model:SocialModel")
ship(
    "SocialCaching-v1",
    "cache_envs.models.social.model:SocialModel",
    {"video_quota": 100, "true_social_weight": 0.5},
)
ship("MultiCellCaching-v0", "cache_envs.models.multi_cell.model:MultiCellModel")
ship("RestaurantCaching-v0", "cache_envs.models.restaurant.model:RestaurantModel")
ship("D2DCaching-v0", "cache_envs.models.d2d.model:D2DModel")


def sb3_env(env_id: str = MAIN_ENV, num_envs: int = 1, **settings: Any) -> "CachingVecEnv":
    """The native batch as a Stable-Baselines3 `VecEnv`."""
    from cache_envs.views.sb3 import CachingVecEnv

    return CachingVecEnv(env_id, num_envs, **settings)


def parallel_env(env_id: str = MAIN_ENV, **settings: Any) -> "CachingParallelEnv":
    """A PettingZoo `ParallelEnv` with one agent for each player."""
    from cache_envs.views.parallel import CachingParallelEnv

    return CachingParallelEnv(env_id, **settings)


def one_player_env(
    env_id: str, others: "Others", player: int = 0, **settings: Any
) -> "OnePlayerEnv":
    """A `gymnasium.Env` for one player, while the rest follow `others`.

    Args:
        others: an object with Stable-Baselines3's `predict` on the central observation, or a
            function from the central environment to one. It acts for all players, deterministically
            and with its state kept, and the learner's action then replaces its own.
    """
    from cache_envs.views.one_player import OnePlayerEnv

    return OnePlayerEnv(env_id, others, player, **settings)


def sb3_players_env(
    env_id: str = MAIN_ENV,
    num_envs: int = 1,
    players: Iterable[int] | None = None,
    others: "Others | None" = None,
    **settings: Any,
) -> "PlayersVecEnv":
    """A Stable-Baselines3 `VecEnv` with one environment for each player of `num_envs` copies.

    Args:
        players: the players who learn, or None for all.
        others: what the rest follow, as in `one_player_env`.
    """
    from cache_envs.views.player_batch import PlayersVecEnv

    return PlayersVecEnv(env_id, num_envs, players, others, **settings)

"""The memory that each paper's solver needs, with its certificate and its optimum."""

from cache_envs.demand.social import society_bytes
from cache_envs.limits import check_memory
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.social.config import SocialConfig
from cache_envs.registry import model_type
from cache_envs.settings import Settings

GRID_CURE = "lower horizon, popularity_points, storage_points or download_levels"


def grid_bytes(config: MeanFieldConfig) -> int:
    """One content's mean-field game: its policy, its tables, and one step of the certificate."""
    points = config.popularity_points if config.popularity_noise else 1
    states, actions, steps = points * config.storage_points, config.download_levels, config.horizon
    policy, tables = 8 * states * actions * (steps + 3), 64 * states * steps
    return policy + tables + 100 * config.storage_points * actions + 64 * points**2


def solver_bytes(env_id: str, config: Settings) -> int:
    """Peak bytes of `baselines.solve`. Other solvers need about what one environment does."""
    world = model_type(env_id).memory_bytes(config, 1)
    match config:
        case MeanFieldConfig():
            return grid_bytes(config) + 48 * config.num_contents * config.horizon
        case RestaurantConfig():
            return world + 24 * config.num_contents + 40 * config.turns
        case D2DConfig():
            return 120 * config.num_users * (config.num_contents + 2)
        case SocialConfig():
            tables = 2 * config.num_contents + config.num_providers + config.num_categories
            return 3 * society_bytes(config) + 24 * config.num_cells * tables
    return world


def check_solver(env_id: str, config: Settings) -> None:
    cure = GRID_CURE if isinstance(config, MeanFieldConfig) else model_type(env_id).size_cure
    check_memory(solver_bytes(env_id, config), f"solving {env_id} at this size", cure)

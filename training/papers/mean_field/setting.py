"""The values that the paper's experiments share."""

from typing import Any

from cache_envs.models.mean_field.config import MeanFieldConfig

CELL_DENSITIES = (0.005, 0.02, 0.035, 0.05)
AREA = 400


def at_density(density: float = 0.05, **settings: Any) -> MeanFieldConfig:
    """The cells of Table I's 20 × 20 network, with contents that all start at one popularity."""
    shared = {"popularity": 0.3, "popularity_spread": 0.0}
    return MeanFieldConfig(
        cell_density=density, num_cells=round(density * AREA), **shared | settings
    )

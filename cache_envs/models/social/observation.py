"""What the operator sees, and what one cell sees."""

import math

from cache_envs.layout import Layout, Part
from cache_envs.models.social.config import SocialConfig


def _exact(shape: tuple[int, ...], typical: float, most: float) -> Part:
    """A part whose unit is a power of two, so that scaling it merges no two preferences."""
    unit = 2.0 ** round(math.log2(typical))
    return Part(shape, unit, high=most / unit)


def _parts(config: SocialConfig, *cells: int) -> dict[str, Part]:
    pairs = (*cells, config.num_contents)
    widest = 1.001 * (1 + config.link_spread) / (1 - config.link_spread)
    radio = config.mean_radio_mbit
    delivery = min(config.mean_backhaul_mbit, radio)
    return {
        "placement": Part(pairs),
        "popularity": _exact(pairs, config.num_contents**-0.5, 1.0),
        "delivery_rate": _exact(pairs, delivery, widest * delivery),
        "radio_rate": _exact(cells, radio, widest * radio),
        "residents": _exact(cells, max(config.num_users / config.num_cells, 1), config.num_users),
    }


def observation_layout(config: SocialConfig) -> Layout:
    return Layout(**_parts(config, config.num_cells))


def player_layout(config: SocialConfig) -> Layout:
    """A cell's own rows, and how much of each video's quota all cells use."""
    return Layout(**_parts(config), quota_used=Part((config.num_contents,)))

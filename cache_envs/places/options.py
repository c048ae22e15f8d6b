"""The settings that name files of positions, and say how to read them."""

from cache_envs.settings import Settings


class PlaceOptions(Settings):
    """Part of the main environment's config."""

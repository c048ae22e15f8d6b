"""The settings that say how to read a trace, where its content does not."""

from cache_envs.settings import Settings


class TraceOptions(Settings):
    """Part of the main environment's config."""

"""The one limit on size: what would need too much memory is refused before it is allocated."""

import math
import os

from cache_envs.errors import InputError

VARIABLE = "CACHE_ENVS_MEMORY_GIB"
DEFAULT_GIB = 8.0
GIB = 2**30


def limit_gib() -> float:
    """`CACHE_ENVS_MEMORY_GIB`, or else 8."""
    given = os.environ.get(VARIABLE) or DEFAULT_GIB
    try:
        limit = float(given)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise InputError(f"{VARIABLE} cannot be {given!r}; give a number of GiB above 0, like 32")
    return limit


def _in_words(size: float) -> str:
    return f"{size / GIB:,.1f} GiB" if size >= GIB else f"{size / 2**20:,.1f} MiB"


def check_memory(needed: int, subject: str, cure: str) -> None:
    """Refuse a `subject` that needs more bytes than the limit. `cure` says how to shrink it."""
    limit = limit_gib() * GIB
    if needed > limit:
        # A count of copies can be too large for a float.
        needed = min(needed, 10**100)
        raise InputError(
            f"{subject} would need about {_in_words(needed)} of memory, above the limit of "
            f"{_in_words(limit)}; {cure}, or set {VARIABLE}={-(-needed // GIB)} to allow it"
        )


def view_bytes(observation_size: int, action_size: int, num_envs: int) -> int:
    """What a view adds to a model: spaces, actions, two observations, and each copy's figures.

    A `Box` takes 10 bytes an entry for its bounds. A batch has one for a copy and one for all.
    """
    spaces = 10 * (observation_size + action_size) * (num_envs + (num_envs > 1))
    return spaces + num_envs * (8 * observation_size + 4 * action_size + 300)

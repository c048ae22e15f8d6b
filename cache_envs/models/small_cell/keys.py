"""What an episode's random key is split for."""

from cache_envs.compiled.jit import inlined
from cache_envs.compiled.rng import derive

LAYOUT, SIZES, TASTES, DRIFT, REQUESTS, FADING, MOVES, ERRORS, WINDOW = range(9)
PATTERN, TRIPS, EARLIER, ORDER, OFFERS, VERSIONS, NAMES = range(9, 16)


@inlined
def slot_key(key: int, purpose: int, slot: int) -> int:
    return derive(derive(key, purpose), slot)

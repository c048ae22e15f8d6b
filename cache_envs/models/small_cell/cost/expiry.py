"""Versions that expire. Each content gets a new one every `lifetime` slots, at times of its own."""

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive_all, subkeys
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.keys import VERSIONS, slot_key


def first_renewals(key: IntArray, contents: IntArray, lifetime: int) -> IntArray:
    """(n,) the first slot in which each content has a new version, in the episode of a (1,) key."""
    return derive_all(subkeys(key, VERSIONS).repeat(len(contents)), contents) % lifetime


@kernel
def expire(
    caches: Caches,
    contents: IntArray,
    lifetime: int,
    key: int,
    slot: int,
    env: int,
    left: FloatArray,
) -> None:
    """Drop the copies that are stale in a slot, and write the share of its life that each has left.

    Args:
        contents: (contents,) the one in each row.
    """
    for j in range(len(left)):
        age = (slot - slot_key(key, VERSIONS, contents[j]) % lifetime) % lifetime
        left[j] = (lifetime - age) / lifetime
        for cache in range(0 if age else caches.placement.shape[1]):
            caches.placement[env, cache, j] = caches.crossed[env, cache, j] = 0

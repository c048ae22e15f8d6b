"""Random numbers that are a pure function of a key and a counter.

A draw depends on (episode, purpose, slot, index) and on nothing drawn before it, so an episode is
the same under any policy, batch and thread count, and there is no generator to pickle. The mixing
function is SplitMix64's (Steele, Lea and Flood, 2014). Keys are signed 64-bit integers.
"""

import math

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import cos_sin, log
from cache_envs.compiled.jit import compiled, inlined, kernel


@inlined
def derive(key: int, index: int) -> int:
    """The `index`-th 64 random bits under a key. They serve as a new key too."""
    # Uncompiled, NumPy refuses to make a negative Python integer unsigned.
    start, steps = np.uint64(np.int64(key)), np.uint64(np.int64(index)) + np.uint64(1)
    bits = start + steps * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(key: int, index: int) -> float:
    """The `index`-th uniform draw under a key, strictly between 0 and 1."""
    return ((derive(key, index) & (2**52 - 1)) + 0.5) * 2.0**-52


@inlined
def _normal_pair(key: int, index: int) -> tuple[np.float32, np.float32]:
    radius = np.sqrt(np.float32(-2) * log(uniform(key, index)))
    cos, sin = cos_sin(uniform(key, index + 1))
    return radius * cos, radius * sin


@inlined
def normal(key: int, index: int) -> float:
    """A standard normal draw, from the uniform ones at `index` and the next."""
    return float(_normal_pair(key, index)[0])


@kernel
def fill_normal(key: int, out: FloatArray) -> None:
    """Fill a vector with standard normal draws, by the Box-Muller transform."""
    for pair in range(len(out) // 2):
        out[2 * pair], out[2 * pair + 1] = _normal_pair(key, 2 * pair)
    if len(out) % 2:
        out[-1] = _normal_pair(key, len(out) - 1)[0]


@compiled
def derive_all(keys: IntArray, indices: IntArray) -> IntArray:
    """`derive` for each pair of (n,) keys and (n,) indices."""
    out = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        out[row] = derive(keys[row], indices[row])
    return out


def subkeys(keys: IntArray, purpose: int) -> IntArray:
    """(n,) keys for one purpose, independent of those for any other."""
    return derive_all(keys, np.full(len(keys), purpose))


@compiled
def _draw(keys: IntArray, count: int, normal: bool) -> FloatArray:
    out = np.empty((len(keys), count))
    for row in range(len(keys)):
        if normal:
            fill_normal(keys[row], out[row])
        else:
            for i in range(count):
                out[row, i] = uniform(keys[row], i)
    return out


def uniforms(keys: IntArray, *shape: int) -> FloatArray:
    """(n, *shape) uniform draws, one block for each of (n,) keys."""
    return _draw(keys, math.prod(shape), False).reshape(len(keys), *shape)


def normals(keys: IntArray, *shape: int) -> FloatArray:
    """(n, *shape) standard normal draws, one block for each of (n,) keys."""
    return _draw(keys, math.prod(shape), True).reshape(len(keys), *shape)


def generator(key: int) -> np.random.Generator:
    """NumPy's generator for a key, for draws outside the hot loop."""
    return np.random.default_rng(int(key) % 2**64)

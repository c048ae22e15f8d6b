"""Random numbers for your own models and demand processes, as a function of an episode's key."""

from cache_envs.compiled.rng import (
    derive,
    derive_all,
    fill_normal,
    generator,
    normals,
    subkeys,
    uniform,
    uniforms,
)

__all__ = [
    "derive",
    "derive_all",
    "fill_normal",
    "generator",
    "normals",
    "subkeys",
    "uniform",
    "uniforms",
]

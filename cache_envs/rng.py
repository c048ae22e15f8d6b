"""Random numbers for your own models and demand processes, as a function of an episode's key."""

from cache_envs.compiled.rng import generator, normals, subkeys, uniforms

__all__ = ["generator", "normals", "subkeys", "uniforms"]

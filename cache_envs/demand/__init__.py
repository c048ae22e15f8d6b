"""Synthetic demand: processes that set the mean popularity, and their registry."""

from pkgutil import resolve_name

from cache_envs.demand.process import DemandProcess
from cache_envs.errors import unknown

__all__ = ["DemandProcess", "register"]

_PROCESSES = {
    "restaurant": "cache_envs.demand.restaurant:RestaurantDemand",
    "markov": "cache_envs.demand.markov:MarkovDemand",
    "shot-noise": "cache_envs.demand.shot_noise:ShotNoiseDemand",
    "social": "cache_envs.demand.social:SocialDemand",
    "zipf": "cache_envs.demand.zipf:ZipfDemand",
}


def register(name: str, process: str) -> None:
    """Offer a `DemandProcess` subclass, named as `module:Class`, as the setting `demand=name`."""
    _PROCESSES[name] = process


def process_type(name: str) -> type[DemandProcess]:
    if name not in _PROCESSES:
        raise unknown("demand", name, _PROCESSES)
    found: type[DemandProcess] = resolve_name(_PROCESSES[name])
    return found

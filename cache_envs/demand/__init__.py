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


def process_name(name: str) -> str:
    """A process's name as it was registered, from one in any case."""
    known = {each.casefold(): each for each in _PROCESSES} | {each: each for each in _PROCESSES}
    if not (found := known.get(name) or known.get(name.casefold())):
        raise unknown("demand", name, _PROCESSES)
    return found


def process_type(name: str) -> type[DemandProcess]:
    found: type[DemandProcess] = resolve_name(_PROCESSES[process_name(name)])
    return found

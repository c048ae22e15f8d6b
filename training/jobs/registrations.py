"""Carrying users' own models, policies, networks and demand processes to workers.

A class from an installed package travels as its name. Any other, as from a script or a notebook,
travels by value, with what it uses from the user's other modules.
"""

import pickle
import secrets
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import gymnasium

import baselines
import cache_envs
import zoo
from baselines.registry import own_entries
from cache_envs import demand, registry
from training.jobs.job import PACKAGES, digest
from zoo.networks import REGISTERED


class _Arrivals:
    """Classes that came by value, as attributes. Each is unpickled when it is first named."""

    def __init__(self) -> None:
        self.pickles: dict[str, bytes] = {}

    def __getattr__(self, name: str) -> Any:
        if name not in self.pickles:
            raise AttributeError(name)
        vars(self)[name] = found = pickle.loads(self.pickles[name])
        return found


arrivals = _Arrivals()


def _file(module: Any) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")
    return Path(name).absolute() if isinstance(name, str) and Path(name).is_file() else None


def _is_installed(file: Path) -> bool:
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return in_packages or file.is_relative_to(Path(pickle.__file__).parent)


def _is_ours(location: str) -> bool:
    return location.partition(":")[0].partition(".")[0] in PACKAGES


def _own_modules() -> dict[ModuleType, Path]:
    """The loaded modules that are neither installed nor part of cache-envs."""
    return {
        module: path
        for name, module in list(sys.modules.items())
        if not _is_ours(name) and (path := _file(module))
        if path.suffix == ".py" and not _is_installed(path)
    }


def _by_value(found: Any, modules: list[ModuleType]) -> bytes:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [m for m in modules if m.__name__ in sys.modules and m.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(found))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


@dataclass
class Registrations:
    """The registries, as they stand in the process that starts a run."""

    models: dict[str, str]
    defaults: dict[str, dict[str, Any]]
    demands: dict[str, str]
    policies: list[tuple[str, str, str, str]]
    """The arguments of `baselines.register`."""
    networks: dict[str, str] = field(default_factory=dict)
    pickles: dict[str, bytes] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    """Hashes of the code behind each of the user's classes."""

    @classmethod
    def collect(cls) -> "Registrations":
        policies = [
            (name, entry.location, entry.kind, env_id)
            for env_id in registry.env_ids()
            for name, entry in own_entries(env_id).items()
        ]
        tables = registry._MODELS, registry._DEFAULTS, demand._PROCESSES
        found = cls(dict(tables[0]), dict(tables[1]), dict(tables[2]), policies, dict(REGISTERED))
        for location in {
            *found.models.values(),
            *found.demands.values(),
            *found.networks.values(),
            *(p[1] for p in policies),
        }:
            if not _is_ours(location):
                found._carry(location)
        return found

    def _carry(self, location: str) -> None:
        try:
            found = resolve_name(location)
        except (ImportError, AttributeError, ValueError):
            return  # A broken registration matters only to a run that uses it, which says so.
        module = sys.modules.get(found.__module__)
        file = _file(module)
        if file and _is_installed(file):
            package = _file(sys.modules[found.__module__.partition(".")[0]]) or file
            files = list(package.parent.rglob("*.py")) if package.stem == "__init__" else [file]
        else:
            own = _own_modules()
            files = list(own.values())
            # What cannot be pickled is imported by its name.
            with suppress(pickle.PicklingError, TypeError):
                self.pickles[location] = _by_value(found, list(own))
        contents = [path.read_bytes() for path in files]
        if not file:  # A notebook's class has no source, and stands for itself.
            contents.append(self.pickles.get(location) or secrets.token_bytes())
        self.sources[location] = sorted({sha256(content).hexdigest() for content in contents})

    def identity(self) -> str:
        named = self.models, self.defaults, self.demands, self.networks
        return digest([*named, sorted(self.policies), self.sources])

    def install(self) -> None:
        """Make the same registrations in a worker."""
        moved = {}
        for location, content in self.pickles.items():
            name = f"class_{sha256(content).hexdigest()}"
            arrivals.pickles[name] = content
            moved[location] = f"{__name__}:arrivals.{name}"
        for env_id, location in self.models.items():
            wanted = moved.get(location, location), self.defaults[env_id]
            if (registry._MODELS.get(env_id), registry._DEFAULTS.get(env_id)) != wanted:
                gymnasium.registry.pop(env_id, None)  # The worker may have inherited it by name.
                cache_envs.register(env_id, *wanted)
        for name, location in self.demands.items():
            demand.register(name, moved.get(location, location))
        for name, location in self.networks.items():
            zoo.register(name, moved.get(location, location))
        for name, location, kind, env_id in self.policies:
            baselines.register(name, moved.get(location, location), kind, env_id)

"""Carrying users' own models, policies, networks and demand processes to workers.

A class from an installed package travels as its name. Any other, as from a script or a notebook,
travels by value, with what it uses from the user's other modules.
"""

import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import gymnasium

import baselines
import zoo
from baselines.registry import own_entries
from cache_envs import demand, registry
from training.jobs.job import PACKAGES, digest
from zoo.networks import REGISTERED

_received: dict[str, bytes] = {}
"""In a worker, the pickles of the classes that came by value."""


@cache
def __getattr__(name: str) -> Any:
    """Such a class is an attribute of this module, and is unpickled when it is first named."""
    if name not in _received:
        raise AttributeError(name)
    return pickle.loads(_received[name])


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


def _register_model(env_id: str, location: str, defaults: dict[str, Any]) -> None:
    if (registry._MODELS.get(env_id), registry._DEFAULTS.get(env_id)) != (location, defaults):
        gymnasium.registry.pop(env_id, None)  # The worker may have inherited it by name.
        registry.register(env_id, location, defaults)


class Registrations:
    """The registries, as they stand in the process that starts a run."""

    def __init__(self) -> None:
        self.calls: list[tuple[Any, ...]] = []
        """Each is a function that registers, a name, its class's location, and other arguments."""
        for env_id, location in registry._MODELS.items():
            self.calls.append((_register_model, env_id, location, registry._DEFAULTS[env_id]))
            for name, entry in own_entries(env_id).items():
                self.calls.append((baselines.register, name, entry.location, entry.kind, env_id))
        self.calls += [(demand.register, *each) for each in demand._PROCESSES.items()]
        self.calls += [(zoo.register, *each) for each in REGISTERED.items()]
        self.pickles: dict[str, bytes] = {}
        self.sources: dict[str, list[str]] = {}
        """Hashes of the code behind each of the user's classes."""
        for location in {location for _, _, location, *_ in self.calls if not _is_ours(location)}:
            self._carry(location)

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
        calls = (digest([register.__module__, *arguments]) for register, *arguments in self.calls)
        return digest([sorted(calls), self.sources])

    def install(self) -> None:
        """Make the same registrations in a worker."""
        for register, name, location, *others in self.calls:
            if content := self.pickles.get(location):
                _received[alias := f"class_{sha256(content).hexdigest()}"] = content
                location = f"{__name__}:{alias}"
            register(name, location, *others)

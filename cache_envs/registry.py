"""The environment ids, and the model behind each."""

import multiprocessing
import pickle
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import gymnasium

from cache_envs import demand
from cache_envs.data.published import is_name
from cache_envs.errors import InputError, unknown
from cache_envs.model import Model
from cache_envs.settings import Settings, read_toml

ConfigSource = Settings | Mapping[str, Any] | str | PathLike[str] | None

MAIN_ENV = "SmallCellCaching-v0"
FILE_SETTINGS = ("trace", "sites", "user_sites", "tracks", "wires", "friendships", "feature_file")
DECIDED_BY = {
    "sites": ("num_cells", "area_m", "cell_layout"),
    "tracks": ("num_users", "area_m", "cell_layout", "speed_mps", "commuting"),
    "wires": ("wire_neighbours",),
}
"""The defaults of an id that give way to what the user names."""

_MODELS: dict[str, str] = {}
_DEFAULTS: dict[str, dict[str, Any]] = {}
_OWN: set[str] = set()
"""The ids that the user registered."""


def register(env_id: str, model: str, defaults: Mapping[str, Any] | str | None = None) -> None:
    """Give a `Model` subclass, named as `module:Class`, an id with every view.

    The id also holds in the worker processes that start later, and wherever its `spec` goes.

    Args:
        defaults: settings that this id has in place of the model's own defaults, or another id
            whose settings it takes.
    """
    if isinstance(defaults, str):
        model_type(defaults)
        defaults = _DEFAULTS[defaults]
    ship(env_id, model, defaults, registered=[model, dict(defaults or {})])
    _OWN.add(env_id)


def ship(
    env_id: str, model: str, defaults: Mapping[str, Any] | None = None, **in_spec: Any
) -> None:
    """Register an id in this process. Those that come with the package need no more."""
    _MODELS[env_id], _DEFAULTS[env_id] = model, dict(defaults or {})
    # A process passes its `_config` on to those that it starts, and there is no public way.
    vars(multiprocessing.current_process())["_config"]["cache_envs"] = _Inherited()
    gymnasium.register(
        env_id,
        entry_point="cache_envs.views.single:CachingEnv",
        vector_entry_point="cache_envs.views.vector:CachingVectorEnv",
        kwargs={"env_id": env_id, **in_spec},
        # The views check order and actions and keep the time limit, so they need no wrapper.
        order_enforce=False,
        disable_env_checker=True,
    )


def registration(env_id: str) -> list[Any] | None:
    """The model and the defaults of an id that the user registered."""
    return [_MODELS[env_id], _DEFAULTS[env_id]] if env_id in _OWN & _MODELS.keys() else None


def adopt(env_id: str, registered: Sequence[Any] | None) -> None:
    """Take over another process's `registration`, unless the id is known here."""
    if registered and env_id not in _MODELS:
        register(env_id, *registered)


class _Inherited:
    """Unpickling it in a spawned process repeats the user's registrations there."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # type: ignore[import-untyped]

        demands = {k: v for k, v in demand._PROCESSES.items() if not v.startswith("cache_envs.")}
        calls: list[tuple[Any, ...]] = [(demand.register, *each) for each in demands.items()]
        calls += [(adopt, env_id, registration(env_id)) for env_id in _MODELS if env_id in _OWN]
        for location in (*_MODELS.values(), *demands.values()):
            module, _, name = location.partition(":")
            if module == "__main__":
                calls.append((_define, name, getattr(sys.modules[module], name, None)))
        pickles = []
        for call in calls:
            with suppress(Exception):  # The process may have nothing to do with that class.
                pickles.append(cloudpickle.dumps(call))
        return (_inherit, (pickles,)) if pickles else (tuple, ())


def _define(name: str, found: type | None) -> None:
    """A worker runs the top of a script again, but no notebook, so it may lack a class."""
    if found:
        vars(sys.modules["__main__"]).setdefault(name, found)


def _inherit(pickles: Sequence[bytes]) -> _Inherited:
    for each in pickles:
        with suppress(Exception):
            function, *arguments = pickle.loads(each)
            function(*arguments)
    return _Inherited()


def env_ids() -> list[str]:
    """Every registered environment id."""
    return list(_MODELS)


def model_type(env_id: str) -> type[Model[Any]]:
    """The model behind an id."""
    if env_id not in _MODELS:
        raise unknown("environment", env_id, _MODELS)
    found: type[Model[Any]] = resolve_name(_MODELS[env_id])
    return found


def lineage(env_id: str) -> list[str]:
    """An id, and then the first id of its model and of each base class. It has their policies."""
    if env_id not in _MODELS:
        return [env_id]
    first = {location: each for each, location in reversed(_MODELS.items())}
    bases = [f"{each.__module__}:{each.__qualname__}" for each in model_type(env_id).__mro__]
    found = [first[location] for location in (_MODELS[env_id], *bases) if location in first]
    return list(dict.fromkeys([env_id, *found]))


def make_config(
    env_id: str, config: ConfigSource = None, settings: Mapping[str, Any] | None = None
) -> Settings:
    """An environment's config: `settings` over a config object, a mapping or a TOML file."""
    config_type: type[Settings] = model_type(env_id).config_type
    if isinstance(config, Settings):
        config = config.given()
    elif isinstance(config, str | PathLike):
        config = _read_config(Path(config))
    elif not isinstance(config, Mapping | None):
        raise InputError(f"config cannot be {config!r}; give a TOML file or a dict of settings")
    given = config_type.overlaid(config or {}, settings or {})
    named = [key for key in DECIDED_BY if given.get(key) is not None]
    decided = {name for key in named for name in DECIDED_BY[key]}
    defaults = {name: value for name, value in _DEFAULTS[env_id].items() if name not in decided}
    return config_type(**config_type.overlaid(defaults, given))


def _read_config(path: Path) -> dict[str, Any]:
    """The settings in a file. Files that it names are relative to its own folder."""
    values = read_toml(path)
    for name in values.keys() & FILE_SETTINGS:
        if isinstance(values[name], str):
            values[name] = _beside(path, values[name])
        elif isinstance(values[name], list) and name != "wires":
            values[name] = [_beside(path, str(file)) for file in values[name]]
    return values


def _beside(config: Path, file: str) -> str:
    return file if is_name(file, config.parent) else str(config.parent / file)

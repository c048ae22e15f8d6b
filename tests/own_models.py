"""Subclasses of the main model, registered for the length of a test."""

import gymnasium as gym
import pytest

import cache_envs
from cache_envs import registry
from cache_envs.models.small_cell.model import SmallCellModel


@pytest.fixture
def own_model(monkeypatch):
    """A function from a subclass's attributes to its id."""
    for table in ("_MODELS", "_DEFAULTS"):
        monkeypatch.setattr(registry, table, dict(getattr(registry, table)))
    ids = []

    def register(base=SmallCellModel, defaults=None, **attributes):
        name = f"Own{len(ids)}"
        model = type(name, (base,), attributes | {"__module__": __name__})
        monkeypatch.setitem(globals(), name, model)
        cache_envs.register(f"{name}-v0", f"{__name__}:{name}", defaults)
        ids.append(f"{name}-v0")
        return ids[-1]

    yield register
    for each in ids:
        del gym.registry[each]

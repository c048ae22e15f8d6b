"""The base of every view of a model."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar

import numpy as np

from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.views.building import Steps
from cache_envs.views.episodes import Episodes


def _explaining_memory(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(view: "View", /, *arguments: Any, **named: Any) -> Any:
        try:
            return method(view, *arguments, **named)
        except MemoryError:
            if "episodes" not in vars(view):
                raise
            with view.episodes.need:
                raise

    return call


class View:
    """The attributes that every view of a model has. One that runs out of memory names its size."""

    episodes: Episodes
    steps: ClassVar[Steps] = "turns"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in vars(cls).keys() & {"__init__", "reset", "step", "step_async", "step_wait"}:
            setattr(cls, name, _explaining_memory(vars(cls)[name]))

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's. One that is assigned decides the episodes, until `reset` gets a seed."""
        return vars(self).get("_np_random") or super().np_random  # type: ignore[misc, no-any-return]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random: np.random.Generator | None = generator
        self._np_random_seed: int | None = -1
        self.episodes.draw_from(generator)

    @property
    def env_id(self) -> str:
        return self.episodes.env_id

    @property
    def config(self) -> Any:
        """The frozen settings, with those that a trace decides filled in."""
        return self.episodes.model.config

    @property
    def layout(self) -> Layout:
        """Named views of the observation. A player's is `observation_space.layout`."""
        return self.episodes.model.layout


class SoleView(View):
    """A view of one copy."""

    def render(self) -> Any:
        pictures = self.episodes.render()
        return pictures[0] if pictures else None

    def close(self) -> None:
        self.episodes.close()


def find_view(env: Any) -> View:
    """The view under any Gymnasium or Stable-Baselines3 wrappers and generic vector envs."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, View):
        return inner
    if getattr(inner, "envs", None):
        return find_view(inner.envs[0])
    raise InputError(
        f"{env!r} is not a cache-envs environment in this process; pass what gym.make returns"
    )

"""The base of every scripted policy."""

import zlib
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.predictor import BatchPredictor, as_batch
from cache_envs.settings import Settings

Config = TypeVar("Config", bound=Settings)
Knobs = TypeVar("Knobs", bound=Settings)


class Policy(BatchPredictor, Generic[Config, Knobs]):
    """A scripted policy. It sees the environment's config and observations, and nothing else."""

    knobs_type: ClassVar[type[Settings]] = Settings
    """The policy's own settings."""
    search: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """The values of each setting that `cache-envs tune` tries."""
    needs_misses: ClassVar[bool] = False
    """Whether it cannot run under `observe_misses=false`."""

    def __init__(self, config: Config, layout: Layout, knobs: Knobs) -> None:
        if self.needs_misses and not getattr(config, "observe_misses", True):
            raise InputError(
                f"{type(self).__name__} goes by misses, which observe_misses=false hides; use ucb, "
                "thompson, epsilon-greedy or a planner, which explore"
            )
        self.config = config
        self.layout = layout
        self.knobs = knobs

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        """The part of `search` that can make a difference under an environment's settings."""
        return dict(cls.search)

    def _predict_batch(self, observation: Any, state: Any, *_: Any) -> tuple[Any, Any]:
        return self.advance(as_batch(observation, self.layout), state)

    def advance(self, observations: FloatArray, state: Any) -> tuple[Any, Any]:
        """Actions and the next state. Only a policy with a memory needs to override this."""
        return self.act(observations), None

    @abstractmethod
    def act(self, observations: FloatArray) -> Any:
        """The actions for (envs, size) observations."""


def observation_rng(observation: FloatArray) -> np.random.Generator:
    """Chance that is a function of one observation, so a policy acts alike in any batch."""
    return np.random.default_rng(zlib.crc32(observation.tobytes()))


def as_action(fractions: ArrayLike) -> FloatArray:
    """The flat actions that ask for (envs, players, contents) fractions, or booleans."""
    actions = np.multiply(2, fractions) - 1
    return np.asarray(actions.reshape(len(actions), -1), np.float32)

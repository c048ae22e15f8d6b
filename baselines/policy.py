"""The base of every scripted policy."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.settings import Settings

Config = TypeVar("Config", bound=Settings)
Knobs = TypeVar("Knobs", bound=Settings)


def as_batch(observation: Any, layout: Layout) -> FloatArray:
    """One observation or a batch of them as (envs, size), or an error."""
    batch = np.asarray(observation, np.float32)
    if batch.ndim not in (1, 2) or batch.shape[-1] != layout.size:
        raise InputError(
            f"the observation has shape {batch.shape}, and this policy takes ({layout.size},) or "
            "a batch of those; make the policy for the environment that it will run in"
        )
    if not np.isfinite(batch).all():
        raise InputError("the observation is not finite; pass it as the environment gave it")
    return batch.reshape(-1, layout.size)


class Policy(ABC, Generic[Config, Knobs]):
    """A scripted policy. It sees the environment's config and observations, and nothing else."""

    knobs_type: ClassVar[type[Settings]] = Settings
    """The policy's own settings."""
    search: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """The values of each setting that `cache-envs tune` tries."""

    def __init__(self, config: Config, layout: Layout, knobs: Knobs) -> None:
        self.config = config
        self.layout = layout
        self.knobs = knobs

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """The action for one observation, or the actions for a batch, and the policy's state."""
        actions, state = self.advance(as_batch(observation, self.layout), state)
        return (actions if np.ndim(observation) == 2 else actions[0]), state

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

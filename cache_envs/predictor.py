"""What every policy has in common: Stable-Baselines3's `predict`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.limits import explaining_memory


class Predictor(Protocol):
    """Anything whose `predict` is called as `BatchPredictor`'s is, such as a user's model."""

    @property
    def predict(self) -> Callable[..., tuple[Any, Any]]: ...


class BatchPredictor(ABC):
    """The base of scripted policies and saved agents, which need only decide for a batch."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        """The action for one observation, or the actions for a batch, and the policy's state."""
        with explaining_memory("the policy"):
            actions, state = self._predict_batch(observation, state, episode_start, deterministic)
        return (actions if np.ndim(observation) == 2 else actions[0]), state

    @abstractmethod
    def _predict_batch(
        self, observation: Any, state: Any, episode_start: Any, deterministic: bool, /
    ) -> tuple[Any, Any]:
        """A batch of actions, also for one observation, and the next state."""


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

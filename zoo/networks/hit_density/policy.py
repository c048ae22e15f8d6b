"""The network as a Stable-Baselines3 policy."""

from typing import Any, ClassVar

import numpy as np
import torch
from pydantic import PositiveInt
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.models.request.config import RequestConfig
from cache_envs.settings import Settings
from zoo.networks.hit_density.inputs import MEMORY
from zoo.networks.hit_density.network import Weights, choose_all, new_weights
from zoo.networks.pairs.policy import OwnSettings


class HitDensitySettings(Settings):
    width: PositiveInt = 64


class _Policy(BasePolicy):
    settings: HitDensitySettings
    has_memory = True

    def __init__(self, observation_space: Any, action_space: Any, lr_schedule: Schedule) -> None:
        super().__init__(observation_space, action_space)
        if "present" not in getattr(getattr(observation_space, "layout", None), "parts", ()):
            raise InputError(
                "the hit-density network reads the observations of RequestCaching-v0; "
                "choose another network"
            )
        self.network, self.choices = new_weights(self.settings.width), int(action_space.n)
        self.weights = Weights(*(each.detach().numpy() for each in self.network.parameters()))
        """They share their memory with the tensors."""

    def read_under(self, config: RequestConfig) -> None:
        self.capacity = float(config.capacities.mean())

    def predict(  # type: ignore[override]
        self, observation: Any, state: Any = None, episode_start: Any = None, **_: Any
    ) -> tuple[IntArray, FloatArray]:
        """For a batch of observations. `state` holds what it has learned of each one's traffic."""
        seen, shape = np.array(observation, np.float32, order="C"), (len(observation), MEMORY)
        memories = np.zeros(shape, np.float32)
        if state is not None:
            if getattr(state, "shape", None) != shape:
                raise InputError(
                    "the state is not this agent's for this batch; pass its own or None"
                )
            memories[:] = state
            if episode_start is not None:
                memories[np.asarray(episode_start, np.bool_)] = 0
        return choose_all(self.weights, seen, self.capacity, memories, self.choices), memories

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        return torch.as_tensor(self.predict(observation.numpy())[0])


class HitDensityPolicy(OwnSettings, _Policy):
    """Takes the fields of `HitDensitySettings` as keyword arguments."""

    settings_type = HitDensitySettings
    defaults: ClassVar[dict[str, Any]] = {}

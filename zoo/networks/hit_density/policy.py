"""The network as a Stable-Baselines3 policy."""

from itertools import repeat, starmap
from typing import Any

import numpy as np
import torch
from pydantic import PositiveInt
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.models.request.config import RequestConfig
from cache_envs.settings import Settings
from zoo.networks.base import OwnSettings, layout_of
from zoo.networks.hit_density.inputs import CONTEXT, MEMORY, ROW_INPUTS, describe
from zoo.networks.hit_density.network import HitDensity


class HitDensitySettings(Settings):
    width: PositiveInt = 64


class HitDensityPolicy(OwnSettings, BasePolicy):
    settings_type, has_memory = HitDensitySettings, True

    def __init__(self, observation_space: Any, action_space: Any, _: Schedule, **more: Any) -> None:
        super().__init__(observation_space, action_space, **more)
        layout_of(observation_space, "the observations of RequestCaching-v0", "present")
        self.network, self.choices = HitDensity(self.settings.width), int(action_space.n)

    def read_under(self, config: RequestConfig) -> None:
        self.capacity = float(config.capacities.mean())

    @torch.inference_mode()
    def least_valued(self, rows: FloatArray, context: FloatArray, present: IntArray) -> IntArray:
        """(batch,) the row to drop, among the first so many as are `present`."""
        device = self.network.last.device
        logs = self.network(*(torch.as_tensor(each, device=device) for each in (rows, context)))
        values: FloatArray = logs.amax(dim=2).cpu().numpy()
        values[np.arange(rows.shape[1]) >= present[:, None]] = np.inf
        return np.asarray(values.argmin(axis=1))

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
        rows = np.zeros((len(seen), self.choices, ROW_INPUTS), np.float32)
        context = np.zeros((len(seen), CONTEXT), np.float32)
        each = zip(seen, repeat(self.capacity), memories, rows, context)
        present = np.array(list(starmap(describe, each)))
        admits = seen[:, 1] > 0.5  # While there is space, there are no candidates.
        return np.where(present < 2, admits, self.least_valued(rows, context, present)), memories

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        return torch.as_tensor(self.predict(observation.cpu().numpy())[0])

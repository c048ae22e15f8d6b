"""The generalist as a Stable-Baselines3 policy."""

from typing import Any, ClassVar

import numpy as np
import torch
from pydantic import PositiveInt
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.settings import Settings
from zoo.networks.generalist.encoder import Encoded, encode
from zoo.networks.generalist.inputs import Inputs, Reader
from zoo.networks.generalist.room import reused
from zoo.networks.generalist.rounds import Layers, place
from zoo.networks.generalist.turns import take_turns
from zoo.networks.generalist.weights import KNOWN, Weights, new_weights
from zoo.networks.pairs.policy import OwnSettings

PAIRS_AT_ONCE = 4000
"""More would leave the processor's cache."""


class GeneralistSettings(Settings):
    width: PositiveInt = 32
    units: PositiveInt = 8
    rounds: PositiveInt = 6


class _Policy(BasePolicy):
    settings: GeneralistSettings

    def __init__(self, observation_space: Any, action_space: Any, lr_schedule: Schedule) -> None:
        super().__init__(observation_space, action_space)
        if "link_cells" not in getattr(getattr(observation_space, "layout", None), "parts", ()):
            raise InputError(
                "the generalist network reads the central observation of a SmallCell environment; "
                "choose another network"
            )
        self.network = new_weights(**self.settings.model_dump())
        self.weights = Weights(*(each.detach().numpy() for each in self.network.parameters()))
        """They share their memory with the tensors."""

    def read_under(self, config: SmallCellConfig) -> None:
        """Give it the config, whose prices and daily cycle it reads beside each observation."""
        self.reader = Reader(config, vars(self.observation_space)["layout"])

    def decide(self, config: SmallCellConfig, inputs: Inputs, encoded: Encoded) -> FloatArray:
        """The (envs, cells, contents) placement."""
        w, reach = self.weights, inputs.reach
        if config.coded:
            return place(reach, encoded.drives, Layers(w.nodes, w.cells))
        given = encoded.demand, encoded.known, w.inner, w.outer
        return take_turns(reach, *given, inputs.stakes, inputs.limits)

    def _actions(self, observations: FloatArray) -> FloatArray:
        inputs, config = self.reader(observations, reused), self.reader.config
        # Coded contents are placed without the critic, and so without the outputs that it reads.
        w = self.weights._replace(last=self.weights.last[: KNOWN if config.coded else None])
        return as_actions(self.decide(config, inputs, encode(w, inputs, reused)), config)

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[FloatArray, None]:
        """For a batch of observations."""
        few = max(PAIRS_AT_ONCE // self.reader.layout.slices["placement"].stop, 1)
        parts = [self._actions(observation[i : i + few]) for i in range(0, len(observation), few)]
        return np.concatenate(parts), None

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        return torch.as_tensor(self.predict(observation.numpy())[0])


def as_actions(placement: FloatArray, config: SmallCellConfig) -> FloatArray:
    return 2 * placement[:, : config.num_deciding].reshape(len(placement), -1) - 1


class GeneralistPolicy(OwnSettings, _Policy):
    """Takes the fields of `GeneralistSettings` as keyword arguments."""

    settings_type = GeneralistSettings
    defaults: ClassVar[dict[str, Any]] = {}

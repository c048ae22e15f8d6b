"""The generalist's network, and its Stable-Baselines3 policy."""

from typing import Any

import torch
from pydantic import PositiveInt
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.settings import Settings
from zoo.networks.base import OwnSettings, layout_of
from zoo.networks.generalist.critic import Critic
from zoo.networks.generalist.encoder import Encoded, Encoder
from zoo.networks.generalist.inputs import Inputs, Reader
from zoo.networks.generalist.reach import Reach
from zoo.networks.generalist.rounds import Rounds
from zoo.networks.generalist.turns import take_turns

PAIRS_AT_ONCE = 16_000
"""Of cells and contents. More would leave the processor's cache."""
STORED_AS = (
    *("context", "context_bias", "shifts", "shifts_bias", "first", "second", "second_bias", "last"),
    *("inner", "outer", "nodes", "cells"),
)
"""The parameters' names, in order, in the agents and checkpoints of release 0.2.0."""


class Generalist(nn.Module):
    """An encoder of demand, and then rounds for coded contents or a critic for whole ones."""

    def __init__(self, width: int, units: int, rounds: int) -> None:
        super().__init__()
        self.encoder, self.critic = Encoder(width, units), Critic(units)
        self.rounds = Rounds(rounds)

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *rest: Any) -> None:
        for stored, (name, _) in zip(STORED_AS, self.named_parameters(), strict=False):
            if prefix + stored in state_dict:
                state_dict[prefix + name] = state_dict.pop(prefix + stored)
        super()._load_from_state_dict(state_dict, prefix, *rest)

    def forward(self, inputs: Inputs, encoded: Encoded, reach: Reach, coded: bool) -> Tensor:
        """The (cells, contents) placement, from what the encoder has made of the inputs."""
        if coded:
            fractions: Tensor = self.rounds(inputs, encoded, reach)
            return fractions
        with torch.no_grad():
            return take_turns(self.critic, inputs, encoded, reach)


class GeneralistSettings(Settings):
    width: PositiveInt = 32
    units: PositiveInt = 8
    rounds: PositiveInt = 6


class GeneralistPolicy(OwnSettings, BasePolicy):
    """Its keyword arguments are `GeneralistSettings`. A subclass may change its `network`."""

    settings_type = GeneralistSettings

    def __init__(self, observation_space: Any, action_space: Any, _: Schedule, **more: Any) -> None:
        super().__init__(observation_space, action_space, **more)
        reads = "the central observation of a SmallCell environment"
        self.layout = layout_of(observation_space, reads, "link_cells")
        self.network = Generalist(**dict(self.settings))

    def read_under(self, config: SmallCellConfig) -> None:
        """Give it the config, whose prices and daily cycle it reads beside each observation."""
        self.reader = Reader(config, self.layout)

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Any, None]:
        """For a batch of observations. It leaves out the stock policy's slow checks."""
        return self._predict(observation).cpu().numpy(), None

    @torch.inference_mode()
    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        config, network, actions = self.reader.config, self.network, []
        cells = max(PAIRS_AT_ONCE // config.num_contents, 1)
        for first in range(0, len(observation), few := max(cells // config.num_caches, 1)):
            inputs, reach = self.reader(observation[first : first + few], self.device)
            blocks = [
                network.encoder(Inputs._make(each[at : at + cells] for each in inputs))
                for at in range(0, len(inputs.held), cells)
            ]
            encoded = Encoded._make(map(torch.cat, zip(*blocks, strict=True)))
            actions.append(as_actions(network(inputs, encoded, reach, config.coded), config))
        return torch.cat(actions)


def as_actions(placement: Tensor, config: SmallCellConfig) -> Tensor:
    """From (envs × cells, contents) to (envs, actions)."""
    by_env = placement.clamp(0, 1).view(-1, config.num_caches, config.num_contents)
    return 2 * by_env[:, : config.num_deciding].flatten(1) - 1

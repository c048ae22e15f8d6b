"""Choosing among open options only. The mask is the observation's part `open`."""

from typing import Any

from gymnasium import Space
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

CLOSED_VALUE = -1e8


def open_choices(space: Space[Any], observations: Any) -> Any:
    """(n, choices) the mask in an array or tensor of observations, or None if it holds none."""
    where = vars(space)["layout"].slices.get("open")
    return None if where is None else observations[..., where] > 0.5


class MaskedQNetwork(QNetwork):
    def forward(self, obs: Any) -> Tensor:
        values, mask = super().forward(obs), open_choices(self.observation_space, obs)
        return values if mask is None else values.masked_fill(~mask, CLOSED_VALUE)


class MaskedDQNPolicy(DQNPolicy):
    """A closed choice is never the best, in acting or in the target."""

    def make_q_net(self) -> QNetwork:
        arguments = self._update_features_extractor(self.net_args, features_extractor=None)
        return MaskedQNetwork(**arguments).to(self.device)

"""Choosing among open options only. The mask is the observation's part `open`."""

from typing import Any

import numpy as np
from gymnasium import Space
from stable_baselines3 import DQN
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


class MaskedDQN(DQN):
    """DQN in which each copy explores on its own, among its open choices. On swaps it is stock."""

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[Any, Any]:
        observations: Any = self._last_obs
        if "closed" in vars(self.observation_space)["layout"].parts:  # A closed swap does no harm.
            return super()._sample_action(learning_starts, action_noise, n_envs)
        best, _ = self.policy.predict(observations, deterministic=True)
        random, mask = (
            self.action_space.np_random,
            open_choices(self.observation_space, observations),
        )
        draws = 1 + random.random((n_envs, int(vars(self.action_space)["n"])))
        drawn = (draws if mask is None else draws * mask).argmax(axis=1)
        rate = 1.0 if self.num_timesteps < learning_starts else self.exploration_rate
        actions = np.where(random.random(n_envs) < rate, drawn, best)
        return actions, actions

"""Exploration for DQN where some choices are closed."""

from typing import Any

import numpy as np
from stable_baselines3 import DQN

from zoo.networks.masked import open_choices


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

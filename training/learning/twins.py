"""Common random numbers for training: copies in one episode are each other's baseline."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from cache_envs.views.sb3 import CachingVecEnv

GAIN = 10
"""Differences between twins are small, and this brings them near the scale of a reward."""


class Twins(VecEnvWrapper):
    """Groups of `size` copies share a seed, and each is rewarded for beating the rest of its group.

    The luck of the requests, which is most of a reward's variance, cancels. What is subtracted does
    not depend on a copy's own actions, so the policy gradient keeps its mean. In the players' view,
    a player is compared with the same player in the other copies.

    Args:
        team_reward: first give each player the mean reward of its copy's players.
        scale: multiplies every reward.
    """

    def __init__(
        self,
        envs: CachingVecEnv,
        size: int,
        seeds: list[int],
        team_reward: bool = False,
        scale: float = 1.0,
    ) -> None:
        super().__init__(envs)
        self.size, self.team_reward, self.scale = size, team_reward, scale
        self.in_step = not envs.episodes.model.ends_early
        """If not, their steps cover different requests, and only whole episodes compare."""
        copies = envs.episodes.all
        self.players = envs.num_envs // len(copies)
        envs.episodes.seed(copies, [seeds[copy // size] for copy in copies])

    def seed(self, seed: int | None = None) -> list[None]:
        """The groups keep the seeds that they were given."""
        return [None] * self.num_envs

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        groups = rewards.reshape(-1, self.size, self.players)
        if self.team_reward:
            groups = groups.mean(axis=2, keepdims=True).repeat(self.players, axis=2)
        if self.size > 1 and self.in_step:
            others = (groups.sum(axis=1, keepdims=True) - groups) / (self.size - 1)
            groups = GAIN * (groups - others)
        return observations, np.ravel(self.scale * groups), ended, infos

"""Common random numbers for training: copies in one episode are each other's baseline."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from cache_envs.views.sb3 import CachingVecEnv


class Twins(VecEnvWrapper):
    """Groups of `size` copies share a seed, and each is rewarded for beating the rest of its group.

    The luck of the requests, which is most of a reward's variance, cancels. What is subtracted does
    not depend on a copy's own actions, so the policy gradient keeps its mean.
    """

    def __init__(self, envs: CachingVecEnv, size: int, seeds: list[int]) -> None:
        super().__init__(envs)
        self.size = size
        envs.episodes.seed(envs.episodes.all, [seeds[env // size] for env in range(envs.num_envs)])

    def seed(self, seed: int | None = None) -> list[None]:
        """The groups keep the seeds that they were given."""
        return [None] * self.num_envs

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        if self.size > 1:
            groups = rewards.reshape(-1, self.size)
            others = (groups.sum(axis=1, keepdims=True) - groups) / (self.size - 1)
            rewards = np.ravel(10 * (groups - others))
        return observations, rewards, ended, infos

"""Wrappers that the tests' models are trained behind, for a new process to import too."""

import gymnasium as gym
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack


class WithReward(gym.Wrapper):
    """Keeps an action for two slots, and shows their reward in place of the clock."""

    def step(self, action):
        first, (seen, reward, *rest) = self.env.step(action)[1], self.env.step(action)
        seen = seen.copy()
        seen[-1] = min(-(first + reward) / 10, 1)
        return seen, first + reward, *rest


class Doubled(BaseParallelWrapper):
    def step(self, actions):
        return self.env.step({agent: 2 * action for agent, action in actions.items()})


def stacked(env):
    env = gym.wrappers.RescaleAction(WithReward(env), -0.1, 0.1)
    return gym.wrappers.FlattenObservation(gym.wrappers.FrameStackObservation(env, 3))


def stacked_as_a_batch(env):
    return VecFrameStack(DummyVecEnv([lambda: env]), 2)

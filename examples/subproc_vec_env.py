"""PPO on two worker processes."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv


def make_env() -> gym.Env:
    # The prefix makes each worker import cache_envs, which registers the id there.
    return gym.make("cache_envs:SmallCellCaching-v0")


if __name__ == "__main__":
    envs = make_vec_env(make_env, n_envs=2, seed=0, vec_env_cls=SubprocVecEnv)
    PPO("MlpPolicy", envs, n_steps=256, n_epochs=2, seed=0, verbose=1).learn(512)
    envs.close()

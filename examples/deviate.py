"""One cell learns while the others play the mean-field equilibrium."""

from functools import partial

from stable_baselines3 import PPO

import baselines
import cache_envs

if __name__ == "__main__":
    env = cache_envs.one_player_env("MeanFieldCaching-v0", partial(baselines.make, "mean-field"))
    PPO("MlpPolicy", env, n_steps=256, n_epochs=2, seed=0, verbose=1).learn(256)

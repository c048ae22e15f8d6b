"""Stock DQN against the equilibrium: `python examples/stock_dqn.py [STEPS]`."""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.utils import LinearSchedule

import cache_envs  # noqa: F401  (registers the ids)
import training

STEPS = int(sys.argv[1]) if sys.argv[1:] else 150_000
torch.set_num_threads(1)  # A network this small is slower on more.

# A step is one cell's turn: it keeps its cache, or swaps one content for another.
env = gym.make("SmallCellCaching-v0", actions="swap")

# The reward is all that a move saves in its slot, so gamma is 0. It is noisy, so the rate falls.
rate = LinearSchedule(1e-3, 0.0, 1.0)
model = DQN("MlpPolicy", env, gamma=0.0, batch_size=128, learning_rate=rate, seed=0)
model.learn(STEPS)

results = training.evaluate({"dqn": model, "nash": "nash", "lfu": "lfu"}, against="nash")
print(training.table(results))

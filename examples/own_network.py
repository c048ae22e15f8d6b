"""A network of your own under stock PPO: `python examples/own_network.py [STEPS]`."""

import sys

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from torch import nn

import cache_envs
import training
import zoo

STEPS = int(sys.argv[1]) if sys.argv[1:] else 300_000
PARTS = ("fast", "slow", "network_slow", "uncovered", "covered", "to_fetch", "empty")
torch.set_num_threads(1)


class Network(nn.Module):
    """Rates every row of the shortlist alike. A swap's logit is the difference of two ratings."""

    def __init__(self, layout):
        super().__init__()
        self.layout, (self.held, _) = layout, layout.parts["closed"].shape
        self.rate = nn.Sequential(nn.Linear(len(PARTS), 32), nn.ReLU(), nn.Linear(32, 2))
        self.value = nn.Linear(layout.size, 1)

    def forward(self, observations):
        """(n, actions) logits and (n, 1) values."""
        seen = self.layout.views(observations)
        rows = torch.stack([seen[name] for name in PARTS], dim=2)
        to_keep, to_admit = (10 * self.rate(rows)).unbind(dim=2)
        swaps = to_admit[:, None, self.held :] - to_keep[:, : self.held, None]
        swaps = swaps.masked_fill(seen["closed"] > 0, -1e8).flatten(1)
        keep = torch.zeros(len(swaps), 1, device=swaps.device)
        return torch.cat([keep, swaps], dim=1), self.value(observations)


class Policy(zoo.PlainPolicy):
    network_type = Network


envs = cache_envs.sb3_env("SmallCellCaching-v0", 32, actions="swap")
envs = VecNormalize(envs, norm_obs=False, gamma=0.0)  # Savings are small numbers.
settings = {"gamma": 0.0, "n_steps": 32, "batch_size": 256, "n_epochs": 2, "learning_rate": 2e-3}
model = PPO(Policy, envs, seed=0, **settings).learn(STEPS)

results = training.evaluate({"mine": model, "nash": "nash", "lfu": "lfu"}, against="nash")
print(training.table(results))

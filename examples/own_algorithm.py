"""An algorithm of your own, in plain torch: `python examples/own_algorithm.py [STEPS]`.

It is Q-learning with no discount: a network learns what each swap saves, from a replay buffer.
"""

import sys

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import cache_envs  # noqa: F401  (registers the ids)
import training

STEPS = int(sys.argv[1]) if sys.argv[1:] else 640_000
COPIES, BATCH, EXPLORING, REWARD_SCALE = 64, 256, 0.2, 30
torch.set_num_threads(1)
torch.manual_seed(0)
rng = np.random.default_rng(0)

# Under SameStep every step is a real one, also where an episode ends.
envs = gym.make_vec("SmallCellCaching-v0", COPIES, actions="swap", autoreset_mode="SameStep")
size, choices = envs.single_observation_space.shape[0], envs.single_action_space.n
network = nn.Sequential(
    nn.Linear(size, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, choices)
)
updates = STEPS // COPIES
optimizer = torch.optim.Adam(network.parameters(), lr=2e-3)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)

kept = min(updates, 4000)  # Steps of the batch that the replay buffer holds.
seen = torch.zeros(kept, COPIES, size)
taken = torch.zeros(kept, COPIES, dtype=torch.int64)
paid = torch.zeros(kept, COPIES)

observations, _ = envs.reset(seed=0)
for step in range(updates):
    row = step % kept
    seen[row] = torch.as_tensor(observations)
    with torch.no_grad():
        values = network(seen[row]).numpy()
    exploring = rng.random((COPIES, 1)) < max(EXPLORING, 1 - 10 * step / updates)
    values = np.where(exploring, rng.random(values.shape), values)
    actions = np.where(envs.action_masks(), values, -np.inf).argmax(axis=1)

    observations, savings, *_ = envs.step(actions)
    taken[row], paid[row] = torch.as_tensor(actions), torch.as_tensor(REWARD_SCALE * savings)

    drawn = torch.randint(min(step + 1, kept), (BATCH,)), torch.randint(COPIES, (BATCH,))
    expected = network(seen[drawn]).gather(1, taken[drawn][:, None])[:, 0]
    optimizer.zero_grad()
    nn.functional.mse_loss(expected, paid[drawn]).backward()
    optimizer.step()
    schedule.step()

mine = training.as_policy(network, actions="swap")
results = training.evaluate({"mine": mine, "nash": "nash", "lfu": "lfu"}, against="nash")
print(training.table(results))

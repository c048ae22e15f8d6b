"""Federated averaging of the cells' DQNs: `python examples/federated_dqn.py [STEPS]`.

Each cell keeps its own experience, and trains its own network on it. Only weights leave a cell.
"""

import copy
import sys

import numpy as np
import torch
from torch import nn

import cache_envs
import training

ENV = "SmallCellWired-v0"
STEPS = int(sys.argv[1]) if sys.argv[1:] else 6000
COPIES, BATCH, LOCAL_STEPS, DISCOUNT, EXPLORING, REWARD_SCALE = 8, 64, 20, 0.3, 0.1, 30
torch.set_num_threads(1)
torch.manual_seed(0)
rng = np.random.default_rng(0)

# A row for each cell of each copy. A cell is paid what its cache saves the network.
envs = cache_envs.sb3_players_env(ENV, COPIES, actions="swap", player_reward="marginal")
cells, size = envs.num_envs // COPIES, envs.observation_space.shape[0]
server = nn.Sequential(
    nn.Linear(size, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, envs.action_space.n)
)
clients = [copy.deepcopy(server) for _ in range(cells)]
weights = [each for client in clients for each in client.parameters()]
optimizer = torch.optim.Adam(weights, 2e-3, fused=True)  # It treats each weight by itself.
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, STEPS)

seen = torch.zeros(cells, STEPS + 1, COPIES, size)
taken = torch.zeros(cells, STEPS, COPIES, dtype=torch.int64)
paid, going_on = torch.zeros(2, cells, STEPS, COPIES)


def by_cell(rows):
    return torch.as_tensor(rows).unflatten(0, (COPIES, cells)).transpose(0, 1)


envs.seed(0)
seen[:, 0] = by_cell(envs.reset())
for step in range(STEPS):
    with torch.no_grad():
        values = torch.stack([net(own[step]) for net, own in zip(clients, seen, strict=True)], 1)
    exploring = rng.random(envs.num_envs) < max(EXPLORING, 1 - 10 * step / STEPS)
    lots = rng.integers(envs.action_space.n, size=envs.num_envs)
    actions = np.where(exploring, lots, values.argmax(dim=2).flatten())
    observations, rewards, ended, _ = envs.step(actions)
    seen[:, step + 1], taken[:, step] = by_cell(observations), by_cell(actions)
    paid[:, step], going_on[:, step] = by_cell(REWARD_SCALE * rewards), by_cell(~ended)

    optimizer.zero_grad()
    for cell, client in enumerate(clients):
        when, which = torch.randint(step + 1, (BATCH,)), torch.randint(COPIES, (BATCH,))
        with torch.no_grad():  # The last average serves as the target network.
            later = server(seen[cell, when + 1, which]).amax(dim=1) * going_on[cell, when, which]
        value = client(seen[cell, when, which]).gather(1, taken[cell, when, which][:, None])[:, 0]
        nn.functional.mse_loss(value, paid[cell, when, which] + DISCOUNT * later).backward()
    optimizer.step()
    schedule.step()

    if (step + 1) % LOCAL_STEPS == 0:
        sent = [client.state_dict() for client in clients]
        mean = {name: torch.stack([each[name] for each in sent]).mean(0) for name in sent[0]}
        for network in server, *clients:
            network.load_state_dict(mean)

policies = {"federated": training.as_policy(server, "swap", players=True)}
results = training.evaluate(policies | {"nash": "nash", "lfu": "lfu"}, ENV, against="nash")
print(training.table(results))

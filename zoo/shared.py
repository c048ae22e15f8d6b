"""One small network, shared by every (cell, content) pair, so that an agent runs at any size."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.layout import Layout


def pair_features(layout: Layout, observation: Tensor) -> tuple[Tensor, Tensor]:
    """The placement, and (batch, cells, contents, 11) features that do not grow with the sizes."""
    seen = layout.views(observation)
    held = seen["placement"]
    batch, cells, contents = held.shape
    links = (seen["link_cells"] * cells).round().long()
    linked = (links >= 0).unsqueeze(-1)
    rows = links.clamp(min=0) + cells * torch.arange(batch).view(-1, 1, 1)
    homes = rows[..., 0]
    share = 1 / torch.bincount(homes.flatten(), minlength=batch * cells)[homes].unsqueeze(-1)
    holdings = held.reshape(-1, contents)[rows] * linked
    uncovered = (1 - holdings.sum(2, keepdim=True) + holdings).clamp(min=0) * linked

    features = [held, seen["crossed"], seen["sizes"].unsqueeze(1).log1p().expand_as(held)]
    for name in ("fast", "slow"):
        load = seen[name].sum(2).mean(1).view(-1, 1, 1)
        demand = seen[name] / (load + 1e-6)
        asked = (demand.reshape(-1, contents)[homes] * share).unsqueeze(2) * uncovered
        gain = held.new_zeros(batch * cells, contents)
        gain = gain.index_add(0, rows.flatten(), asked.view(-1, contents)).view_as(held)
        usual = (gain * held).sum(2, keepdim=True) / (held.sum(2, keepdim=True) + 1e-3)
        features += [
            2 * demand.sqrt(),
            2 * demand.mean(1, keepdim=True).sqrt().expand_as(held),
            2 * gain.sqrt(),
            4 * gain / (gain + usual + 1e-3) - 1,
        ]
    return held, torch.stack(features, dim=-1)


class SharedNetwork(nn.Module):
    """The actor adds a step to each pair's placement. The critic pools over the pairs."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.layout = layout
        self.latent_dim_vf = width
        self.encode = nn.Sequential(nn.Linear(11, width), nn.ReLU())
        self.step = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        self.direct = nn.Linear(11, 1)
        self.judge = nn.Sequential(nn.Linear(2 * width, width), nn.Tanh())
        for layer in (self.step[-1], self.direct):
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        held, features = pair_features(self.layout, observation)
        hidden = self.encode(features)
        action = 2 * held - 1 + (self.step(hidden) + self.direct(features)).squeeze(-1)
        weights = torch.stack([features[..., 3].square(), held], dim=1).flatten(2)
        weights = weights / (weights.sum(2, keepdim=True) + 1e-3)
        pooled = weights @ hidden.detach().flatten(1, 2)
        return action.flatten(1), self.judge(pooled.flatten(1))

    def forward_actor(self, observation: Tensor) -> Tensor:
        return self.forward(observation)[0]

    def forward_critic(self, observation: Tensor) -> Tensor:
        return self.forward(observation)[1]


class SharedCachePolicy(ActorCriticPolicy):
    """For the main environment, as in `PPO(SharedCachePolicy, env)`."""

    def __init__(self, *args: Any, width: int = 16, log_std_init: float = -1.5, **kwargs: Any):
        self.width = width
        kwargs["log_std_init"] = log_std_init
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        network: Any = SharedNetwork(vars(self.observation_space)["layout"], self.width)
        self.mlp_extractor = network
        self.action_net = nn.Identity()
        self.log_std = nn.Parameter(torch.tensor(self.log_std_init))
        self.value_net = nn.Linear(self.width, 1)
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

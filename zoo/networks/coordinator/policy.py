"""The coordinating network as a Stable-Baselines3 policy."""

from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.errors import InputError
from cache_envs.layout import Layout
from zoo.networks.coordinator.network import SUMMARY, Coordinator

MARGIN = 8.0
"""How far beyond ±1 a settled entry's action lies, so that exploration leaves it alone."""


class _ActorAndCritic(nn.Module):
    def __init__(self, layout: Layout, width: int, rounds: int) -> None:
        super().__init__()
        self.layout = layout
        self.network = Coordinator(width, rounds)
        self.judge = nn.Sequential(nn.Linear(SUMMARY, width), nn.Tanh())

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        decision = self.network(self.layout, self.layout.views(observation))
        held = decision.placement.clamp(0, 1)
        action = 2 * held - 1 + MARGIN * (decision.placement - held).clamp(-0.2, 0.2)
        return action.flatten(1), self.judge(decision.summary.detach())

    def forward_actor(self, observation: Tensor) -> Tensor:
        return self.forward(observation)[0]

    def forward_critic(self, observation: Tensor) -> Tensor:
        return self.forward(observation)[1]


class CoordinatorPolicy(ActorCriticPolicy):
    """For the main environment or its one-agent-a-cell view, as in `PPO(CoordinatorPolicy, env)`.

    Args:
        width: units in the hidden layers.
        rounds: rounds of messages in one decision.
    """

    def __init__(self, *args: Any, width: int = 16, rounds: int = 8, **kwargs: Any) -> None:
        self.width, self.rounds = width, rounds
        kwargs.setdefault("log_std_init", -2.5)
        super().__init__(*args, **kwargs)

    @property
    def network(self) -> Coordinator:
        extractor: Any = self.mlp_extractor
        found: Coordinator = extractor.network
        return found

    def _build(self, lr_schedule: Schedule) -> None:
        layout = getattr(self.observation_space, "layout", None)
        if layout is None or "link_cells" not in layout.parts:
            raise InputError(
                "CoordinatorPolicy needs the main environment's own observations; "
                "remove any wrapper that changes them, or choose another network"
            )
        vars(self.observation_space)["pinned"] = True
        extractor: Any = _ActorAndCritic(layout, self.width, self.rounds)
        self.mlp_extractor = extractor
        self.action_net = nn.Identity()
        self.log_std = nn.Parameter(torch.tensor(float(self.log_std_init)))
        self.value_net = nn.Linear(self.width, 1)
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width, "rounds": self.rounds}

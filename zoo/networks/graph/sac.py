"""The graph network as the actor of SAC, with a critic that shares weights in the same way."""

from typing import Any

import torch
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.layout import Layout
from zoo.networks.graph.inputs import CROSSED, ONE, PAIR_CHANNELS, check_layout, describe
from zoo.networks.graph.natural import made_natural
from zoo.networks.graph.policy import GraphActor, GraphSettings
from zoo.networks.pairs.policy import PairSACPolicy

EDGE, BEYOND = 0.9, 15.0
"""SAC squashes its actions by tanh. That is undone up to the edge, and a steep line goes on."""
UNITS = 4
"""Of the critic."""


class _Mean(GraphActor):
    def forward(self, observations: Tensor) -> Any:
        actions = self.forward_actor(observations)
        inner = actions.clamp(-EDGE, EDGE)
        return inner.atanh() + BEYOND * (actions - inner)


class _Q(nn.Module):
    """A sum over (cell, content) pairs of a function of the state times one of the action."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        self.bends = nn.Parameter(torch.randn(2).abs())
        """Where each of two units stops counting what a user's cells hold together."""
        self.action = nn.Parameter(0.5 * torch.randn(UNITS, 7))
        self.state = nn.Parameter(0.001 * torch.randn(UNITS + 5, 2 * PAIR_CHANNELS))
        self.bias = nn.Parameter(torch.zeros(1))

    def forward(self, observation_and_action: Tensor) -> Tensor:
        observations, actions = observation_and_action.tensor_split([self.layout.size], dim=1)
        pairs, held, links, _, sizes, capacities = describe(self.layout, observations.detach())
        asked = (actions.unflatten(1, (-1, held.shape[2])) + 1) / 2
        overflow = asked @ sizes.mT / capacities[:, : asked.shape[1]]
        placement = torch.cat([asked / overflow.clamp(min=1), held[:, asked.shape[1] :]], dim=1)
        covered, at_home = links.to_nodes(placement), links.share * links.at_home
        homes = [links.to_cells(covered.clamp(max=bend), at_home) for bend in self.bends]
        change, pairs = placement - held, pairs.flatten(2)
        moves = torch.stack([placement, change, change.relu(), *homes], dim=1).flatten(2)
        hidden = (self.action @ torch.cat([moves, pairs[:, [CROSSED, ONE]]], dim=1)).relu()
        products = torch.cat([moves, hidden], dim=1) @ torch.cat([pairs, pairs * pairs], dim=1).mT
        return (products * self.state).sum((1, 2))[:, None] / capacities.sum(1) + self.bias


class GraphSACPolicy(PairSACPolicy):
    """For SAC, as in `SAC(GraphSACPolicy, env)`."""

    settings_type = GraphSettings

    def new_mean(self) -> nn.Module:
        return _Mean(self.observation_space, self.settings)

    def new_q(self) -> nn.Module:
        return _Q(check_layout(self.observation_space))

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        actor: Any = self.actor
        actor.optimizer = made_natural(actor.optimizer, actor.mu)

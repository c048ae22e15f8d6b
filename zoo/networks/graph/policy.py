"""The graph network as Stable-Baselines3 policies."""

from typing import Any, ClassVar, Literal

import torch
from pydantic import PositiveInt
from stable_baselines3.common.distributions import DiagGaussianDistribution
from stable_baselines3.common.preprocessing import get_action_dim
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector

from cache_envs.settings import Settings
from zoo.networks.base import OwnActorCritic
from zoo.networks.graph.inputs import check_layout
from zoo.networks.graph.natural import made_natural, with_weights
from zoo.networks.graph.network import GraphNetwork

UNITS = 8
"""Of the critic."""


class GraphSettings(Settings):
    """As `GraphNetwork` describes them."""

    hidden: PositiveInt = 4
    width: PositiveInt = 4
    rounds: PositiveInt = 2
    signals: Literal["none", "day", "age"] = "none"


class GraphActor(nn.Module):
    def __init__(self, space: Any, settings: GraphSettings) -> None:
        super().__init__()
        self.layout = check_layout(space, settings.signals)
        space.pinned = True
        self.network = GraphNetwork(self.layout, **dict(settings))
        self.gradients = torch.empty(0)
        """(batch, weights) each observation's own, from the last backward pass."""

    def forward_actor(self, observations: Tensor) -> Any:
        if not torch.is_grad_enabled():
            return self.network(observations)
        copies = parameters_to_vector(self.network.parameters()).repeat(len(observations), 1)
        copies.register_hook(lambda gradients: setattr(self, "gradients", gradients))
        return with_weights(self.network, copies, observations)


class _ActorAndCritic(GraphActor):
    """The critic reads only how much of the recent requests each cell holds, and missed."""

    def __init__(self, space: Any, settings: GraphSettings) -> None:
        super().__init__(space, settings)
        self.judge = nn.Sequential(nn.Linear(4, UNITS), nn.Tanh())

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_critic(self, observations: Tensor) -> Any:
        seen = self.layout.views(observations)
        counts, parts = (
            torch.stack([seen[name].flatten(1) for name in names], dim=1)
            for names in (("fast", "slow"), ("placement", "crossed"))
        )
        shares = counts @ parts.mT / (counts.sum(2, True) + 1e-9)
        return self.judge(shares.flatten(1))


class _PerEntry(DiagGaussianDistribution):
    """A Gaussian with one spread, whose log-probability is the mean over the action's entries.

    PPO clips the ratio of an action's new and old probability. Over hundreds of entries that ratio
    leaves the clipping range at the smallest update, and the rest of the rollout is wasted.
    """

    def log_prob(self, actions: Tensor) -> Tensor:
        return super().log_prob(actions) / self.action_dim

    def entropy(self) -> Any:
        return self.distribution.entropy().mean(dim=1)


class GraphPolicy(OwnActorCritic):
    """For the main environment or its one-agent-a-cell view, as in `PPO(GraphPolicy, env)`.

    It takes `GraphSettings`. Natural steps replace Adam's, but not another `optimizer_class`.
    """

    settings_type = GraphSettings
    defaults: ClassVar[dict[str, Any]] = {"log_std_init": -3.0}

    def _build(self, lr_schedule: Schedule) -> None:
        heads = _ActorAndCritic(self.observation_space, self.settings)
        self.action_dist, last = _PerEntry(get_action_dim(self.action_space)), nn.Linear(UNITS, 1)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        self.assemble(heads, last, lr_schedule)
        self.optimizer = made_natural(self.optimizer, heads)

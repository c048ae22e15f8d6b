"""One small network, shared by every (player, content) pair, for any layout at any size.

Each policy takes the fields of `PairSettings` among its `policy_kwargs`.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import torch
from stable_baselines3.common.policies import ContinuousCritic
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac import policies as sac
from stable_baselines3.td3 import policies as td3
from torch import Tensor, nn

from zoo.networks.base import OwnActorCritic, OwnSettings
from zoo.networks.pairs.features import PairFeatures, PairSettings

CRITIC_GAIN = 10
"""Few of a player's contents matter, so a plain mean over them would learn slowly."""


class PairPerceptron(nn.Module):
    """From (channels, batch, players, contents) to (batch, pairs). It starts as zero."""

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(channels, width), nn.Linear(width, width)
        self.last, self.direct = nn.Linear(width, 1), nn.Linear(channels, 1, bias=False)
        for parameter in (*self.last.parameters(), self.direct.weight):
            nn.init.zeros_(parameter)

    def forward(self, features: Tensor) -> Tensor:
        # Channels stay first: torch is several times slower along a short last axis.
        hidden = flat = features.flatten(1)
        for layer in (self.first, self.second):
            hidden = torch.addmm(layer.bias[:, None], layer.weight, hidden).relu_()
        scores = self.last.weight @ hidden + self.direct.weight @ flat + self.last.bias
        return scores.view(features.shape[1], -1)


class PairActor(nn.Module):
    """A score for each pair, from that pair's features alone."""

    def __init__(self, features: PairFeatures, more_channels: int = 0) -> None:
        super().__init__()
        self.features = features
        self.score = PairPerceptron(features.channels + more_channels, features.settings.width)

    def forward(self, observation: Tensor) -> Any:
        return self.score(self.features(observation))


class PairActorCritic(PairActor):
    """Adds a critic of the features' means over the pairs."""

    def __init__(self, features: PairFeatures, more_channels: int = 0) -> None:
        super().__init__(features, more_channels)
        self.judge = nn.Sequential(nn.Linear(features.channels, features.settings.width), nn.Tanh())

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        features = self.features(observation)
        return self.score(features), self.judge(features.mean((2, 3)).T)

    def forward_actor(self, observation: Tensor) -> Any:
        return super().forward(observation)

    def forward_critic(self, observation: Tensor) -> Any:
        return self.judge(self.features(observation).mean((2, 3)).T)


class PairQ(nn.Module):
    """The mean over pairs of a network of the features, the action and the player's mean action."""

    def __init__(self, features: PairFeatures) -> None:
        super().__init__()
        self.features = features
        self.score = PairPerceptron(features.channels + 2, features.settings.width)

    def forward(self, observation_and_action: Tensor) -> Tensor:
        size = self.features.layout.size
        features = self.features(observation_and_action[:, :size].detach())
        action = observation_and_action[:, size:].reshape(1, *features.shape[1:])
        usual = action.mean(3, keepdim=True).expand_as(action)
        scores: Tensor = self.score(torch.cat([features, action, usual]))
        return CRITIC_GAIN * scores.mean(1, keepdim=True)


class SharedLogStd(nn.Module):
    def __init__(self, start: float) -> None:
        super().__init__()
        self.value = nn.Parameter(torch.tensor([[float(start)]]))

    def forward(self, observation: Tensor) -> Tensor:
        return self.value


class _PairSettings(OwnSettings):
    settings_type: type[Any] = PairSettings
    defaults: ClassVar[dict[str, Any]] = {"log_std_init": -1.5}

    def pair_features(self: Any) -> PairFeatures:
        return PairFeatures(self.observation_space, self.action_space, self.settings)


class PairPolicy(_PairSettings, OwnActorCritic):
    """For PPO and A2C, as in `PPO(PairPolicy, env, policy_kwargs={"width": 32})`."""

    more_channels = 0
    """Inputs that a subclass gives the actor besides the features."""

    def _build(self, lr_schedule: Schedule) -> None:
        heads = PairActorCritic(self.pair_features(), self.more_channels)
        self.assemble(heads, nn.Linear(self.settings.width, 1), lr_schedule)


def _hollow(policy: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    """Arguments for a stock actor or critic with the smallest layers."""
    extractor = FlattenExtractor(policy.observation_space)
    return arguments | {"net_arch": [], "features_dim": 1, "features_extractor": extractor}


def _critic(policy: Any, new_q: Callable[[], nn.Module]) -> ContinuousCritic:
    critic = ContinuousCritic(**_hollow(policy, policy.critic_kwargs))
    for index in range(critic.n_critics):
        critic.q_networks[index] = new_q()
        critic.add_module(f"qf{index}", critic.q_networks[index])
    return critic.to(policy.device)


class PairTD3Policy(_PairSettings, td3.TD3Policy):
    """For TD3, as in `TD3(PairTD3Policy, env)`."""

    defaults: ClassVar[dict[str, Any]] = {}

    def make_actor(self, features_extractor: Any = None) -> td3.Actor:
        actor = td3.Actor(**_hollow(self, self.actor_kwargs))
        actor.mu = nn.Sequential(PairActor(self.pair_features()), nn.Tanh())
        return actor.to(self.device)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _critic(self, lambda: PairQ(self.pair_features()))


class PairSACPolicy(_PairSettings, sac.SACPolicy):
    """For SAC, as in `SAC(PairSACPolicy, env)`. A subclass may bring other networks."""

    def new_mean(self) -> nn.Module:
        return PairActor(self.pair_features())

    def new_q(self) -> nn.Module:
        return PairQ(self.pair_features())

    def make_actor(self, features_extractor: Any = None) -> sac.Actor:
        actor: Any = sac.Actor(**_hollow(self, self.actor_kwargs))
        actor.mu, actor.log_std = self.new_mean(), SharedLogStd(actor.log_std_init)
        moved: sac.Actor = actor.to(self.device)
        return moved

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        return _critic(self, self.new_q)

"""A plain torch module as a Stable-Baselines3 policy."""

from typing import Any, ClassVar

from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from zoo.networks.base import OwnActorCritic, OwnSettings, layout_of


class _Plain(OwnSettings):
    network_type: ClassVar[Any]
    """Made from the observation's layout and the fields of `settings_type`. From (n, size)
    observations it gives (n, actions) logits or means, and (n, 1) values."""

    def _network(self, space: Any) -> Any:
        return self.network_type(layout_of(space), **dict(self.settings))


class _Heads(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, observations: Tensor) -> Any:
        return self.network(observations)

    def forward_actor(self, observations: Tensor) -> Any:
        return self.network(observations)[0]

    def forward_critic(self, observations: Tensor) -> Any:
        return self.network(observations)[1]


class PlainPolicy(_Plain, OwnActorCritic):
    """For PPO and A2C. A subclass sets `network_type` to a module of its own."""

    def _build(self, lr_schedule: Schedule) -> None:
        self.assemble(_Heads(self._network(self.observation_space)), nn.Identity(), lr_schedule)


class _Dueling(QNetwork):
    def forward(self, obs: Any) -> Any:
        advantages, value = self.q_net(obs)
        return value + advantages


class PlainDQNPolicy(_Plain, DQNPolicy):
    """For DQN. An action's value is the module's first output for it, plus its second."""

    def make_q_net(self) -> Any:
        arguments = self._update_features_extractor(self.net_args | {"net_arch": []}, None)
        network: Any = _Dueling(**arguments)
        network.q_net = self._network(self.observation_space)
        return network.to(self.device)

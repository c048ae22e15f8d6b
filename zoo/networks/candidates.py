"""One small network values every content at a miss, so an agent runs at any capacity.

An action drops one content: the new one, or a candidate. It is worth what the others are.
"""

from typing import Any, ClassVar

import torch
from pydantic import PositiveInt
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.models.request.caches import MEMORIES
from cache_envs.models.request.observation import LOG_UNIT
from cache_envs.settings import Settings
from zoo.networks.base import OwnActorCritic, OwnSettings, layout_of
from zoo.networks.masked import CLOSED_VALUE, MaskedDQNPolicy, MaskedQNetwork

CHANNELS = 2 * len(MEMORIES) + 5


class CandidateSettings(Settings):
    width: PositiveInt = 8


class Valuer(nn.Module):
    def __init__(self, space: Any, width: int) -> None:
        super().__init__()
        self.layout = layout_of(space, "the observations of RequestCaching-v0", "present")
        self.first = nn.Parameter(0.3 / CHANNELS**0.5 * torch.randn(CHANNELS, width))
        self.last = nn.Parameter(0.01 * torch.randn(CHANNELS + width, 1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, rows) each content's value, and the mask. The weights may have a batch axis."""
        seen = self.layout.views(observations)
        counts = (LOG_UNIT * seen["counts"]).exp()
        rates = (counts / counts.new_tensor(MEMORIES)).sqrt()
        logs = [(4 * seen[name]).clamp(max=2) for name in ("recency", "uses", "size")]
        others = torch.stack([*logs, seen["copies"], seen["present"]], dim=2)
        features = torch.cat([rates, 0.5 * counts.log1p(), others], dim=2)
        values = torch.cat([features, (features @ self.first).tanh()], dim=2) @ self.last
        return values[..., 0] * seen["present"], seen["open"] > 0.5


def preferences(values: Tensor, mask: Tensor) -> Tensor:
    """(batch, rows) the higher, the better it is to drop that content."""
    return (-values).masked_fill(~mask, CLOSED_VALUE)


class _ActorAndCritic(nn.Module):
    SHARPNESS = 10.0
    """Contents' values differ little, so the choice among them is made sharper."""

    def __init__(self, space: Any, width: int) -> None:
        super().__init__()
        self.network, self.judge = Valuer(space, width), Valuer(space, width)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.SHARPNESS * preferences(*self.network(observations))

    def forward_critic(self, observations: Tensor) -> Any:
        return self.judge(observations)[0].sum(dim=1, keepdim=True)


class CandidatePolicy(OwnActorCritic):
    """For PPO and A2C, as in `PPO(CandidatePolicy, env)`. It applies the action mask itself."""

    settings_type = CandidateSettings

    def _build(self, lr_schedule: Schedule) -> None:
        heads = _ActorAndCritic(self.observation_space, self.settings.width)
        self.assemble(heads, nn.Identity(), lr_schedule)


class _KeptValue(MaskedQNetwork):
    def forward(self, obs: Any) -> Tensor:
        values, mask = self.q_net(obs)
        kept: Tensor = values.sum(dim=1, keepdim=True) - values
        return kept.masked_fill(~mask, CLOSED_VALUE)


class CandidateDQNPolicy(OwnSettings, MaskedDQNPolicy):
    """For DQN, as in `DQN(CandidateDQNPolicy, env)`."""

    settings_type = CandidateSettings
    defaults: ClassVar[dict[str, Any]] = {"net_arch": []}

    def make_q_net(self) -> Any:
        network: Any = _KeptValue(**self._update_features_extractor(self.net_args, None))
        network.q_net = Valuer(self.observation_space, self.settings.width)
        return network.to(self.device)

"""What our Stable-Baselines3 policies have in common."""

from typing import Any, ClassVar

import torch
from gymnasium.spaces import Box
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.settings import Settings


def layout_of(space: Any, reads: str = "the observation's named parts", *parts: str) -> Layout:
    """An observation space's layout, for a network that `reads` these parts of it."""
    layout: Layout | None = getattr(space, "layout", None)
    if layout is None or not layout.parts.keys() >= set(parts):
        raise InputError(
            f"this network reads {reads}; "
            "remove any wrapper that changes the observation, or choose another network"
        )
    return layout


class OwnSettings:
    """For a policy whose keyword arguments include the fields of `settings_type`."""

    settings_type: type[Any] = Settings
    defaults: ClassVar[dict[str, Any]] = {}
    """For the arguments of the stock policy."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        names = kwargs.keys() & self.settings_type.model_fields.keys()
        self.settings = self.settings_type(**{name: kwargs.pop(name) for name in names})
        super().__init__(*args, **self.defaults | kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        stock: Any = super()
        return dict(stock._get_constructor_parameters(), **self.settings.model_dump())


class OwnActorCritic(OwnSettings, ActorCriticPolicy):
    """For PPO and A2C, on one module with `forward_actor`, `forward_critic`, and both at once."""

    def assemble(self, heads: Any, value_net: Any, lr_schedule: Schedule) -> None:
        """The actor gives the means or logits itself, and `value_net` follows the critic."""
        self.mlp_extractor, self.action_net, self.value_net = heads, nn.Identity(), value_net
        if isinstance(self.action_space, Box):
            self.log_std = nn.Parameter(torch.tensor(float(self.log_std_init)))
        optimizer: Any = self.optimizer_class
        self.optimizer = optimizer(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

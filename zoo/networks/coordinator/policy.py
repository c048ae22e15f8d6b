"""The coordinating network as a Stable-Baselines3 policy. It acts, and no longer learns."""

from typing import Any

from pydantic import PositiveInt
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from cache_envs.retired import retired
from cache_envs.settings import Settings
from zoo.networks.base import OwnActorCritic
from zoo.networks.coordinator.network import Coordinator


class CoordinatorSettings(Settings):
    width: PositiveInt = 16
    rounds: PositiveInt = 8


class CoordinatorPolicy(OwnActorCritic):
    """It keeps a place for the critic and the noise, whose weights are in the saved files."""

    settings_type = CoordinatorSettings

    def _build(self, lr_schedule: Schedule) -> None:
        width, network = self.settings.width, Coordinator(**dict(self.settings))
        vars(self.observation_space)["pinned"] = True
        heads = nn.ModuleDict({"network": network, "judge": nn.Sequential(nn.Linear(4, width))})
        self.assemble(heads, nn.Linear(width, 1), lr_schedule)

    def forward(self, obs: Any, deterministic: bool = False) -> Any:
        raise retired("coordinator")

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        layout = vars(self.observation_space)["layout"]
        network = self.mlp_extractor.get_submodule("network")
        placement: Tensor = network(layout, layout.views(observation))
        return 2 * placement.flatten(1) - 1

"""The pairs network for players who hold whole contents, and choose them one after another.

Each player sees what those before it took, which lets like players hold unlike contents. In
training it sees their sampled actions, so a choice is credited with the others' answers to it.
"""

from typing import Any

import torch
from stable_baselines3.common.distributions import Distribution
from torch import Tensor

from cache_envs.errors import InputError
from zoo.networks.base import layout_of
from zoo.networks.pairs.policy import PairPolicy


class TurnPolicy(PairPolicy):
    """For PPO and A2C on `MultiCellCaching-v0`, whose stations choose cell by cell, macro first."""

    more_channels = 3
    """Whether a content has been taken by the cell's macro, in the cell, and anywhere."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        vars(self.observation_space)["pinned"] = True
        reads = "the central observation of MultiCellCaching-v0"
        self.layout = layout_of(self.observation_space, reads, "macro", "capacities")
        if len(self.layout.parts["macro"].shape) != 1:
            raise InputError(f"the turns network reads {reads}; use the pairs network here")

    def _stations(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, stations, 1) rooms, and (3, batch, stations, stations) whom a channel shows."""
        seen = self.layout.views(observation)
        rooms = (seen["capacities"] * self.layout.parts["capacities"].unit).round()
        macro, cell = seen["macro"], seen["macro"].cumsum(1)
        together = (cell.unsqueeze(2) == cell.unsqueeze(1)).float()
        shown = torch.stack([together * macro.unsqueeze(1), together, torch.ones_like(together)])
        return rooms.unsqueeze(-1), shown.tril(-1)

    @torch.no_grad()
    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        network: Any = self.mlp_extractor
        features, (rooms, shown) = network.features(observation), self._stations(observation)
        actions, held = torch.zeros_like(features[0]), torch.zeros_like(features[0])
        for station in range(rooms.shape[1]):
            turn = slice(station, station + 1)
            taken = (shown[:, :, turn] @ held).clamp(max=1)
            scores = network.score(torch.cat([features[:, :, turn], taken]))
            if not deterministic:
                scores += self.log_std.exp() * torch.randn_like(scores)
            actions[:, station], held[:, station] = scores, holdings(scores, rooms[:, station])
        return actions.flatten(1)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        """Given the actions, every turn is known, so all are scored at once."""
        network: Any = self.mlp_extractor
        features, (rooms, shown) = network.features(obs), self._stations(obs)
        taken = (shown @ holdings(actions.view_as(features[0]), rooms)).clamp(max=1)
        law = self._get_action_dist_from_latent(network.score(torch.cat([features, taken])))
        values = self.value_net(network.judge(features.mean((2, 3)).T))
        return values, law.log_prob(actions), law.entropy()

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        actions = self._predict(obs, deterministic)
        values, log_chances, _ = self.evaluate_actions(obs, actions)
        return actions, values, log_chances

    def get_distribution(self, obs: Any) -> Distribution:
        raise TypeError("a station's law depends on the actions before it; use evaluate_actions")


def holdings(actions: Tensor, rooms: Tensor) -> Tensor:
    """1 for what (..., contents) actions take within (..., 1) rooms, by the environment's rule."""
    best, order = actions.clamp(max=1).sort(descending=True, stable=True)
    fits = (best > 0) & (torch.arange(best.shape[-1], device=best.device) < rooms)
    return torch.zeros_like(actions).scatter(-1, order, fits.float())

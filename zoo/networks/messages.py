"""A message-passing network for `actions="fractions"`. It is plain torch, trained with Adam."""

from typing import Any, ClassVar

import torch
from pydantic import NonNegativeInt, PositiveInt
from torch import Tensor, nn

from cache_envs.layout import Layout
from cache_envs.models.small_cell.observe.graph import cell_edges, user_edges
from cache_envs.settings import Settings
from zoo.networks.plain import PlainPolicy

FEATURES = ("placement", "crossed", "requests", "fast", "slow", "capacities", "sizes")


def as_graph(layout: Layout, observations: Any) -> dict[str, Tensor]:
    """One observation or a batch as a graph of cells, as PyTorch Geometric's `Data` takes it.

    Args:
        layout: the observation space's, of the central view or of a cell's own.

    Returns:
        `x`, of shape (cells, contents, 7), with the parts placement, crossed, requests, fast, slow,
        capacities and sizes; `edge_index` and `edge_attr` between cells that share users; `batch`,
        each cell's observation; and `links` and `link_attr` from users to cells. Give a layer
        `x.transpose(0, 1)`, and it treats the contents as a batch on one graph. `edge_attr` is the
        share of the source's own users who reach the target, and of the users in the target's range
        who reach the source. `link_attr` is the link's scaled rate, and 1 for the nearest cell.
    """
    batch = torch.as_tensor(observations).reshape(-1, layout.size)
    plain = batch.detach().cpu().numpy()
    edges = *cell_edges(layout, plain), *user_edges(layout, plain)
    seen = layout.views(batch)
    seen["capacities"], seen["sizes"] = seen["capacities"][:, :, None], seen["sizes"][:, None]
    x = torch.stack([seen[name].expand_as(seen["slow"]) for name in FEATURES], dim=3)
    owners = torch.arange(len(x), device=x.device).repeat_interleave(x.shape[1])
    names = "edge_index", "edge_attr", "links", "link_attr"
    lists = {
        name: torch.as_tensor(each, device=x.device)
        for name, each in zip(names, edges, strict=True)
    }
    return {"x": x.flatten(0, 1), "batch": owners, **lists}


class MessageNetwork(nn.Module):
    """Gives a score for each cell and content, and the value of the observation.

    In each round, a cell hears what the cells that share its users make of the same content.
    """

    def __init__(self, layout: Layout, width: int, rounds: int) -> None:
        super().__init__()
        self.layout, self.read = layout, nn.Linear(len(FEATURES), width)
        self.rounds = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(rounds))
        self.score, self.value = nn.Linear(width, 1, bias=False), nn.Linear(width, 1)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        graph, count = as_graph(self.layout, observations), len(observations)
        (source, target), weights = graph["edge_index"], graph["edge_attr"].T[:, :, None, None]
        state = self.read(graph["x"].sqrt()).relu()
        for layer in self.rounds:
            sent = state.index_select(0, source)
            heard = [torch.zeros_like(state).index_add(0, target, w * sent) for w in weights]
            state = state + layer(torch.cat([state, *heard], dim=2)).relu()
        state = state.unflatten(0, (count, -1))
        # In its own view, a cell is the first and acts alone.
        state = state[
            :, : 1 if "share" in self.layout.parts else state.shape[1] - self.layout.scripted
        ]
        scores = self.score(state)[..., 0]
        scores = scores - scores.mean(dim=2, keepdim=True) - 1
        return scores.flatten(1), self.value(state.detach().mean(dim=(1, 2)))


class MessageSettings(Settings):
    width: PositiveInt = 16
    rounds: NonNegativeInt = 1


class MessagePolicy(PlainPolicy):
    """For PPO and A2C, as in `PPO(MessagePolicy, env)`, on the central view or the cells' own."""

    network_type, settings_type = MessageNetwork, MessageSettings
    defaults: ClassVar[dict[str, Any]] = {"log_std_init": -1.5}

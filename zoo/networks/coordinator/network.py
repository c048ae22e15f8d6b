"""A network that places contents by passing messages between cells and their users.

Its weights are shared by all cells, users and contents, so it runs at any size. It estimates each
cell's demand and weighs each link. Then, for a few rounds, users raise their bids for what they
lack and lower them for what they have twice, and cells move toward the bids. The rounds have the
form of a primal-dual method, unrolled, whose prices and step sizes are learned.
"""

import math

import torch
from torch import Tensor, nn

from cache_envs.layout import Layout
from zoo.networks.coordinator.estimator import TINY, Estimator, Perceptron
from zoo.networks.links import Links
from zoo.networks.projection import project_with_penalty


class Coordinator(nn.Module):
    """On the central observation every cell decides. On a cell's own view, only that cell does."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.estimator = Estimator(2 * width)
        self.link = Perceptron(5, width, 3)
        self.cell = Perceptron(4, width, 3)
        self.balances = nn.Parameter(torch.zeros(rounds))

    def forward(self, layout: Layout, seen: dict[str, Tensor]) -> Tensor:
        """(batch, deciding cells, contents) the fractions."""
        held, sizes, graph = seen["placement"], seen["sizes"][:, None], Links(seen)
        own = slice(1 if "share" in seen else held.shape[1] - layout.scripted)
        capacities = (seen["capacities"] * layout.parts["capacities"].unit)[:, own, None]
        estimate = self.estimator(seen, layout.parts["slow"].unit)
        wanted = graph.share * graph.from_home(estimate.demand)
        lacking = (wanted * (1 - graph.to_users(held)).relu()).sum(-1, keepdim=True)

        # Bids are in units of the demand for a content that only just earns its room.
        rank = min(math.ceil(2 * layout.parts["capacities"].unit), held.shape[2])
        common = estimate.demand.sum(1, keepdim=True) / estimate.load.sum(1, keepdim=True).add(TINY)
        unit = common.topk(rank).values[..., -1:] + 0.2 / held.shape[2]
        wanted, flatness = wanted / unit, torch.log(40 * unit)
        ceiling, speed, opening = self._weigh_links(seen, graph, lacking)
        ceiling = ceiling * wanted

        before, load = held[:, own], estimate.load[:, own]
        audience = graph.to_cells(torch.ones_like(graph.share))[:, own]
        about_cell = [load.sqrt() - 1, (audience / 12 + 0.1).log(), estimate.level, flatness]
        stride, fetching, storing = self.cell(about_cell).clamp(-3, 3)
        fetch_price = 0.03 * fetching.exp() / unit
        steady = graph.to_cells(wanted, speed)[:, own] - 0.004 * storing.exp() / unit
        steady = steady.masked_fill(sizes == 0, -100.0)
        at_hand = (before + seen["crossed"][:, own]).clamp(max=1)
        elsewhere = (held + 0.3 * estimate.change)[:, own.stop :].clamp(0, 1)

        # Steps within one over a node's degree do not oscillate (Pock and Chambolle, 2011).
        eagerness = 1 / graph.linked.sum(-1, keepdim=True).clamp(min=1)
        stride = (2 + stride).sigmoid() / audience.clamp(min=1)
        bids, placement, ahead = opening, before, before
        for balance in self.balances.exp():
            lack = 1 - graph.to_users(torch.cat([ahead, elsewhere], dim=1))
            raised = bids + balance * eagerness * lack
            bids, step = torch.minimum(raised.relu(), ceiling), stride / balance
            scores = placement + step * (steady + graph.to_cells(bids)[:, own])
            latest = project_with_penalty(scores, step * fetch_price, at_hand, sizes, capacities)
            placement, ahead = latest, 2 * latest - placement
        return placement

    def _weigh_links(
        self, seen: dict[str, Tensor], graph: Links, lacking: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """What a miss costs each user, what each link saves it on the air, and its opening bid."""
        congestion = graph.from_home(graph.to_cells(lacking, graph.at_home))
        slowness = 1 / 8 / seen["link_rates"].clamp(min=1 / 8)
        detour = (slowness - slowness[..., :1]).relu() * graph.linked
        links = graph.linked.sum(-1, keepdim=True)
        usual = detour.sum(-1, keepdim=True) / (links - 1).clamp(min=1)
        out = self.link([detour, usual, slowness, congestion, links - 2]).clamp(-3, 3)
        miss, opening = out[1:, ..., :1].exp()
        miss = miss * (0.8 + 0.5 * congestion - 0.2 * usual).clamp(min=0.1)
        return miss, 0.2 * (usual - detour + out[0]), 0.4 * opening

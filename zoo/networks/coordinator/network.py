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
from zoo.networks.links import Links
from zoo.networks.projection import PenalisedProjection

TINY = 1e-6


class Perceptron(nn.Module):
    """One hidden layer, applied at every entry of a list of tensors."""

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.hidden = nn.Linear(inputs, width)
        self.out = nn.Parameter(torch.zeros(outputs, width))
        self.direct = nn.Parameter(torch.zeros(outputs, inputs))
        self.bias = nn.Parameter(torch.zeros(outputs, 1))

    def forward(self, channels: list[Tensor]) -> Tensor:
        stacked = torch.stack(torch.broadcast_tensors(*channels))
        flat = stacked.flatten(1)
        hidden = torch.addmm(self.hidden.bias.unsqueeze(1), self.hidden.weight, flat).relu_()
        out = torch.addmm(torch.addmm(self.bias, self.direct, flat), self.out, hidden)
        return out.view(-1, *stacked.shape[1:])


class Coordinator(nn.Module):
    """On the central observation every cell decides. On a cell's own view, only that cell does."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.estimator = nn.ModuleDict({"mix": Perceptron(13, 2 * width, 7)})
        self.link = Perceptron(5, width, 3)
        self.cell = Perceptron(4, width, 3)
        self.balances = nn.Parameter(torch.zeros(rounds))

    def forward(self, layout: Layout, seen: dict[str, Tensor]) -> Tensor:
        """(batch, deciding cells, contents) the fractions."""
        held, sizes, graph = seen["placement"], seen["sizes"][:, None], Links(seen)
        own = slice(1 if "share" in seen else held.shape[1] - layout.scripted)
        capacities = (seen["capacities"] * layout.parts["capacities"].unit)[:, own, None]
        demand, load, level, change = self._estimate(seen, layout.parts["slow"].unit)
        wanted = graph.share * graph.from_home(demand)
        lacking = (wanted * (1 - graph.to_nodes(held)).relu()).sum(-1, keepdim=True)

        # Bids are in units of the demand for a content that only just earns its room.
        rank = min(math.ceil(2 * layout.parts["capacities"].unit), held.shape[2])
        common = demand.sum(1, keepdim=True) / load.sum(1, keepdim=True).add(TINY)
        unit = common.topk(rank).values[..., -1:] + 0.2 / held.shape[2]
        wanted, flatness = wanted / unit, torch.log(40 * unit)
        ceiling, speed, opening = self._weigh_links(seen, graph, lacking)
        ceiling = ceiling * wanted

        before, load = held[:, own], load[:, own]
        audience = graph.to_cells(torch.ones_like(graph.share))[:, own]
        about_cell = [load.sqrt() - 1, (audience / 12 + 0.1).log(), level, flatness]
        stride, fetching, storing = self.cell(about_cell).clamp(-3, 3)
        fetch_price = 0.03 * fetching.exp() / unit
        steady = graph.to_cells(wanted, speed)[:, own] - 0.004 * storing.exp() / unit
        steady = steady.masked_fill(sizes == 0, -100.0)
        at_hand = (before + seen["crossed"][:, own]).clamp(max=1)
        projection = PenalisedProjection(at_hand, sizes, capacities)
        elsewhere = (held + 0.3 * change)[:, own.stop :].clamp(0, 1)

        # Steps within one over a node's degree do not oscillate (Pock and Chambolle, 2011).
        eagerness = 1 / graph.linked.sum(-1, keepdim=True).clamp(min=1)
        stride = (2 + stride).sigmoid() / audience.clamp(min=1)
        bids, placement, ahead = opening, before, before
        for balance in self.balances.exp():
            lack = 1 - graph.to_nodes(torch.cat([ahead, elsewhere], dim=1))
            raised = bids + balance * eagerness * lack
            bids, step = torch.minimum(raised.relu(), ceiling), stride / balance
            scores = placement + step * (steady + graph.to_cells(bids)[:, own])
            latest = projection.fit(scores, step * fetch_price)
            placement, ahead = latest, 2 * latest - placement
        return placement

    def _estimate(self, seen: dict[str, Tensor], unit: float) -> tuple[Tensor, ...]:
        """The demand, each cell's load, the logarithm of their unit, and others' likely change."""
        counts = torch.stack([seen["requests"], seen["fast"], seen["slow"]])
        totals = counts.sum((2, 3), keepdim=True) + TINY
        cells = (seen["capacities"] > 0).sum(1).view(-1, 1, 1)
        own = counts * (cells / totals)
        common, load = own.sum(2, keepdim=True) / cells, own[2].sum(2, keepdim=True)
        sources = torch.cat([own, load * common])
        level = torch.log(0.1 + unit * totals[1] / cells / 8)
        roots, common_roots = 4 * own.sqrt(), 4 * common.sqrt()
        # How far newer counts stray from the slow average tells whether tastes have just changed.
        stray = (common_roots[:2] - common_roots[2]).square().sum(3, keepdim=True).sqrt() - 1
        context = [load.sqrt() - 1, level, seen["placement"], seen["crossed"], *stray]
        out = self.estimator["mix"]([*roots, *common_roots, roots[1] - roots[2], *context])
        return (out[:6].clamp(max=3).exp() * sources).sum(0), load, level, out[6]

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

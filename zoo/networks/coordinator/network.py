"""A network that places contents by passing messages between cells and their users.

Its weights are shared by all cells, users and contents, so it runs at any size. It estimates each
cell's demand and weighs each link. Then, for a few rounds, users raise their bids for what they
lack and lower them for what they have twice, and cells move toward the bids. The rounds have the
form of a primal-dual method, unrolled, whose prices and step sizes are learned.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from cache_envs.layout import Layout
from zoo.networks.coordinator.estimator import TINY, Estimate, Estimator
from zoo.networks.coordinator.fitting import fit
from zoo.networks.coordinator.perceptron import Perceptron
from zoo.networks.links import Links

SUMMARY = 4


class Decision(NamedTuple):
    placement: Tensor
    """(batch, deciding cells, contents) fractions, before they are clipped to between 0 and 1."""
    estimate: Estimate
    summary: Tensor
    """(batch, SUMMARY) a few figures of the state, for a critic."""


class Graph(Links):
    """The links, and each user's `share` of its nearest cell's demand, (batch, users, 1)."""

    def __init__(self, seen: dict[str, Tensor]) -> None:
        self.num_cells = seen["placement"].shape[1]
        super().__init__((seen["link_cells"] * self.num_cells).round().long(), self.num_cells)
        self.at_home, self.ones = (
            torch.zeros_like(self.linked),
            torch.ones_like(self.linked[..., :1]),
        )
        self.at_home[..., 0] = 1
        if "share" in seen:
            self.share = seen["share"].unsqueeze(-1) * self.linked[..., :1]
        else:
            self.share = self.linked[..., :1] / self.among_neighbours(self.ones).clamp(min=1)

    def among_neighbours(self, values: Tensor) -> Tensor:
        """For each user, the sum over all users with the same nearest cell."""
        return self.to_users(self.to_cells(values, self.at_home), self.at_home)


class Coordinator(nn.Module):
    """On the central observation every cell decides. On a cell's own view, only that cell does."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.estimator = Estimator(2 * width)
        self.link = Perceptron(5, width, 3)
        self.cell = Perceptron(4, width, 3)
        self.balances = nn.Parameter(torch.zeros(rounds))

    def forward(self, layout: Layout, seen: dict[str, Tensor]) -> Decision:
        held, sizes, graph = seen["placement"], seen["sizes"], Graph(seen)
        own = slice(1 if "share" in seen else graph.num_cells - layout.scripted)
        rooms = (seen["capacities"] * layout.parts["capacities"].unit)[:, own]
        estimate = self.estimator(seen, layout.parts["slow"].unit)
        wanted = graph.share * graph.from_home(estimate.demand)
        lacking = (wanted * (1 - graph.to_users(held)).relu()).sum(-1, keepdim=True).detach()

        # Bids are in units of the demand for a content that only just earns its room.
        rank = min(math.ceil(2 * layout.parts["capacities"].unit), held.shape[2])
        common = estimate.demand.sum(1, keepdim=True) / estimate.load.sum(1, keepdim=True).add(TINY)
        unit = common.detach().topk(rank).values[..., -1:] + 0.2 / held.shape[2]
        wanted, flatness = wanted / unit, torch.log(40 * unit)
        ceiling, speed, opening = self._weigh_links(seen, graph, lacking)
        ceiling = ceiling * wanted

        before, audience, load = (
            held[:, own],
            graph.to_cells(graph.ones)[:, own],
            estimate.load[:, own],
        )
        about_cell = [load.sqrt() - 1, (audience / 12 + 0.1).log(), estimate.level, flatness]
        stride, toll, rent = self.cell(about_cell).clamp(-3, 3)
        toll = 0.03 * toll.exp() / unit
        steady = graph.to_cells(wanted, speed)[:, own] - 0.004 * rent.exp() / unit
        steady = steady.masked_fill(sizes.unsqueeze(1) == 0, -100.0)
        free = (before + seen["crossed"][:, own]).clamp(max=1)
        elsewhere = (held + 0.3 * estimate.change)[:, own.stop :].clamp(0, 1)

        # Steps within one over each node's degree keep the rounds from oscillating, whatever is
        # learned (Pock and Chambolle, 2011). Training would otherwise drift past that limit.
        eagerness = 1 / graph.linked.sum(-1, keepdim=True).clamp(min=1)
        stride = (2 + stride).sigmoid() / audience.clamp(min=1)
        bids, placement, ahead = opening, before, before
        for balance in self.balances.exp():
            lack = 1 - graph.to_users(torch.cat([ahead, elsewhere], dim=1))
            raised = bids + balance * eagerness * lack
            bids, step = torch.minimum(raised.relu(), ceiling), stride / balance
            scores = placement + step * (steady + graph.to_cells(bids)[:, own])
            unclipped = fit(scores, free, step * toll, sizes, rooms)
            latest = unclipped.clamp(0, 1)
            placement, ahead = latest, 2 * latest - placement
        missed = (lacking.sum(1) / (wanted * unit).sum((1, 2)).add(TINY).unsqueeze(-1)).view(-1)
        figures = [missed, (placement - before).abs().sum(2).mean(1), estimate.level, flatness]
        return Decision(unclipped, estimate, torch.stack([f.view(-1) for f in figures], dim=1))

    def _weigh_links(
        self, seen: dict[str, Tensor], graph: Graph, lacking: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """What a miss costs each user, what each link saves it on the air, and its opening bid."""
        congestion = graph.among_neighbours(lacking)
        slowness = 1 / 8 / seen["link_rates"].clamp(min=1 / 8)
        detour = (slowness - slowness[..., :1]).relu() * graph.linked
        links = graph.linked.sum(-1, keepdim=True)
        usual = detour.sum(-1, keepdim=True) / (links - 1).clamp(min=1)
        out = self.link([detour, usual, slowness, congestion, links - 2]).clamp(-3, 3)
        miss, opening = out[1:, ..., :1].exp()
        miss = miss * (0.8 + 0.5 * congestion - 0.2 * usual).clamp(min=0.1)
        return miss, 0.2 * (usual - detour + out[0]), 0.4 * opening

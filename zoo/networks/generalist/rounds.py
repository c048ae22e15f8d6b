"""Coded contents: rounds of learned messages between cells and users move the fractions."""

import torch
from torch import Tensor, nn

from zoo.networks.generalist.encoder import Encoded
from zoo.networks.generalist.graph import Graph
from zoo.networks.generalist.inputs import Inputs
from zoo.networks.generalist.reach import Reach
from zoo.networks.projection import PenalisedProjection

INPUTS, UNITS = 5, 3
MOST_SEEN = 2
"""A node's update sees what is at stake up to this."""


def update(weights: Tensor, inputs: list[Tensor]) -> Tensor:
    """A linear path beside a few rectified units, for each entry of the `inputs` alike.

    Args:
        weights: (1 + UNITS, INPUTS + 2) for the path and then each unit: a weight for each input, a
            bias, and the weight of its output.
    """
    inner, bias, outer = weights.split_with_sizes([INPUTS, 1, 1], dim=1)
    units = torch.addmm(bias, inner, torch.stack(inputs).flatten(1))
    units[1:].relu_()
    return torch.mm(outer.T, units).view_as(inputs[0])


class Rounds(nn.Module):
    def __init__(self, rounds: int) -> None:
        super().__init__()
        shape = rounds, 1 + UNITS, INPUTS + 2
        self.at_nodes, self.at_cells = (nn.Parameter(0.2 * torch.randn(shape)) for _ in range(2))
        for weights in self.parameters():  # No round starts silent.
            weights.data[:, 0, INPUTS:] = torch.tensor([0.2, 1.0])

    def forward(self, inputs: Inputs, encoded: Encoded, reach: Reach) -> Tensor:
        """The (cells, contents) fractions. What belongs to nodes is (nodes, contents)."""
        # A node with one cache has nothing to learn from the others, so it always sends its stake.
        single = Graph(reach, inputs.held.device, slice(1))
        graph = Graph(reach, inputs.held.device, slice(1, None))
        direct = single.to_cells(single.at_stake(encoded.planned_demand))
        direct = (direct - inputs.storage_price) / inputs.audience
        at_stake = graph.at_stake(encoded.planned_demand)
        seen_stake = at_stake.clamp(max=MOST_SEEN)
        projection = PenalisedProjection(inputs.at_hand, inputs.sizes, inputs.capacity)

        placement, before, decides = inputs.held, inputs.held, inputs.decides > 0
        messages, last_share = torch.zeros_like(at_stake), None
        for at_nodes, at_cells in zip(self.at_nodes, self.at_cells, strict=True):
            lack = 1 - graph.to_nodes(placement)
            share = lack / graph.length
            change = share - (share if last_share is None else last_share)
            messages = messages + update(at_nodes, [messages, share, change, lack, seen_stake])
            messages, last_share = messages.relu().minimum(at_stake), share

            heard = graph.to_cells(messages) / inputs.audience
            move = update(at_cells, [placement - before, heard, direct, encoded.bias, placement])
            moved = projection.fit(
                placement.addcmul(encoded.step_size, move), encoded.fetch_penalty
            )
            placement, before = moved.where(decides, placement), placement
        return placement

"""A message-passing network over cells, users and contents, with weights shared by them all.

An encoder reads each (cell, content) pair. Then, for a few rounds, each user hears what its cells
hold and answers them, and each cell changes its placement and brings it back within its capacity.
What the messages mean is learned from random weights.
"""

import torch
from torch import Tensor, nn

from cache_envs.layout import Layout
from zoo.networks.graph.inputs import LINK_CHANNELS, PAIR_CHANNELS, SIGNALS, describe
from zoo.networks.projection import Projection

STEP = 0.25
"""The change in a fraction for an output of 1."""


def _random(*shape: int) -> nn.Parameter:
    """Small weights, with which a cell changes its placement gently."""
    return nn.Parameter(0.2 / shape[-1] ** 0.5 * torch.randn(shape))


def _layer(weights: Tensor, bias: Tensor, one: Tensor, other: Tensor) -> tuple[Tensor, ...]:
    """A hidden layer between two inputs and two outputs, each (batch, nodes, contents).

    Args:
        weights: (batch, width, 4) each unit's weights on the inputs, and on the outputs.
        bias: (batch, width, nodes × contents)
    """
    inputs = torch.stack([one, other], dim=1)
    hidden = torch.baddbmm(bias, weights[..., :2], inputs.flatten(2)).relu_()
    return (weights[..., 2:].mT @ hidden).view_as(inputs).unbind(1)


class GraphNetwork(nn.Module):
    """Its weights may have a first axis with a set for each observation, as `torch.func` gives.

    Args:
        hidden: units in the encoder.
        width: units at each user and at each cell.
        rounds: rounds of messages in one decision, all with the same weights.
        signals: `day` or `age` adds those parts of the observation to its inputs.
    """

    def __init__(self, layout: Layout, hidden: int, width: int, rounds: int, signals: str) -> None:
        super().__init__()
        self.layout, self.width, self.rounds, self.signals = layout, width, rounds, signals
        self.encoder = _random(hidden, channels := PAIR_CHANNELS + SIGNALS[signals])
        self.drive = _random(2 * width + 1, channels + hidden)
        """To the biases of the users' units and the cells', and straight to the change."""
        self.link = _random(LINK_CHANNELS)
        self.user, self.cell = _random(width, 4), _random(width, 4)

    def forward(self, observations: Tensor) -> Tensor:
        """(batch, actions), before they are clipped to between -1 and 1."""
        inputs, batch = describe(self.layout, observations, self.signals), len(observations)
        links, held, pairs = inputs.links, inputs.held, inputs.pairs.flatten(2)
        encoder, drive, user, cell = (
            each.expand(batch, -1, -1) for each in (self.encoder, self.drive, self.user, self.cell)
        )
        biases = drive @ torch.cat([pairs, (encoder @ pairs).relu()], dim=1)
        at_home, at_cells, direct = biases.split([self.width, self.width, 1], dim=1)
        at_users = links.from_home(at_home.unflatten(2, held.shape[1:]).transpose(1, 2))
        at_users, direct = at_users.transpose(1, 2).flatten(2), direct.view_as(held)
        gates = (1 + (inputs.of_links * self.link[..., None, None, :]).sum(3)).relu() * links.share
        usable = (inputs.sizes > 0) & (inputs.capacities > 0)
        project = Projection(ones := torch.ones_like(held), ones * inputs.sizes, inputs.capacities)

        placement, cell_memory = held, torch.zeros_like(held)
        user_memory = torch.zeros_like(links.from_home(held))
        for _ in range(self.rounds):
            message, user_memory = _layer(user, at_users, links.to_nodes(placement), user_memory)
            heard = links.to_cells(message, gates)
            change, noted = _layer(cell, at_cells, heard, cell_memory)
            scores = placement.add(direct + heard + change, alpha=STEP).where(usable, -1)
            placement, level = project(scores)
            cell_memory = noted.add(placement - held, alpha=1 / STEP)
        # In its own view, a cell is the first and acts alone.
        deciding = 1 if "share" in self.layout.parts else held.shape[1] - self.layout.scripted
        return torch.where(usable, 2 * (scores - level) - 1, -3)[:, :deciding].flatten(1)

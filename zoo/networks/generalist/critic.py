"""The layers that value a content in a cell, given what the other cells hold."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from zoo.networks.generalist.encoder import linear

INPUTS = 4
QUIET = 0.01
"""Added to a saving before its logarithm is taken."""
LIMIT = 12
"""Of either output."""


class Values(NamedTuple):
    """Each is (cells, contents)."""

    log_saving: Tensor
    """Of what holding the content saves in the coming slot."""
    later_logit: Tensor
    """Of the share of a fetch that it saves in the one after."""
    margin: Tensor
    """The logarithm of its estimated saving, over that of the last content that fits."""

    def worth(self, next_fetch_price: Tensor) -> Tensor:
        return self.log_saving.exp() + next_fetch_price * self.later_logit.sigmoid()


class Critic(nn.Module):
    def __init__(self, units: int) -> None:
        super().__init__()
        self.hidden = linear(INPUTS, units, 0.5, bias=False)
        self.out = linear(units + INPUTS, 2, 0.3, bias=False)

    def forward(
        self, saving: Tensor, alone: Tensor, held: Tensor, encoded: Tensor, capacity: Tensor
    ) -> Values:
        """
        Args:
            saving, alone: (cells, contents) what the estimated demand says that each would save,
                beside the other caches and without them.
            encoded: (cells, contents, units) the encoder's part of the hidden layer.
            capacity: (cells, 1)
        """
        logs = (saving + QUIET).log()
        rank = capacity.ceil().long().clamp(max=logs.shape[1])
        last_in = logs.detach().topk(int(rank.max())).values.gather(1, rank - 1)
        margin = (logs.detach() - last_in).clamp(-4, 4)
        inputs = torch.stack([logs, margin, (alone + QUIET).log(), held], dim=2)
        hidden = (self.hidden(inputs) + encoded).relu()
        now, later = self.out(torch.cat([hidden, inputs], dim=2)).clamp(-LIMIT, LIMIT).unbind(2)
        return Values(now, later, margin)

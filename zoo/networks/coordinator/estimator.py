"""A learned estimate of each cell's demand."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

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


class Estimate(NamedTuple):
    demand: Tensor
    """(batch, cells, contents) requests, in units of a mean cell's load."""
    load: Tensor
    """(batch, cells, 1) each cell's load, in the same units."""
    level: Tensor
    """(batch, 1, 1) the logarithm of that unit, 0 at the default load."""
    change: Tensor
    """(batch, cells, contents) a guess at how cells that decide elsewhere will change."""


class Estimator(nn.Module):
    """Mixes the request counts of a cell and of all cells, with weights chosen for each content."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.mix = Perceptron(13, width, 7)

    def forward(self, seen: dict[str, Tensor], unit: float) -> Estimate:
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
        out = self.mix([*roots, *common_roots, roots[1] - roots[2], *context])
        return Estimate((out[:6].clamp(max=3).exp() * sources).sum(0), load, level, out[6])

"""The network, which values each content that a cache could drop.

For each of several horizons it gives the logarithm of a content's hits over the time for which it
is held. A content is worth the largest, which is the hit density of Beckmann et al. (2018).
"""

import math

import torch
from torch import Tensor, nn

from zoo.networks.hit_density.inputs import CONTEXT, ROW_INPUTS

HORIZONS = (0.2, 0.6, 2.0, 6.0, 20.0, 60.0)
"""In the cell's requests, over its capacity. Each is at least one request."""


def _matrix(inputs: int, outputs: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(gain * torch.randn(inputs, outputs) / math.sqrt(inputs))


class HitDensity(nn.Module):
    """A perceptron for each content, whose biases come from a perceptron for the traffic."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.context, self.context_bias = _matrix(CONTEXT, width), nn.Parameter(torch.zeros(width))
        self.shifts = _matrix(width, width + len(HORIZONS), 0.3)
        self.shifts_bias = nn.Parameter(torch.tensor([0.0] * width + [-2.0] * len(HORIZONS)))
        self.first, self.second = _matrix(ROW_INPUTS, width), _matrix(width, width, 1.4)
        self.second_bias = nn.Parameter(torch.zeros(width))
        self.last = nn.Parameter(_matrix(width, len(HORIZONS), 0.3).T.contiguous())

    def forward(self, rows: Tensor, context: Tensor) -> Tensor:
        """From (batch, rows, ROW_INPUTS) and (batch, CONTEXT) to (batch, rows, HORIZONS)."""
        traffic = (context @ self.context + self.context_bias).relu()
        biases = (traffic @ self.shifts + self.shifts_bias)[:, None]
        first_bias, last_bias = biases.tensor_split([len(self.second)], dim=2)
        hidden = (rows @ self.first + first_bias).relu()
        hidden = (hidden @ self.second + self.second_bias).relu()
        return hidden @ self.last.T + last_bias

"""The layers that read each cell, and each pair of a cell and a content."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from zoo.networks.generalist.counts import ESTIMATES
from zoo.networks.generalist.inputs import CELL_INPUTS, PAIR_INPUTS, Inputs

LATER = 2
"""The last estimates, which are about the next part of the day."""
FACTOR, PENALTY, BIAS, FOR_CRITIC = range(ESTIMATES, ESTIMATES + 4)
"""A pair's outputs that follow the logarithms of the estimates' weights."""
LOG_RANGE = -20, 6
MOST_PENALTY = 2
"""A round's, over the price of a fetch. Were it free to rise until nothing is ever fetched, no
reward would tell it to fall again."""


class Encoded(NamedTuple):
    """Each is (cells, contents), unless it says otherwise."""

    demand: Tensor
    """In the coming slot."""
    for_critic: Tensor
    """(cells, contents, units)"""
    planned_demand: Tensor
    """What the rounds plan for. It may look further ahead."""
    bias: Tensor
    fetch_penalty: Tensor
    """What a fraction's score pays to grow beyond what is at hand."""
    step_size: Tensor
    """(cells, 1)"""


def linear(inputs: int, outputs: int, gain: float = 1.0, bias: bool = True) -> nn.Linear:
    """A layer whose outputs start with `gain` times the spread of its inputs."""
    with torch.random.fork_rng(devices=[]):  # Its own first weights use up no random numbers.
        layer = nn.Linear(inputs, outputs, bias)
    nn.init.normal_(layer.weight, std=gain / math.sqrt(inputs))
    if bias:
        nn.init.zeros_(layer.bias)
    return layer


class Encoder(nn.Module):
    """A perceptron for each pair, whose biases come from a perceptron for its cell."""

    def __init__(self, width: int, units: int) -> None:
        super().__init__()
        self.biases = [width, FOR_CRITIC + units, 1]
        self.cell = nn.Sequential(
            linear(CELL_INPUTS, 2 * width), nn.ReLU(), linear(2 * width, sum(self.biases), 0.3)
        )
        self.first = linear(PAIR_INPUTS, width, bias=False)
        self.hidden: nn.Module = nn.Sequential(linear(width, width, 1.4), nn.ReLU(inplace=True))
        self.last = linear(width, FOR_CRITIC + units, 0.3, bias=False)
        start = self.get_parameter("cell.2.bias").data[width:]
        start[:ESTIMATES], start[PENALTY] = -math.log(ESTIMATES), -2

    def forward(self, inputs: Inputs) -> Encoded:
        first_bias, last_bias, log_step = self.cell(inputs.of_cells)[:, None].split(self.biases, 2)
        hidden = self.hidden(self.first(inputs.of_pairs).add_(first_bias).relu_())
        out = self.last(hidden).add_(last_bias)  # (cells, contents, outputs)

        logs, bias, for_critic = out.tensor_split([BIAS, FOR_CRITIC], dim=2)
        positive = logs.transpose(1, 2).contiguous().clamp(*LOG_RANGE).exp()
        weights, factor, odds = positive.tensor_split([FACTOR, PENALTY], dim=1)
        now, later = (weights * inputs.estimates).tensor_split([-LATER], dim=1)
        demand, step_size = now.sum(dim=1), log_step[:, 0].clamp(*LOG_RANGE).exp()
        most = MOST_PENALTY * step_size * inputs.fetch_price / inputs.audience
        return Encoded(
            demand=demand,
            for_critic=for_critic,
            planned_demand=factor[:, 0] * demand + later.sum(dim=1),
            bias=bias[..., 0],
            fetch_penalty=most * (odds / (1 + odds))[:, 0],
            step_size=step_size,
        )

"""The generalist's weights, and their random first values."""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from zoo.networks.generalist.counts import PAIR_INPUTS, SOURCES
from zoo.networks.generalist.critic import CRITIC_INPUTS
from zoo.networks.generalist.inputs import CELL_INPUTS
from zoo.networks.generalist.layer import INPUTS, SHAPE

FACTOR, TOLL, BIAS, KNOWN = range(SOURCES, SOURCES + 4)
"""The encoder's outputs for a pair that follow the logarithms of the sources' weights."""


class Weights(NamedTuple):
    context: Any
    """From a cell's inputs to its context."""
    context_bias: Any
    shifts: Any
    """From that to the biases of its pairs' first layer and outputs, and to its gain."""
    shifts_bias: Any
    first: Any
    second: Any
    second_bias: Any
    last: Any
    inner: Any
    """This and the next are the critic's."""
    outer: Any
    nodes: Any
    """This and the next are the rounds'."""
    cells: Any


def _dense(outputs: int, inputs: int, scale: float = 1.0) -> Tensor:
    return scale * torch.randn(outputs, inputs) / math.sqrt(inputs)


def new_weights(width: int, units: int, rounds: int) -> nn.Module:
    outputs, module = KNOWN + units, nn.Module()
    drawn = Weights(
        *(_dense(2 * width, CELL_INPUTS), torch.zeros(2 * width)),
        *(_dense(width + outputs + 1, 2 * width, 0.3), torch.zeros(width + outputs + 1)),
        *(_dense(width, PAIR_INPUTS), _dense(width, width, 1.4), torch.zeros(width)),
        *(
            _dense(outputs, width, 0.3),
            _dense(units, CRITIC_INPUTS, 0.5),
            _dense(2, units + CRITIC_INPUTS, 0.3),
        ),
        *(0.2 * torch.randn(rounds, *SHAPE), 0.2 * torch.randn(rounds, *SHAPE)),
    )
    drawn.shifts_bias[width : width + SOURCES] = -math.log(SOURCES)
    drawn.shifts_bias[width + TOLL] = -2
    for layer in drawn.nodes, drawn.cells:  # No round starts silent.
        layer[:, 0, INPUTS:] = torch.tensor([0.2, 1.0])
    for name, values in drawn._asdict().items():
        module.register_parameter(name, nn.Parameter(values))
    return module

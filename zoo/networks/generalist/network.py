"""The generalist's weights, and its encoder, which runs on NumPy's arrays or torch's tensors."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from zoo.networks.generalist.counts import LATER, PAIR_INPUTS, SOURCES
from zoo.networks.generalist.inputs import CELL_INPUTS, Inputs
from zoo.networks.generalist.layer import INPUTS, SHAPE
from zoo.networks.generalist.rounds import Drives, Layers
from zoo.networks.generalist.turns import HEARD

MIXED = SOURCES - LATER
POSITIVE = SOURCES + 3
"""The first outputs, which are exponentiated: the sources' weights, a factor, a toll and a gain."""
MOST_LOG = 6.0
DISCOUNT = 0.99
"""The worth of the next slot against this one."""


class Encoded(NamedTuple):
    demand: Any
    """(envs, cells, contents) a mix of the sources."""
    known: Any
    """(envs, units, cells, contents) for the judge."""
    drives: Drives


def _dense(outputs: int, inputs: int, scale: float = 1.0) -> nn.Parameter:
    return nn.Parameter(scale * torch.randn(outputs, inputs) / inputs**0.5)


class Network(nn.Module):
    def __init__(self, width: int, units: int, rounds: int) -> None:
        super().__init__()
        outputs = POSITIVE + 1 + units
        self.context, self.context_bias = _dense(2 * width, CELL_INPUTS), _dense(1, 2 * width)
        self.spread = _dense(width + outputs, 2 * width, 0.3)
        self.spread_bias = nn.Parameter(torch.zeros(width + outputs))
        self.spread_bias.data[width : width + SOURCES] = -np.log(SOURCES)
        self.first, self.second = _dense(width, PAIR_INPUTS), _dense(width, width, 1.4)
        self.second_bias, self.last = _dense(width, 1, 0.1), _dense(outputs, width, 0.3)
        self.inner, self.outer = _dense(units, HEARD, 0.5), _dense(2, units + HEARD, 0.3)
        self.nodes, self.cells = (nn.Parameter(0.2 * torch.randn(rounds, *SHAPE)) for _ in "nc")
        for layer in self.nodes, self.cells:  # No round starts silent.
            layer.data[:, 0, INPUTS:] = torch.tensor([0.2, 1.0])
        self.tolls = nn.Parameter(torch.full((rounds,), -2.0))

    def judge(self, known: Tensor, heard: Tensor) -> Tensor:
        """(envs, 2, pairs) from (envs, units, pairs) and (envs, HEARD, pairs).

        They are the logarithm of what holding a content saves in the coming slot, and the logit of
        the share of a fetch that it saves in the one after.
        """
        units = len(self.inner)
        hidden = (known + self.inner @ heard).relu()
        return self.outer[:, :units] @ hidden + self.outer[:, units:] @ heard


def _relu(values: Any) -> Any:
    return values.relu_() if isinstance(values, Tensor) else np.maximum(values, 0, out=values)


def _exp(values: Any) -> Any:
    if isinstance(values, Tensor):
        return values.clamp(max=MOST_LOG).exp()
    return np.exp(np.minimum(values, MOST_LOG))


def layers(weights: Mapping[str, Any]) -> Layers:
    return Layers(weights["nodes"], weights["cells"], _exp(weights["tolls"]))


def encode(weights: Mapping[str, Any], inputs: Inputs) -> Encoded:
    w, reach = weights, inputs.reach
    (envs, cells, size), width = reach.held.shape, len(w["first"])
    context = _relu(inputs.cells @ w["context"].T + w["context_bias"])
    shifts = (context @ w["spread"].T + w["spread_bias"]).mT[..., None]
    hidden = _relu((w["first"] @ inputs.pairs).reshape(envs, -1, cells, size) + shifts[:, :width])
    hidden = _relu(w["second"] @ hidden.reshape(envs, width, -1) + w["second_bias"])
    out = (w["last"] @ hidden).reshape(envs, -1, cells, size) + shifts[:, width:]
    positive, sources = _exp(out[:, : POSITIVE - 1]), inputs.sources.reshape(envs, -1, cells, size)
    mix = positive[:, :SOURCES] * sources
    demand, gain = mix[:, :MIXED].sum(1), _exp(shifts[:, width + POSITIVE - 1, :, 0])
    coming = demand * positive[:, SOURCES] + mix[:, MIXED:].sum(1)
    toll = positive[:, SOURCES + 1] * (gain * reach.fetch / reach.audience)[..., None]
    return Encoded(demand, out[:, POSITIVE + 1 :], Drives(coming, 1 * out[:, POSITIVE], toll, gain))


def stakes(inputs: Inputs) -> Any:
    """(envs, cells) what a fetch in the next slot costs, as seen from this one."""
    return DISCOUNT * inputs.rise[:, None] * inputs.reach.fetch

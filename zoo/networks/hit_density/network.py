"""The network, in torch for learning and compiled for acting.

For each of several horizons it gives the logarithm of a content's hits over the time for which it
is held. A content is worth the largest, which is the hit density of Beckmann et al. (2018).
"""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, with_fixed_types
from zoo.networks.generalist.vectors import add_scaled, rectify
from zoo.networks.hit_density.inputs import CONTEXT, ROW_INPUTS, describe

F = np.float32
HORIZONS = (0.25, 1.0, 4.0, 16.0, 64.0)
"""In the cell's requests, over its capacity."""


class Weights(NamedTuple):
    """Each matrix is (inputs, outputs)."""

    context: Any
    context_bias: Any
    shifts: Any
    """From the context to the biases of the rows' first layer, and of their outputs."""
    shifts_bias: Any
    first: Any
    second: Any
    second_bias: Any
    last: Any


def _dense(inputs: int, outputs: int, scale: float = 1.0) -> Tensor:
    return scale * torch.randn(inputs, outputs) / math.sqrt(inputs)


def new_weights(width: int) -> nn.Module:
    shifts, module = width + len(HORIZONS), nn.Module()
    drawn = Weights(
        *(_dense(CONTEXT, width), torch.zeros(width), _dense(width, shifts, 0.3)),
        *(torch.zeros(shifts), _dense(ROW_INPUTS, width), _dense(width, width, 1.4)),
        *(torch.zeros(width), _dense(width, len(HORIZONS), 0.3)),
    )
    drawn.shifts_bias[width:] = -2
    for name, values in drawn._asdict().items():
        module.register_parameter(name, nn.Parameter(values))
    return module


def densities(w: Weights, rows: Tensor, context: Tensor) -> Tensor:
    """(batch, rows, HORIZONS) the logarithms."""
    shifts = ((context @ w.context + w.context_bias).relu() @ w.shifts + w.shifts_bias)[:, None]
    first = (rows @ w.first + shifts[..., : len(w.second)]).relu()
    second = (first @ w.second + w.second_bias).relu()
    found: Tensor = second @ w.last + shifts[..., len(w.second) :]
    return found


@compiled
def choose(w: Weights, seen: FloatArray, rows: FloatArray, context: FloatArray) -> int:
    """Drop the content that is worth least. While there is space, admit."""
    if len(rows) < 2:
        return int(seen[1] > 0.5)
    heard, first, width = context @ w.context + w.context_bias, rows @ w.first, len(w.second)
    rectify(heard, 0)
    shifts = heard @ w.shifts + w.shifts_bias
    for row in range(len(rows)):
        add_scaled(1, shifts[:width], first[row])
    rectify(first.ravel(), 0)
    second = first @ w.second
    for row in range(len(rows)):
        add_scaled(1, w.second_bias, second[row])
    rectify(second.ravel(), 0)
    out, least, chosen = second @ w.last, np.inf, 0
    for row in range(len(rows)):
        add_scaled(1, shifts[width:], out[row])
        if out[row].max() < least:
            least, chosen = out[row].max(), row
    return chosen


@with_fixed_types
@compiled
def choose_all(
    w: Weights, observations: FloatArray, capacity: float, memories: FloatArray, choices: int
) -> IntArray:
    rows, context = np.empty((choices, ROW_INPUTS), F), np.empty(CONTEXT, F)
    actions = np.empty(len(observations), np.int64)
    for env in range(len(observations)):
        seen = observations[env]
        present = describe(seen, capacity, memories[env], rows, context)
        actions[env] = choose(w, seen, rows[:present], context)
    return actions

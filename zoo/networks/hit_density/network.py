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
from cache_envs.compiled.jit import compiled, kernel, with_fixed_types
from cache_envs.compiled.lanes import LANES, load, positive, store
from zoo.networks.dense import dense
from zoo.networks.hit_density.inputs import CONTEXT, ROW_INPUTS, describe
from zoo.networks.vectors import dot, rectify

F = np.float32
HORIZONS = (0.2, 0.6, 2.0, 6.0, 20.0, 60.0)
"""In the cell's requests, over its capacity. Each is at least one request."""


class Weights(NamedTuple):
    """Each matrix but the last is (inputs, outputs)."""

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
        *(torch.zeros(width), _dense(width, len(HORIZONS), 0.3).T.contiguous()),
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
    found: Tensor = second @ w.last.T + shifts[..., len(w.second) :]
    return found


@kernel
def _one_row(inputs: FloatArray, weights: FloatArray, bias: FloatArray, out: FloatArray) -> None:
    for j in range(0, len(out), LANES):
        total = load(bias, j, len(out) - j)
        for k in range(len(inputs)):
            total += load(weights[k], j, len(out) - j) * inputs[k]
        store(out, j, len(out) - j, total)


@kernel
def _layer(inputs: FloatArray, weights: FloatArray, bias: FloatArray, out: FloatArray) -> None:
    for j in range(0, out.shape[1], LANES):
        count = out.shape[1] - j
        dense(inputs, None, weights, j, out, j, count, False)
        for row in range(len(out)):
            store(out[row], j, count, positive(load(out[row], j, count) + load(bias, j, count)))


@compiled
def choose(w: Weights, seen: FloatArray, rows: FloatArray, context: FloatArray) -> int:
    """Drop the content that is worth least. While there is space, admit."""
    if len(rows) < 2:
        return int(seen[1] > 0.5)
    width = len(w.second)
    summary, shifts = np.empty(width, F), np.empty_like(w.shifts_bias)
    first, second = np.empty((len(rows), width), F), np.empty((len(rows), width), F)
    _one_row(context, w.context, w.context_bias, summary)
    rectify(summary, 0)
    _one_row(summary, w.shifts, w.shifts_bias, shifts)
    _layer(rows, w.first, shifts, first)
    _layer(first, w.second, w.second_bias, second)
    least, chosen = np.inf, 0
    for row in range(len(rows)):
        value = -np.inf
        for k in range(len(w.last)):
            value = max(value, dot(second[row], w.last[k]) + shifts[width + k])
        if value < least:
            least, chosen = value, row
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

"""The layers that value a (cell, content) pair from the cell's messages, and their gradient.

Their two outputs are the logarithm of what holding the content saves in the coming slot, and the
logit of the share of a fetch that it saves in the one after.
"""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, Real
from cache_envs.compiled.elementary import exp, log
from cache_envs.compiled.jit import clear, compiled, inlined, kernel
from zoo.networks.generalist.reach import Reach, gather
from zoo.networks.vectors import add_scaled, copy, dot, rectify, rectify_back

F = np.float32
CRITIC_INPUTS = 4
QUIET = F(0.01)
"""Added to a message before its logarithm is taken."""
LIMIT = F(12)
"""Of either output."""


class Valued(NamedTuple):
    """The first two axes are the environment and the cell, and the last the content."""

    features: FloatArray
    hidden: FloatArray
    out: FloatArray


@kernel
def _logs(messages: FloatArray, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] = log(messages[j] + QUIET)


@compiled
def describe(
    open_: FloatArray, alone: FloatArray, held: FloatArray, room: Real, out: FloatArray
) -> None:
    """One cell's (CRITIC_INPUTS, contents) inputs: its messages with and without other caches.

    The second compares a message with the weakest of as many as the cell has room for.
    """
    _logs(open_, out[0])
    _logs(alone, out[2])
    copy(held, out[3])
    rank = len(open_) - min(math.ceil(room), len(open_))
    bar = np.partition(out[0], rank)[rank]
    for j in range(len(open_)):
        out[1, j] = min(max(out[0, j] - bar, F(-4)), F(4))


@kernel
def value_cell(
    inner: FloatArray,
    outer: FloatArray,
    known: FloatArray,
    features: FloatArray,
    hidden: FloatArray,
    out: FloatArray,
) -> None:
    """Write one cell's (units, contents) hidden units and (2, contents) outputs."""
    clear(out)
    for unit in range(len(inner)):
        copy(known[unit], hidden[unit])
        for k in range(CRITIC_INPUTS):
            add_scaled(inner[unit, k], features[k], hidden[unit])
        rectify(hidden[unit], 0)
    for head in range(2):
        own = out[head]
        for k in range(outer.shape[1]):
            add_scaled(
                outer[head, k], hidden[k] if k < len(inner) else features[k - len(inner)], own
            )
        for j in range(len(own)):
            own[j] = min(max(own[j], -LIMIT), LIMIT)


@inlined
def worth(now: float, later: float, stake: Real) -> np.float32:
    return F(exp(now) + F(stake) / (F(1) + exp(-later)))


@compiled
def value_all(
    reach: Reach,
    placement: FloatArray,
    held: FloatArray,
    demand: FloatArray,
    known: FloatArray,
    inner: FloatArray,
    outer: FloatArray,
) -> Valued:
    """Every deciding cell's pairs, with the other caches as in `placement`."""
    envs, cells, size = placement.shape
    none = np.zeros(placement.shape, F)
    open_ = gather(reach, none, placement, demand, False)
    alone = gather(reach, none, none, demand, False)
    features, out = (
        np.zeros((envs, cells, CRITIC_INPUTS, size), F),
        np.zeros((envs, cells, 2, size), F),
    )
    hidden = np.zeros_like(known)
    for at, room in np.ndenumerate(reach.rooms):
        describe(open_[at], alone[at], held[at], room, features[at])
        value_cell(inner, outer, known[at], features[at], hidden[at], out[at])
    return Valued(features, hidden, out)


@kernel
def _logs_back(logs: FloatArray, gradients: FloatArray) -> None:
    for j in range(len(logs)):
        gradients[j] *= exp(-logs[j])


@compiled
def value_back(
    reach: Reach,
    placement: FloatArray,
    valued: Valued,
    gradients: FloatArray,
    weights: tuple[FloatArray, FloatArray],
    found: tuple[FloatArray, FloatArray],
    of_known: FloatArray,
) -> FloatArray:
    """From the outputs' gradients, add to the others, and return those of the demand.

    The comparison with the weakest message counts as given.
    """
    (inner, outer), (of_inner, of_outer), units = weights, found, len(weights[0])
    of_open, of_alone = np.zeros_like(placement), np.zeros_like(placement)
    for at in np.ndindex(reach.rooms.shape):
        features, hidden, of_hidden = valued.features[at], valued.hidden[at], of_known[at]
        for head in range(2):
            own = gradients[at][head]
            for unit in range(units):
                of_outer[head, unit] += dot(own, hidden[unit])
                add_scaled(outer[head, unit], own, of_hidden[unit])
            for k in range(CRITIC_INPUTS):
                of_outer[head, units + k] += dot(own, features[k])
            add_scaled(outer[head, units], own, of_open[at])
            add_scaled(outer[head, units + 2], own, of_alone[at])
        rectify_back(hidden.ravel(), of_hidden.ravel())
        for unit in range(units):
            for k in range(CRITIC_INPUTS):
                of_inner[unit, k] += dot(of_hidden[unit], features[k])
            add_scaled(inner[unit, 0], of_hidden[unit], of_open[at])
            add_scaled(inner[unit, 2], of_hidden[unit], of_alone[at])
        _logs_back(features[0], of_open[at])
        _logs_back(features[2], of_alone[at])
    none = np.zeros(placement.shape, F)
    return gather(reach, none, placement, of_open, True) + gather(reach, none, none, of_alone, True)

"""The layers that value a (cell, content) pair from what the cell hears, and their gradient.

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
HEARD = 4
QUIET = F(0.01)
"""Added to a message before its logarithm is taken."""
LIMIT = F(12)
"""Of either output."""


class Judged(NamedTuple):
    """The first two axes are the environment and the cell, and the last the content."""

    heard: FloatArray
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
    """One cell's (HEARD, contents) inputs, from what it hears with and without the other caches.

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
def judge(
    inner: FloatArray,
    outer: FloatArray,
    known: FloatArray,
    heard: FloatArray,
    hidden: FloatArray,
    out: FloatArray,
) -> None:
    """Write one cell's (units, contents) hidden units and (2, contents) outputs."""
    clear(out)
    for unit in range(len(inner)):
        copy(known[unit], hidden[unit])
        for k in range(HEARD):
            add_scaled(inner[unit, k], heard[k], hidden[unit])
        rectify(hidden[unit], 0)
    for head in range(2):
        own = out[head]
        for k in range(outer.shape[1]):
            add_scaled(outer[head, k], hidden[k] if k < len(inner) else heard[k - len(inner)], own)
        for j in range(len(own)):
            own[j] = min(max(own[j], -LIMIT), LIMIT)


@inlined
def worth(now: float, later: float, stake: Real) -> np.float32:
    return F(exp(now) + F(stake) / (F(1) + exp(-later)))


@compiled
def judge_all(
    reach: Reach,
    placement: FloatArray,
    held: FloatArray,
    demand: FloatArray,
    known: FloatArray,
    inner: FloatArray,
    outer: FloatArray,
) -> Judged:
    """Every deciding cell's pairs, with the other caches as in `placement`."""
    envs, cells, size = placement.shape
    none = np.zeros(placement.shape, F)
    open_ = gather(reach, none, placement, demand, False)
    alone = gather(reach, none, none, demand, False)
    heard, out = np.zeros((envs, cells, HEARD, size), F), np.zeros((envs, cells, 2, size), F)
    hidden = np.zeros_like(known)
    for at, room in np.ndenumerate(reach.rooms):
        describe(open_[at], alone[at], held[at], room, heard[at])
        judge(inner, outer, known[at], heard[at], hidden[at], out[at])
    return Judged(heard, hidden, out)


@kernel
def _logs_back(logs: FloatArray, slopes: FloatArray) -> None:
    for j in range(len(logs)):
        slopes[j] *= exp(-logs[j])


@compiled
def judge_back(
    reach: Reach,
    placement: FloatArray,
    judged: Judged,
    slopes: FloatArray,
    weights: tuple[FloatArray, FloatArray],
    found: tuple[FloatArray, FloatArray],
    of_known: FloatArray,
) -> FloatArray:
    """From the outputs' slopes, add to the others, and return those of the demand.

    The comparison with the weakest message counts as given.
    """
    (inner, outer), (of_inner, of_outer), units = weights, found, len(weights[0])
    of_open, of_alone = np.zeros_like(placement), np.zeros_like(placement)
    for at in np.ndindex(reach.rooms.shape):
        heard, hidden, of_hidden = judged.heard[at], judged.hidden[at], of_known[at]
        for head in range(2):
            own = slopes[at][head]
            for unit in range(units):
                of_outer[head, unit] += dot(own, hidden[unit])
                add_scaled(outer[head, unit], own, of_hidden[unit])
            for k in range(HEARD):
                of_outer[head, units + k] += dot(own, heard[k])
            add_scaled(outer[head, units], own, of_open[at])
            add_scaled(outer[head, units + 2], own, of_alone[at])
        rectify_back(hidden.ravel(), of_hidden.ravel())
        for unit in range(units):
            for k in range(HEARD):
                of_inner[unit, k] += dot(of_hidden[unit], heard[k])
            add_scaled(inner[unit, 0], of_hidden[unit], of_open[at])
            add_scaled(inner[unit, 2], of_hidden[unit], of_alone[at])
        _logs_back(heard[0], of_open[at])
        _logs_back(heard[2], of_alone[at])
    none = np.zeros(placement.shape, F)
    return gather(reach, none, placement, of_open, True) + gather(reach, none, none, of_alone, True)

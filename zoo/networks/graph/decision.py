"""The graph network's decision, compiled. tests/zoo/reference.py states the same in plain torch."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import U, clear, kernel, with_fixed_types
from cache_envs.models.small_cell.cost.projection import find_level
from zoo.networks.graph.inputs import Inputs, Shape, describe, new_inputs

F = np.float32
STEP = 0.25
"""The change in a fraction for an output of 1."""
TOLERANCE = 1e-5
"""Of a cell's capacity."""
BLOCK = 2048
"""Entries of a row that are worked on at a time, so that they stay in the processor's cache."""


class Weights(NamedTuple):
    """The first axis runs over sets of weights: one for all observations, or one for each."""

    encoder: FloatArray
    """(hidden, channels)"""
    drive: FloatArray
    """(2 × width + 1, channels + hidden) to the users' units, the cells', and the change."""
    link: FloatArray
    """(LINK_CHANNELS,)"""
    user: FloatArray
    """(width, 4) each unit's weights on two inputs, and on two outputs."""
    cell: FloatArray
    """(width, 4)"""


@kernel
def _linear(
    weights: FloatArray, inputs: FloatArray, out: FloatArray, first: int, rectify: bool
) -> None:
    """`out = weights @ inputs` for the block from `first` on, and with `rectify` at least 0.

    BLAS is hardly faster at this size, and on large networks it starts threads of its own.
    """
    block = slice(first, first + BLOCK)
    for unit in range(len(weights)):
        row, w, last = out[unit][block], weights[unit], weights.shape[1] - 1
        clear(row)
        for i in range(0, last + 1, 4):
            # Four inputs at a time, so that the row is read and written less often.
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a, b, c, d = w[i], w[j] * F(j > i), w[k] * F(k > j), w[m] * F(m > k)
            p, q, r, s = inputs[i][block], inputs[j][block], inputs[k][block], inputs[m][block]
            for n in range(len(row)):
                row[n] += a * p[n] + b * q[n] + c * r[n] + d * s[n]
        for n in range(len(row) if rectify else 0):
            row[n] = max(row[n], F(0))


@kernel
def _layer(
    weights: FloatArray,
    drive: FloatArray,
    first: FloatArray,
    second: FloatArray,
    out: FloatArray,
    block: slice,
) -> None:
    """A hidden layer between two inputs and two outputs, at every entry of a block."""
    x, y, one, other = first[block], second[block], out[0][block], out[1][block]
    clear(one)
    clear(other)
    for unit in range(0, len(weights), 2):
        # Two units at a time, so that the rows are read and written half as often.
        twin = min(unit + 1, len(weights) - 1)
        w, v, counts = weights[unit], weights[twin], F(twin > unit)
        own, twins = drive[unit][block], drive[twin][block]
        a, b, c, d, e, f, g, h = w[0], w[1], w[2], w[3], v[0], v[1], counts * v[2], counts * v[3]
        for n in range(len(x)):
            hidden = max(own[n] + a * x[n] + b * y[n], F(0))
            beside = max(twins[n] + e * x[n] + f * y[n], F(0))
            one[n] += c * hidden + g * beside
            other[n] += d * hidden + h * beside


@kernel
def _copy(source: FloatArray, target: FloatArray) -> None:
    for n in range(len(target)):
        target[n] = source[n]


@kernel
def send(
    source: FloatArray, sender: int, target: FloatArray, receiver: int, gain: Any, contents: int
) -> None:
    """Add one node's row of `source` to another's row of `target`."""
    for j in range(contents):
        target[U(receiver * contents + j)] += gain * source[U(sender * contents + j)]


class Work(NamedTuple):
    """All that one decision computes.

    The last axis is cells × contents, or for the users' arrays, a block of users × contents.
    """

    drive: FloatArray
    user_drive: FloatArray
    gates: FloatArray
    """(users, links) the weight of a user's message on each link."""
    covered: FloatArray
    """(rounds,) what a user's cells hold together."""
    user_out: FloatArray
    """(rounds + 1, 2) its message and its memory, before each round and after the last."""
    memories: FloatArray
    """(blocks,) where there are several, each one's memory between rounds."""
    messages: FloatArray
    """(rounds,) the sum of those to a cell."""
    cell_out: FloatArray
    """(rounds + 1, 2) its change and its memory."""
    scores: FloatArray
    """(rounds,) the placement after each round, before it is clipped to between 0 and 1."""
    levels: FloatArray
    """(rounds, cells) what was taken off the scores to make them fit."""
    placement: FloatArray


def new_work(shape: Shape, weights: Weights, rounds: int, users: int) -> Work:
    """Room for so many `users` at a time."""
    pairs, entries = shape.cells * shape.contents, users * shape.contents
    sizes = (
        (weights.drive.shape[1], pairs),
        (weights.user.shape[1], entries),
        (shape.users, shape.links),
        (rounds, entries),
        (rounds + 1, 2, entries),
        (math.ceil(shape.users / users) if users < shape.users else 0, entries),
        (rounds, pairs),
        (rounds + 1, 2, pairs),
        (rounds, pairs),
        (rounds, shape.cells),
        (pairs,),
    )
    return Work._make(np.zeros(size, F) for size in sizes)


@kernel
def _encode(weights: Weights, which: int, inputs: Inputs, work: Work) -> None:
    pairs, cells, read = inputs.pairs[0], inputs.cells[0], weights.encoder.shape[2]
    for first in range(0, pairs.shape[1], BLOCK):
        _linear(weights.encoder[which], pairs, pairs[read:], first, True)
        _linear(weights.drive[which], pairs, work.drive, first, False)
    for user in range(len(cells)):
        for k in range(cells.shape[1]):
            gate = F(1)
            for channel in range(weights.link.shape[1]):
                gate += weights.link[which, channel] * inputs.links[0, user, k, channel]
            work.gates[user, k] = max(gate, F(0)) * inputs.share[0, user]


@kernel
def _pass_messages(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """From the cells to their users, and back."""
    contents, drive, covered = inputs.sizes.shape[1], work.user_drive, work.covered[turn]
    before, out, messages = work.user_out[turn], work.user_out[turn + 1], work.messages[turn]
    size, in_blocks = len(covered) // contents, len(work.memories) > 0
    clear(messages)
    for first in range(0, len(work.gates), size):
        cells, gates = inputs.cells[0][first : first + size], work.gates[first : first + size]
        if in_blocks or turn == 0:
            clear(drive)
            for user in range(len(cells)):
                for unit in range(len(drive) if cells[user, 0] >= 0 else 0):
                    send(work.drive[unit], cells[user, 0], drive[unit], user, F(1), contents)
        clear(covered)
        for user in range(len(cells)):
            for k in range(cells.shape[1]):
                if cells[user, k] >= 0:
                    send(work.placement, cells[user, k], covered, user, F(1), contents)
        memory = work.memories[first // size] if in_blocks and turn else before[1]
        _layer(weights, drive, covered, memory, out, slice(0, len(covered)))
        if in_blocks and turn + 1 < len(work.scores):
            _copy(out[1], work.memories[first // size])
        for user in range(len(cells)):
            for k in range(cells.shape[1]):
                if cells[user, k] >= 0:
                    send(out[0], user, messages, cells[user, k], gates[user, k], contents)


@kernel
def _move(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """Each cell changes its placement, and brings it back within its capacity."""
    sizes, capacities, out = inputs.sizes[0], inputs.capacities[0], work.cell_out[turn + 1]
    contents, drive, messages = len(sizes), work.drive[len(weights) :], work.messages[turn]
    size = max(BLOCK // contents, 1)
    for first in range(0, len(capacities), size):
        stop = min(first + size, len(capacities))
        block = slice(first * contents, stop * contents)
        _layer(weights, drive, messages, work.cell_out[turn, 1], out, block)
        placement, scores = work.placement[block], work.scores[turn][block]
        direct, told, change = drive[-1][block], messages[block], out[0][block]
        for n in range(len(scores)):
            scores[n] = placement[n] + F(STEP) * (direct[n] + told[n] + change[n])
        for cell in range(first, stop):
            row, room = work.scores[turn][cell * contents : (cell + 1) * contents], capacities[cell]
            level = find_level(row, sizes, room, TOLERANCE, None, F(1), None) if room else F(0)
            work.levels[turn, cell] = level
            for j in range(contents):
                row[j] = row[j] - level if (sizes[j] > 0) & (room > 0) else F(-1)
        held, memory = inputs.held[0][block], out[1][block]
        for n in range(len(scores)):
            placement[n] = min(max(scores[n], F(0)), F(1))
        for n in range(len(scores)):
            memory[n] += (placement[n] - held[n]) * F(1 / STEP)


@kernel
def forward(
    shape: Shape, weights: Weights, which: int, seen: FloatArray, inputs: Inputs, work: Work
) -> None:
    """Fill `inputs` and `work` for one observation, under one set of weights."""
    describe(shape, seen, inputs, 0)
    _encode(weights, which, inputs, work)
    _copy(inputs.held[0], work.placement)
    for turn in range(len(work.scores)):
        _pass_messages(weights.user[which], inputs, work, turn)
        _move(weights.cell[which], inputs, work, turn)


@with_fixed_types
@kernel
def _decide(
    shape: Shape,
    weights: Weights,
    inputs: Inputs,
    work: Work,
    seen: FloatArray,
    first: int,
    stop: int,
    out: FloatArray,
) -> None:
    scores = work.scores[-1]
    for row in range(first, stop):
        forward(shape, weights, row % len(weights.link), seen[row], inputs, work)
        for n in range(out.shape[1]):
            out[row, n] = F(2) * scores[n] - F(1)


_kept = threading.local()
"""Each thread's room from its last decision. Fresh memory takes longer to map than to use."""


def decide(shape: Shape, weights: Weights, rounds: int, observations: FloatArray) -> FloatArray:
    """The actions for (batch, size) observations, before they are clipped to between -1 and 1."""
    seen = np.ascontiguousarray(observations, F)
    out = np.empty((len(seen), shape.deciding * shape.contents), F)

    def some(first: int, stop: int) -> None:
        if getattr(_kept, "fits", None) != (fits := (shape, weights.drive.shape[1:], rounds)):
            users = min(max(BLOCK // shape.contents, 1), shape.users)
            inputs = new_inputs(shape, 1, weights.drive.shape[2])
            _kept.room, _kept.fits = (inputs, new_work(shape, weights, rounds, users)), fits
        inputs, work = _kept.room
        _decide(shape, weights, inputs, work, seen, first, stop, out)

    threads.run(some, threads.split(len(out), shape.users * shape.contents))
    return out

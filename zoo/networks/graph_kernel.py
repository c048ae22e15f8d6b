"""The graph network's decision, compiled. tests/zoo/reference.py states the same in plain torch."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import U, clear, compiled, kernel
from zoo.networks.graph_inputs import Inputs, Shape, describe, new_inputs

F = np.float32
STEP = 0.25
"""The change in a fraction for an output of 1."""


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
def _linear(weights: FloatArray, inputs: FloatArray, out: FloatArray, rectify: bool) -> None:
    """`out = weights @ inputs`, for long rows, and with `rectify` at least 0.

    BLAS is hardly faster at this size, and on large networks it starts threads of its own.
    """
    for unit in range(len(weights)):
        row, w, last = out[unit], weights[unit], weights.shape[1] - 1
        clear(row)
        for i in range(0, last + 1, 4):
            # Four inputs at a time, so that the row is read and written less often.
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a, b, c, d = w[i], w[j] * F(j > i), w[k] * F(k > j), w[m] * F(m > k)
            p, q, r, s = inputs[i], inputs[j], inputs[k], inputs[m]
            for n in range(len(row)):
                row[n] += a * p[n] + b * q[n] + c * r[n] + d * s[n]
        for n in range(len(row) if rectify else 0):
            row[n] = max(row[n], F(0))


@kernel
def _layer(
    weights: FloatArray, drive: FloatArray, first: FloatArray, second: FloatArray, out: FloatArray
) -> None:
    """A hidden layer between two inputs and two outputs, at every entry of long rows."""
    one, other = out[0], out[1]
    clear(out)
    for unit in range(0, len(weights), 2):
        # Two units at a time, so that the rows are read and written half as often.
        twin = min(unit + 1, len(weights) - 1)
        w, v, own, twins, counts = (
            weights[unit],
            weights[twin],
            drive[unit],
            drive[twin],
            F(twin > unit),
        )
        a, b, c, d, e, f, g, h = w[0], w[1], w[2], w[3], v[0], v[1], counts * v[2], counts * v[3]
        for n in range(len(first)):
            hidden = max(own[n] + a * first[n] + b * second[n], F(0))
            beside = max(twins[n] + e * first[n] + f * second[n], F(0))
            one[n] += c * hidden + g * beside
            other[n] += d * hidden + h * beside


@kernel
def send(
    source: FloatArray, sender: int, target: FloatArray, receiver: int, gain: Any, contents: int
) -> None:
    """Add one node's row of `source` to another's row of `target`."""
    for j in range(contents):
        target[U(receiver * contents + j)] += gain * source[U(sender * contents + j)]


@kernel
def find_level(scores: FloatArray, sizes: FloatArray, capacity: float) -> float:
    """The lowest level, 0 or more, at which the parts of `scores - level` in [0, 1] fit.

    It takes Newton's steps, and bisects when one leaves the interval that is known to hold it.
    """
    low, high, level = F(0), F(np.inf), F(0)
    for _ in range(64):
        used = slope = F(0)
        for j in range(len(scores)):
            above = scores[j] - level
            used += sizes[j] * min(max(above, F(0)), F(1))
            slope += sizes[j] if (above > F(0)) & (above <= F(1)) else F(0)
        excess = used - F(capacity)
        if abs(excess) <= 1e-5 * capacity or (level == 0 and excess < 0):
            break
        low, high = (level, high) if excess > 0 else (low, level)
        level += excess / slope if slope > 0 else np.sign(excess) * (F(0.5) + level)
        if not low < level < high:
            level = F(0.5) * (low + high)
    return level  # type: ignore[return-value]


class Work(NamedTuple):
    """All that one decision computes. The last axis is cells × contents, or users × contents."""

    drive: FloatArray
    user_drive: FloatArray
    gates: FloatArray
    """(users, links) the weight of a user's message on each link."""
    covered: FloatArray
    """(rounds,) what a user's cells hold together."""
    user_out: FloatArray
    """(rounds + 1, 2) its message and its memory, before each round and after the last."""
    heard: FloatArray
    """(rounds,) the sum of the messages to a cell."""
    cell_out: FloatArray
    """(rounds + 1, 2) its change and its memory."""
    scores: FloatArray
    """(rounds,) the placement after each round, before it is clipped to between 0 and 1."""
    levels: FloatArray
    """(rounds, cells) what was taken off the scores to make them fit."""
    placement: FloatArray


@compiled
def new_work(shape: Shape, weights: Weights, rounds: int) -> Work:
    pairs, entries = shape.cells * shape.contents, shape.users * shape.contents
    return Work(
        np.zeros((weights.drive.shape[1], pairs), F),
        np.zeros((weights.user.shape[1], entries), F),
        np.zeros((shape.users, shape.links), F),
        np.zeros((rounds, entries), F),
        np.zeros((rounds + 1, 2, entries), F),
        np.zeros((rounds, pairs), F),
        np.zeros((rounds + 1, 2, pairs), F),
        np.zeros((rounds, pairs), F),
        np.zeros((rounds, shape.cells), F),
        np.zeros(pairs, F),
    )


@kernel
def _encode(weights: Weights, which: int, inputs: Inputs, work: Work) -> None:
    pairs, cells, contents = inputs.pairs[0], inputs.cells[0], inputs.sizes.shape[1]
    read = weights.encoder.shape[2]
    _linear(weights.encoder[which], pairs[:read], pairs[read:], True)
    _linear(weights.drive[which], pairs, work.drive, False)
    clear(work.user_drive)
    for user in range(len(cells)):
        for unit in range(len(work.user_drive) if cells[user, 0] >= 0 else 0):
            send(work.drive[unit], cells[user, 0], work.user_drive[unit], user, F(1), contents)
        for k in range(cells.shape[1]):
            gate = F(1)
            for channel in range(weights.link.shape[1]):
                gate += weights.link[which, channel] * inputs.links[0, user, k, channel]
            work.gates[user, k] = max(gate, F(0)) * inputs.share[0, user]


@kernel
def _pass_messages(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """From the cells to their users, and back."""
    cells, contents = inputs.cells[0], inputs.sizes.shape[1]
    covered, message, heard = work.covered[turn], work.user_out[turn + 1, 0], work.heard[turn]
    clear(covered)
    clear(heard)
    for user in range(len(cells)):
        for k in range(cells.shape[1]):
            if cells[user, k] >= 0:
                send(work.placement, cells[user, k], covered, user, F(1), contents)
    _layer(weights, work.user_drive, covered, work.user_out[turn, 1], work.user_out[turn + 1])
    for user in range(len(cells)):
        for k in range(cells.shape[1]):
            if cells[user, k] >= 0:
                send(message, user, heard, cells[user, k], work.gates[user, k], contents)


@kernel
def _move(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """Each cell changes its placement, and brings it back within its capacity."""
    sizes, held, direct = inputs.sizes[0], inputs.held[0], work.drive[-1]
    placement, scores, heard = work.placement, work.scores[turn], work.heard[turn]
    out = work.cell_out[turn + 1]
    _layer(weights, work.drive[len(weights) :], heard, work.cell_out[turn, 1], out)
    change, memory = out[0], out[1]
    for n in range(len(scores)):
        scores[n] = placement[n] + F(STEP) * (direct[n] + heard[n] + change[n])
    for cell in range(inputs.capacities.shape[1]):
        row, capacity = (
            scores[cell * len(sizes) : (cell + 1) * len(sizes)],
            inputs.capacities[0, cell],
        )
        level = work.levels[turn, cell] = find_level(row, sizes, capacity) if capacity else F(0)
        for j in range(len(sizes)):
            row[j] = row[j] - level if (sizes[j] > 0) & (capacity > 0) else F(-1)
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
    held = inputs.held[0]
    for n in range(len(held)):
        work.placement[n] = held[n]
    for turn in range(len(work.scores)):
        _pass_messages(weights.user[which], inputs, work, turn)
        _move(weights.cell[which], inputs, work, turn)


@compiled
def _decide(
    shape: Shape,
    weights: Weights,
    rounds: int,
    seen: FloatArray,
    first: int,
    stop: int,
    out: FloatArray,
) -> None:
    inputs, work = new_inputs(shape, 1, weights.drive.shape[2]), new_work(shape, weights, rounds)
    scores = work.scores[-1]
    for row in range(first, stop):
        forward(shape, weights, row % len(weights.link), seen[row], inputs, work)
        for n in range(out.shape[1]):
            out[row, n] = F(2) * scores[n] - F(1)


def decide(shape: Shape, weights: Weights, rounds: int, observations: FloatArray) -> FloatArray:
    """The actions for (batch, size) observations, before they are clipped to between -1 and 1."""
    out = np.empty((len(observations), shape.deciding * shape.contents), F)
    threads.run(
        lambda first, stop: _decide(shape, weights, rounds, observations, first, stop, out),
        threads.split(len(out), shape.users * shape.contents),
    )
    return out

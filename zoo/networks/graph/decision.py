"""The graph network's decision, compiled. tests/zoo/reference.py states the same in plain torch."""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import U, clear, inlined, kernel, with_fixed_types
from cache_envs.compiled.lanes import LANES, load, positive, store, zeros
from cache_envs.models.small_cell.cost.projection import find_level
from zoo.networks.dense import dense
from zoo.networks.graph.inputs import Inputs, Shape, describe, new_inputs

F = np.float32
STEP = 0.25
"""The change in a fraction for an output of 1."""
TOLERANCE = 1e-5
"""Of a cell's capacity."""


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


@inlined
def _layer(
    weights: FloatArray, drive: FloatArray, at: int, count: int, x: FloatArray, y: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A hidden layer between two inputs and two outputs, for some lanes."""
    one = other = zeros()
    for unit in range(len(weights)):
        w = weights[U(unit)]
        hidden = positive(load(drive, unit * drive.shape[1] + at, count) + x * w[0] + y * w[1])
        one, other = one + hidden * w[2], other + hidden * w[3]
    return one, other


@kernel
def _copy(source: FloatArray, target: FloatArray) -> None:
    for n in range(len(target)):
        target[n] = source[n]


class Work(NamedTuple):
    """All that one decision computes. The last axis is cells × contents, or users × contents.

    Only a gradient needs the values of every round. Otherwise each overwrites the last.
    """

    drive: FloatArray
    gates: FloatArray
    """(users, links) the weight of a user's message on each link."""
    covered: FloatArray
    """(rounds,) what a user's cells hold together. It is empty unless every round is kept."""
    user_out: FloatArray
    """(rounds + 1, 2) its message and its memory, before each round and after the last."""
    messages: FloatArray
    """(rounds,) the sum of those to a cell."""
    cell_out: FloatArray
    """(rounds + 1, 2) its change and its memory."""
    scores: FloatArray
    """(rounds,) the placement after each round, before it is clipped to between 0 and 1."""
    levels: FloatArray
    """(rounds, cells) what was taken off the scores to make them fit."""
    placement: FloatArray


def new_work(shape: Shape, weights: Weights, rounds: int, every_round: bool) -> Work:
    pairs, entries = shape.cells * shape.contents, shape.users * shape.contents
    kept = rounds * every_round
    sizes = (
        (weights.drive.shape[1], pairs),
        (shape.users, shape.links),
        (kept, entries),
        (kept + 1, 2, entries),
        (max(kept, 1), pairs),
        (kept + 1, 2, pairs),
        (max(kept, 1), pairs),
        (rounds, shape.cells),
        (pairs,),
    )
    return Work._make(np.zeros(size, F) for size in sizes)


@kernel
def _encode(weights: Weights, which: int, inputs: Inputs, work: Work) -> None:
    pairs, cells, read = inputs.pairs[0], inputs.cells[0], weights.encoder.shape[2]
    for at in range(0, pairs.shape[1], LANES):
        count = pairs.shape[1] - at
        dense(weights.encoder[which], None, pairs, at, pairs[read:], at, count, True)
        dense(weights.drive[which], None, pairs, at, work.drive, at, count, False)
    for user in range(len(cells)):
        for k in range(cells.shape[1]):
            gate = F(1)
            for channel in range(weights.link.shape[1]):
                gate += weights.link[which, channel] * inputs.links[0, user, k, channel]
            work.gates[user, k] = max(gate, F(0)) * inputs.share[0, user]


@kernel
def _pass_messages(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """From the cells to their users, and back."""
    contents, cells, keeps = inputs.sizes.shape[1], inputs.cells[0], len(work.covered) > 0
    before, out = work.user_out[turn * keeps, 1], work.user_out[(turn + 1) * keeps]
    messages, placement = work.messages[turn * keeps], work.placement
    clear(messages)
    for user in range(len(cells)):
        links, gates = cells[user], work.gates[user]
        for j in range(0, contents if links[0] >= 0 else 0, LANES):
            at, count, covered = user * contents + j, contents - j, zeros()
            for k in range(len(links)):
                if links[k] >= 0:
                    covered += load(placement, links[k] * contents + j, count)
            earlier, home = load(before, at, count) if turn else zeros(), links[0] * contents + j
            message, memory = _layer(weights, work.drive, home, count, covered, earlier)
            store(out[1], at, count, memory)
            if keeps:
                store(out[0], at, count, message)
                store(work.covered[turn], at, count, covered)
            for k in range(len(links)):
                if links[k] >= 0:
                    to = links[k] * contents + j
                    store(messages, to, count, load(messages, to, count) + message * gates[k])


@kernel
def _move(weights: FloatArray, inputs: Inputs, work: Work, turn: int) -> None:
    """Each cell changes its placement, and brings it back within its capacity."""
    sizes, capacities, keeps = inputs.sizes[0], inputs.capacities[0], len(work.covered) > 0
    contents, drive, placement = len(sizes), work.drive[len(weights) :], work.placement
    before, out = work.cell_out[turn * keeps, 1], work.cell_out[(turn + 1) * keeps]
    messages, scores = work.messages[turn * keeps], work.scores[turn * keeps]
    for at in range(0, len(scores), LANES):
        count = len(scores) - at
        told, earlier = load(messages, at, count), load(before, at, count) if turn else zeros()
        change, noted = _layer(weights, drive, at, count, told, earlier)
        store(out[0], at, count, change)
        store(out[1], at, count, noted)
        change += load(drive[-1], at, count) + told
        store(scores, at, count, load(placement, at, count) + change * STEP)
    for cell in range(len(capacities)):
        row, room = scores[cell * contents : (cell + 1) * contents], capacities[cell]
        level = find_level(row, sizes, room, TOLERANCE, None, F(1), None) if room else F(0)
        work.levels[turn, cell] = level
        for j in range(contents):
            row[j] = row[j] - level if (sizes[j] > 0) & (room > 0) else F(-1)
    held, memory = inputs.held[0], out[1]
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
    for turn in range(len(work.levels)):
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


def decide_some(
    shape: Shape,
    weights: Weights,
    rounds: int,
    seen: FloatArray,
    out: FloatArray,
    first: int,
    stop: int,
) -> None:
    """`decide` for the rows from `first` to `stop`, in this thread."""
    if getattr(_kept, "fits", None) != (fits := (shape, weights.drive.shape[1:], rounds)):
        inputs = new_inputs(shape, 1, weights.drive.shape[2])
        _kept.room, _kept.fits = (inputs, new_work(shape, weights, rounds, False)), fits
    inputs, work = _kept.room
    _decide(shape, weights, inputs, work, seen, first, stop, out)


def decide(shape: Shape, weights: Weights, rounds: int, observations: FloatArray) -> FloatArray:
    """The actions for (batch, size) observations, before they are clipped to between -1 and 1."""
    seen = np.ascontiguousarray(observations, F)
    out = np.empty((len(seen), shape.deciding * shape.contents), F)
    some = partial(decide_some, shape, weights, rounds, seen, out)
    threads.run(some, threads.split(len(out), shape.users * shape.contents))
    return out

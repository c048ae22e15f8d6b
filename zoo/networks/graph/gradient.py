"""Backpropagation through `decision.py`, one observation at a time.

An observation's arrays then stay in the processor's cache, which makes this several times faster
than torch on a batch. `grad` holds the loss's derivative by each entry of `work`.
"""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, clear, kernel, with_fixed_types
from cache_envs.compiled.lanes import LANES, load, store
from zoo.networks.graph.decision import STEP, Weights, Work, forward, new_work
from zoo.networks.graph.inputs import Inputs, Shape, new_inputs
from zoo.networks.vectors import dot

F = np.float32


class Spare(NamedTuple):
    row: FloatArray
    user_drive: FloatArray
    """(width, users × contents) that of each user's home. The next is the gradient by it."""
    by_user_drive: FloatArray


@kernel
def send(
    source: FloatArray, sender: int, target: FloatArray, receiver: int, gain: Any, contents: int
) -> None:
    """Add one node's row of `source` to another's row of `target`."""
    for j in range(0, contents, LANES):
        at, count = receiver * contents + j, contents - j
        sent = load(source, sender * contents + j, count) * gain
        store(target, at, count, load(target, at, count) + sent)


@kernel
def _layer(
    weights: FloatArray,
    values: tuple[FloatArray, FloatArray, FloatArray],
    by_out: FloatArray,
    by_weights: FloatArray,
    by_values: tuple[FloatArray, FloatArray, FloatArray],
    by_hidden: FloatArray,
) -> None:
    """Add to the gradients by a layer's weights and its `values`: the drive and two inputs."""
    (drive, first, second), by_one, by_other = values, by_out[0], by_out[1]
    for unit in range(len(weights)):
        a, b, c, d = weights[unit, 0], weights[unit, 1], weights[unit, 2], weights[unit, 3]
        bias, by_a, by_b, by_c, by_d = drive[unit], F(0), F(0), F(0), F(0)
        for n in range(len(first)):
            hidden = max(bias[n] + a * first[n] + b * second[n], F(0))
            by_hidden[n] = here = (c * by_one[n] + d * by_other[n]) * F(hidden > 0)
            by_a, by_b = by_a + here * first[n], by_b + here * second[n]
            by_c, by_d = by_c + hidden * by_one[n], by_d + hidden * by_other[n]
        for k, total in enumerate((by_a, by_b, by_c, by_d)):
            by_weights[unit, k] += total
        send(by_hidden, 0, by_values[0][unit], 0, F(1), len(first))
        send(by_hidden, 0, by_values[1], 0, a, len(first))
        send(by_hidden, 0, by_values[2], 0, b, len(first))


@kernel
def _fit(inputs: Inputs, work: Work, grad: Work, turn: int) -> None:
    """From the gradients by a round's placement and scores to that by the placement before it."""
    sizes, contents = inputs.sizes[0], inputs.sizes.shape[1]
    for cell in range(inputs.capacities.shape[1]):
        part = slice(cell * contents, (cell + 1) * contents)
        scores, by_scores, out = (
            work.scores[turn][part],
            grad.scores[turn][part],
            grad.placement[part],
        )
        present, total, moving = inputs.capacities[0, cell] > 0, F(0), F(1e-9)
        for j in range(contents):
            inside = F((scores[j] > 0) & (scores[j] < 1))
            out[j] = (by_scores[j] + out[j] * inside) * F(present & (sizes[j] > 0))
            total, moving = total + out[j], moving + inside * sizes[j]
        # The level moves so as to keep the used capacity as it is.
        shared = total / moving if work.levels[turn, cell] > 0 else F(0)
        for j in range(contents):
            out[j] -= shared * sizes[j] if (scores[j] > 0) & (scores[j] < 1) else F(0)


@kernel
def _round(
    weights: Weights,
    inputs: Inputs,
    work: Work,
    grad: Work,
    turn: int,
    out: Weights,
    spare: Spare,
) -> None:
    cells, contents, pairs = inputs.cells[0], inputs.sizes.shape[1], len(work.placement)
    by_cell, by_user, by_messages = (
        grad.cell_out[turn + 1],
        grad.user_out[turn + 1],
        grad.messages[turn],
    )
    send(by_cell[1], 0, grad.placement, 0, F(1 / STEP), pairs)
    _fit(inputs, work, grad, turn)
    for target in (by_cell[0], by_messages, grad.drive[-1]):
        send(grad.placement, 0, target, 0, F(STEP), pairs)
    width = len(spare.user_drive)
    values = work.drive[width:], work.messages[turn], work.cell_out[turn, 1]
    by_values = grad.drive[width:], by_messages, grad.cell_out[turn, 1]
    _layer(weights.cell[0], values, by_cell, out.cell[0], by_values, spare.row)
    for user in range(len(cells)):
        message = work.user_out[turn + 1, 0][user * contents : (user + 1) * contents]
        for k in range(cells.shape[1]):
            if cells[user, k] >= 0:
                send(by_messages, cells[user, k], by_user[0], user, work.gates[user, k], contents)
                grad.gates[user, k] += dot(message, by_messages[U(cells[user, k] * contents) :])
    values = spare.user_drive, work.covered[turn], work.user_out[turn, 1]
    by_values = spare.by_user_drive, grad.covered[turn], grad.user_out[turn, 1]
    _layer(weights.user[0], values, by_user, out.user[0], by_values, spare.row)
    for user in range(len(cells)):
        for k in range(cells.shape[1]):
            if cells[user, k] >= 0:
                send(grad.covered[turn], user, grad.placement, cells[user, k], F(1), contents)


@kernel
def _encode(
    weights: Weights, inputs: Inputs, work: Work, grad: Work, out: Weights, by_users: FloatArray
) -> None:
    pairs, cells, contents = inputs.pairs[0], inputs.cells[0], inputs.sizes.shape[1]
    for user in range(len(cells)):
        for unit in range(len(by_users) if cells[user, 0] >= 0 else 0):
            send(by_users[unit], user, grad.drive[unit], cells[user, 0], F(1), contents)
        for k in range(cells.shape[1]):
            by_gate = grad.gates[user, k] * inputs.share[0, user] * F(work.gates[user, k] > 0)
            for channel in range(out.link.shape[1]):
                out.link[0, channel] += by_gate * inputs.links[0, user, k, channel]
    for unit, channel in np.ndindex(out.drive.shape[1:]):
        out.drive[0, unit, channel] += dot(grad.drive[unit], pairs[channel])
    read = weights.encoder.shape[2]
    for channel in range(read, len(pairs)):
        hidden, by_hidden = pairs[channel], grad.placement
        clear(by_hidden)
        for unit in range(len(grad.drive)):
            send(grad.drive[unit], 0, by_hidden, 0, weights.drive[0, unit, channel], len(hidden))
        for n in range(len(hidden)):
            by_hidden[n] *= F(hidden[n] > 0)
        for source in range(read):
            out.encoder[0, channel - read, source] += dot(by_hidden, pairs[source])


@kernel
def _zero(work: Work) -> None:
    for rows in (work.drive, work.gates, work.covered, work.messages, work.scores):
        clear(rows)
    clear(work.user_out)
    clear(work.cell_out)
    clear(work.placement)


@with_fixed_types
@kernel
def add_gradient(
    shape: Shape,
    weights: Weights,
    room: tuple[Inputs, Work, Work, Spare],
    seen: FloatArray,
    action_gradient: FloatArray,
    out: Weights,
) -> None:
    """Add to `out` the gradient by one set of weights, given that by each observation's action."""
    inputs, work, grad, spare = room
    for row in range(len(seen)):
        forward(shape, weights, 0, seen[row], inputs, work)
        _zero(grad)
        clear(spare.user_drive)
        clear(spare.by_user_drive)
        for user, home in enumerate(inputs.cells[0, :, 0]):
            for unit in range(len(spare.user_drive) if home >= 0 else 0):
                send(work.drive[unit], home, spare.user_drive[unit], user, F(1), shape.contents)
        send(action_gradient[row], 0, grad.scores[-1], 0, F(2), action_gradient.shape[1])
        for turn in range(len(work.scores) - 1, -1, -1):
            _round(weights, inputs, work, grad, turn, out, spare)
        _encode(weights, inputs, work, grad, out, spare.by_user_drive)


def new_room(shape: Shape, weights: Weights, rounds: int) -> tuple[Inputs, Work, Work, Spare]:
    """For `add_gradient`."""
    work, grad = (new_work(shape, weights, rounds, True) for _ in range(2))
    drives = np.empty((2, weights.user.shape[1], shape.users * shape.contents), F)
    spare = Spare(np.empty(max(shape.cells, shape.users) * shape.contents, F), *drives)
    return new_inputs(shape, 1, weights.drive.shape[2]), work, grad, spare

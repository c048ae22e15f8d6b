"""Coded contents: rounds of messages between cells and users, and the gradient through them.

A user has a node for each run of its first caches after which the price rises. In a round, a
learned layer updates each node's message for each content from how much of it the node's caches
hold. A message is no larger than the demand behind it. Another layer moves each cell's fractions by
what the cell hears, and the result is made to fit.
"""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, kernel, with_fixed_types
from cache_envs.compiled.lanes import LANES, load, store, zeros
from cache_envs.models.small_cell.cost.projection import find_level
from zoo.networks.generalist.layer import INPUTS, apply, apply_back
from zoo.networks.generalist.reach import Reach
from zoo.networks.vectors import add_scaled, copy, dot

F = np.float32
STILL, MOVING, PAYING, AT_HAND = range(4)
"""What an entry's fraction follows."""
LOUD = F(2)
"""The layer sees a node's demand up to this."""


class Drives(NamedTuple):
    """What the encoder gives the rounds. Each is (envs, cells, contents), but for the last."""

    demand: FloatArray
    bias: FloatArray
    toll: FloatArray
    """What a fraction's score pays to grow beyond what is at hand."""
    gain: FloatArray
    """(envs, cells)"""


class Layers(NamedTuple):
    """The first axis is the round."""

    nodes: FloatArray
    cells: FloatArray


class _Tape(NamedTuple):
    """One network's rounds. The arrays from `at_nodes` on keep each round, or only the last."""

    users: IntArray
    lengths: IntArray
    """(nodes,) a node's caches are the first so many of its user's."""
    caps: FloatArray
    """(nodes × contents,)"""
    at_nodes: FloatArray
    raised: FloatArray
    at_cells: FloatArray
    moves: FloatArray
    follows: IntArray
    full: IntArray


@kernel
def _hear(
    tape: _Tape, caches: IntArray, placement: FloatArray, last: FloatArray, inputs: FloatArray
) -> None:
    """Write the nodes' inputs that depend on the placement. `last` is the last round's lack."""
    size = placement.shape[1]
    for node in range(len(tape.users)):
        own, part = caches[tape.users[node], : tape.lengths[node]], 1 / tape.lengths[node]
        for j in range(0, size, LANES):
            at, count, lack = node * size + j, size - j, zeros() + 1
            for cell in own:
                lack += load(placement[cell], j, count) * -1
            store(inputs[2], at, count, (lack + load(last, at, count) * -1) * part)
            store(inputs[3], at, count, lack)
            store(inputs[1], at, count, lack * part)


@kernel
def _fit(
    scores: FloatArray,
    sizes: FloatArray,
    room: np.float32,
    free: FloatArray,
    tolls: FloatArray,
    out: FloatArray,
    follows: IntArray,
) -> bool:
    """Write the fractions that fit, and what each follows. Returns whether the room binds."""
    level = find_level(scores, sizes, room, 1e-5, None, F(1), (free, tolls))
    for j in range(len(out)):
        above = scores[j] - level
        paid = above - tolls[j]
        out[j] = min(max(max(min(above, free[j]), paid), F(0)), F(sizes[j] > 0))
    if not len(follows):
        return False
    moving, nearest, slack = 0, 0, F(np.inf)
    for j in range(len(out)):
        above = scores[j] - level
        kind = MOVING if above <= free[j] else AT_HAND if above - tolls[j] <= free[j] else PAYING
        still = sizes[j] <= 0 or above <= 0 or (kind == PAYING and out[j] >= 1)
        follows[j] = STILL if still else kind
        moving += follows[j] == MOVING or follows[j] == PAYING
        if out[j] > 0 and above - out[j] < slack:
            nearest, slack = j, above - out[j]
    if level > 0 and not moving:  # This is the one that would give way to any other.
        follows[nearest] = MOVING
    return bool(level > 0)


@compiled
def _forward(
    reach: Reach, drives: Drives, layers: Layers, env: int, taped: bool, placement: FloatArray
) -> _Tape:
    caches, steps, sizes, homes = (
        reach.caches[env],
        reach.steps[env],
        reach.sizes[env],
        reach.homes[env],
    )
    (cells, size), kept = placement.shape, len(layers.cells) if taped else 1
    users, ends = np.nonzero(steps[:, 1:])
    users, entries, pairs = users.copy(), len(users) * size, cells * size
    tape = _Tape(
        *(users, ends + 2, np.zeros(entries, F)),
        *(np.empty((kept, INPUTS, entries), F), np.empty((kept, entries), F)),
        *(np.empty((kept, INPUTS, pairs), F), np.empty((kept, pairs), F)),
        *(np.zeros((kept, cells, size * taped), np.int8), np.zeros((kept, cells), np.int8)),
    )
    demand, caps, share = drives.demand[env], tape.caps, F(1) / reach.audience[env]
    steady = np.full((cells, size), -reach.storage[env], F)
    for each, home in enumerate(homes):
        add_scaled(steps[each, 0], demand[home], steady[max(caches[each, 0], 0)])
    for node, user in enumerate(users):
        step = steps[user, tape.lengths[node] - 1]
        add_scaled(step, demand[homes[user]], caps[node * size : (node + 1) * size])
    for cell in range(cells):
        steady[cell] *= share[cell]
    placement[:] = reach.held[env]
    before, now, messages = placement.copy().ravel(), placement.ravel(), np.empty((cells, size), F)
    said, scores = np.zeros(entries, F), np.empty(size, F)
    for turn in range(len(layers.cells)):
        at = turn * taped
        inputs, raised = tape.at_nodes[at], tape.raised[at]
        _hear(tape, caches, placement, tape.at_nodes[max(at - 1, 0), 3], inputs)
        if not turn:
            clear(inputs[2])
        is_new = taped or not turn  # Otherwise the inputs that no round changes are still there.
        if is_new:
            _quieten(caps, inputs[4])
        copy(said, inputs[0])
        apply(layers.nodes[turn], inputs, raised)
        _speak(raised, caps, said)
        clear(messages)
        for node, user in enumerate(users):
            for cell in caches[user, : tape.lengths[node]]:
                add_scaled(share[cell], said[node * size : (node + 1) * size], messages[cell])
        inputs = tape.at_cells[at]
        copy(messages.ravel(), inputs[1])
        if is_new:
            copy(steady.ravel(), inputs[2])
            copy(drives.bias[env].ravel(), inputs[3])
        copy(now, inputs[4])
        copy(now, inputs[0])
        add_scaled(-1, before, inputs[0])
        copy(now, before)
        apply(layers.cells[turn], inputs, tape.moves[at])
        for cell, room in enumerate(reach.rooms[env]):
            copy(placement[cell], scores)
            add_scaled(
                drives.gain[env, cell], tape.moves[at, cell * size : (cell + 1) * size], scores
            )
            tolls = drives.toll[env, cell]
            free, follows = reach.at_hand[env, cell], tape.follows[at, cell]
            tape.full[at, cell] = _fit(scores, sizes, room, free, tolls, placement[cell], follows)
    return tape


@kernel
def _quieten(caps: FloatArray, demand: FloatArray) -> None:
    for i in range(len(caps)):
        demand[i] = min(caps[i], LOUD)


@kernel
def _speak(raised: FloatArray, caps: FloatArray, said: FloatArray) -> None:
    for i in range(len(said)):
        raised[i] += said[i]
        said[i] = min(max(raised[i], F(0)), caps[i])


@with_fixed_types
@compiled
def place(reach: Reach, drives: Drives, layers: Layers) -> FloatArray:
    """The (envs, cells, contents) fractions after the rounds."""
    placement = np.empty_like(reach.held)
    for env in range(len(placement)):
        _forward(reach, drives, layers, env, False, placement[env])
    return placement


@kernel
def _fit_back(
    follows: IntArray,
    full: bool,
    sizes: FloatArray,
    gradients: FloatArray,
    of_tolls: FloatArray,
    of_free: FloatArray,
) -> None:
    """Turn the `gradients` of the fractions into those of the scores."""
    total = room = F(0)
    for j in range(len(gradients)):
        moving = F((follows[j] == MOVING) | (follows[j] == PAYING))
        total, room = total + moving * gradients[j], room + moving * sizes[j]
    level = total / room if full and room > 0 else F(0)
    for j in range(len(gradients)):
        net = gradients[j] - level * sizes[j]
        of_free[j] += net if follows[j] == AT_HAND else F(0)
        of_tolls[j] = -net if follows[j] == PAYING else F(0)
        gradients[j] = net if (follows[j] == MOVING) | (follows[j] == PAYING) else F(0)


@kernel
def _speak_back(
    raised: FloatArray, caps: FloatArray, gradients: FloatArray, of_caps: FloatArray
) -> None:
    for i in range(len(caps)):
        of_caps[i] += gradients[i] if raised[i] >= caps[i] else F(0)
        gradients[i] = gradients[i] if (raised[i] > 0) & (raised[i] < caps[i]) else F(0)


@with_fixed_types
@compiled
def place_back(
    reach: Reach,
    drives: Drives,
    layers: Layers,
    env: int,
    gradients: FloatArray,
    of_drives: Drives,
    of_layers: Layers,
) -> FloatArray:
    """Carry one network's (cells, contents) `gradients` of the placement back through `place`.

    They become those of what was held. It adds to those of the drives and the layers, and returns
    those of what was at hand.
    """
    tape = _forward(reach, drives, layers, env, True, np.empty_like(gradients))
    caches, steps, homes, users = reach.caches[env], reach.steps[env], reach.homes[env], tape.users
    (cells, size), entries, share = gradients.shape, len(tape.caps), F(1) / reach.audience[env]
    of_free, of_steady = np.zeros((cells, size), F), np.zeros((cells, size), F)
    of_moves, of_before, of_tolls = (
        np.zeros((cells, size), F),
        np.zeros(cells * size, F),
        np.empty(size, F),
    )
    of_said, of_caps, of_last = np.zeros(entries, F), np.zeros(entries, F), np.zeros(entries, F)
    at_cells, at_nodes = np.empty((INPUTS + 1, cells * size), F), np.empty((INPUTS + 1, entries), F)
    quiet, of_lack, of_now = (tape.caps < LOUD).astype(F), np.empty(size, F), gradients.ravel()
    for turn in range(len(layers.cells) - 1, -1, -1):
        clear(of_moves)
        for cell in range(reach.rooms.shape[1]):
            own, full = gradients[cell], tape.full[turn, cell] > 0
            _fit_back(
                tape.follows[turn, cell], full, reach.sizes[env], own, of_tolls, of_free[cell]
            )
            add_scaled(1, of_tolls, of_drives.toll[env, cell])
            of_drives.gain[env, cell] += dot(own, tape.moves[turn, cell * size : (cell + 1) * size])
            add_scaled(drives.gain[env, cell], own, of_moves[cell])
        inputs, found = tape.at_cells[turn], of_layers.cells[turn]
        apply_back(layers.cells[turn], inputs, of_moves.ravel(), found, at_cells)
        add_scaled(1, at_cells[2], of_steady.ravel())
        add_scaled(1, at_cells[3], of_drives.bias[env].ravel())
        add_scaled(1, at_cells[4], of_now)
        add_scaled(turn > 0, at_cells[0], of_now)
        add_scaled(-1, of_before, of_now)
        copy(at_cells[0], of_before)
        for node, user in enumerate(users):
            for cell in caches[user, : tape.lengths[node]]:
                messages = at_cells[1, cell * size : (cell + 1) * size]
                add_scaled(share[cell], messages, of_said[node * size : (node + 1) * size])
        _speak_back(tape.raised[turn], tape.caps, of_said, of_caps)
        apply_back(
            layers.nodes[turn], tape.at_nodes[turn], of_said, of_layers.nodes[turn], at_nodes
        )
        add_scaled(1, at_nodes[0], of_said)
        of_caps += at_nodes[4] * quiet
        add_scaled(turn > 0, at_nodes[2], at_nodes[1])
        add_scaled(-1, of_last, at_nodes[1])
        copy(at_nodes[2], of_last)
        for node, user in enumerate(users):
            at = slice(node * size, (node + 1) * size)
            copy(at_nodes[3][at], of_lack)
            add_scaled(1 / tape.lengths[node], at_nodes[1][at], of_lack)
            for cell in caches[user, : tape.lengths[node]]:
                add_scaled(-1, of_lack, gradients[cell])
    of_demand = of_drives.demand[env]
    for user in range(len(caches)):
        first = max(caches[user, 0], 0)
        add_scaled(steps[user, 0] * share[first], of_steady[first], of_demand[homes[user]])
    for node, user in enumerate(users):
        step = steps[user, tape.lengths[node] - 1]
        add_scaled(step, of_caps[node * size : (node + 1) * size], of_demand[homes[user]])
    return of_free

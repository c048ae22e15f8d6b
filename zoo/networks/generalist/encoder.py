"""The layers that read each cell and each (cell, content) pair, and their gradient."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, Real
from cache_envs.compiled.elementary import exp
from cache_envs.compiled.jit import clear, compiled, kernel, with_fixed_types
from cache_envs.compiled.lanes import LANES, load, store, zeros
from zoo.networks.dense import dense
from zoo.networks.generalist.counts import LATER, SOURCES
from zoo.networks.generalist.inputs import Inputs
from zoo.networks.generalist.room import Room, zeroed
from zoo.networks.generalist.rounds import Drives
from zoo.networks.generalist.weights import BIAS, FACTOR, KNOWN, TOLL, Weights
from zoo.networks.vectors import (
    add_product,
    add_up,
    copy,
    dot,
    rectify_back,
)

F = np.float32
MIXED = SOURCES - LATER
LEAST_LOG, MOST_LOG = F(-20), F(6)
MOST_TOLL = F(2)
"""A round's, over the price of a fetch. Were it free to rise until nothing is ever fetched, no
reward would tell it to fall again."""


class Encoded(NamedTuple):
    demand: FloatArray
    """(envs, cells, contents) a mix of the sources."""
    known: FloatArray
    """(envs, cells, units, contents) the encoder's part of the critic's hidden units."""
    drives: Drives


class _Activity(NamedTuple):
    """One network's layers. Those from `first` on are (units, pairs), for some or all pairs."""

    context: FloatArray
    shifts: FloatArray
    gains: FloatArray
    first: FloatArray
    second: FloatArray
    out: FloatArray


@kernel
def _exponentiate(values: FloatArray) -> None:
    for j in range(len(values)):
        values[j] = exp(min(max(values[j], LEAST_LOG), MOST_LOG))


@compiled
def _bound(out: FloatArray) -> None:
    _exponentiate(out[:BIAS].ravel())
    tolls = out[TOLL]
    for j in range(len(tolls)):
        tolls[j] /= F(1) + tolls[j]


@compiled
def _read_cells(w: Weights, inputs: Inputs, env: int, pairs: int) -> _Activity:
    """The layers for the cells, and room for so many pairs."""
    context = np.maximum(inputs.cells[env] @ w.context.T + w.context_bias, F(0))
    shifts = context @ w.shifts.T + w.shifts_bias
    gains = shifts[:, -1].copy()
    _exponentiate(gains)
    first, second = np.empty((len(w.first), pairs), F), np.empty((len(w.first), pairs), F)
    return _Activity(context, shifts, gains, first, second, np.zeros((len(w.last), pairs), F))


@kernel
def _read_pairs(
    w: Weights, pairs: FloatArray, cell: int, source: int, found: _Activity, at: int, count: int
) -> None:
    shifts = found.shifts[cell]
    dense(w.first, shifts, pairs, source, found.first, at, count, True)
    dense(w.second, w.second_bias, found.first, at, found.second, at, count, True)
    dense(w.last, shifts[len(w.first) :], found.second, at, found.out, at, count, False)


@kernel
def _write(
    out: FloatArray, sources: FloatArray, env: int, cell: int, j: int, most: Real, found: Encoded
) -> None:
    """What follows from the outputs for a cell's contents from `j` on."""
    drives, size = found.drives, found.demand.shape[2]
    at, count, demand, coming = cell * size + j, size - j, zeros(), zeros()
    for k in range(SOURCES):
        part = load(out, k * LANES, count) * load(sources[k], at, count)
        demand, coming = (demand + part, coming) if k < MIXED else (demand, coming + part)
    store(found.demand[env], at, count, demand)
    store(drives.demand[env], at, count, coming + load(out[FACTOR], 0, count) * demand)
    store(drives.bias[env], at, count, load(out[BIAS], 0, count))
    store(drives.toll[env], at, count, load(out[TOLL], 0, count) * most)
    for unit in range(len(out) - KNOWN):
        store(found.known[env, cell, unit], j, count, load(out[KNOWN + unit], 0, count))


@with_fixed_types
@compiled
def _encode(w: Weights, inputs: Inputs, found: Encoded) -> None:
    reach, size = inputs.reach, found.demand.shape[2]
    for env in range(len(found.demand)):
        activity, pairs = _read_cells(w, inputs, env, LANES), inputs.pairs[env]
        for cell, gain in enumerate(activity.gains):
            found.drives.gain[env, cell] = gain
            most = MOST_TOLL * gain * reach.fetch[env, cell] / reach.audience[env, cell]
            for j in range(0, size, LANES):
                _read_pairs(w, pairs, cell, cell * size + j, activity, 0, size - j)
                _bound(activity.out)
                _write(activity.out, inputs.sources[env], env, cell, j, most, found)


def empty(weights: Weights, inputs: Inputs, room: Room = zeroed) -> Encoded:
    envs, cells, size = inputs.reach.held.shape
    demand, coming, bias, toll = room("encoded", (4, envs, cells, size))
    known = room("known", (envs, cells, len(weights.inner), size))
    return Encoded(demand, known, Drives(coming, bias, toll, np.zeros((envs, cells), F)))


def encode(weights: Weights, inputs: Inputs, room: Room = zeroed) -> Encoded:
    _encode(weights, inputs, found := empty(weights, inputs, room))
    return found


@kernel
def _exponentiate_back(values: FloatArray, gradients: FloatArray) -> None:
    """At the limit, only a gradient that leads back from it counts."""
    most = exp(MOST_LOG)
    for j in range(len(values)):
        gradients[j] = gradients[j] * values[j] if values[j] < most or gradients[j] > 0 else F(0)


@compiled
def encode_back(
    w: Weights, inputs: Inputs, made: Encoded, gradients: Encoded, found: Weights
) -> None:
    """Add to `found` the weights' gradients, given those of what `encode` has `made`."""
    (envs, cells, size), width, of_drives = made.demand.shape, len(w.first), gradients.drives
    of_out, of_shifts = (
        np.empty((len(w.last), cells * size), F),
        np.empty((cells, len(w.shifts)), F),
    )
    for env in range(envs):
        activity, pairs = _read_cells(w, inputs, env, cells * size), inputs.pairs[env]
        for cell in range(cells):
            for j in range(cell * size, (cell + 1) * size, LANES):
                _read_pairs(w, pairs, cell, j, activity, j, (cell + 1) * size - j)
        _bound(activity.out)
        of_coming = of_drives.demand[env].ravel()
        out, of_demand = activity.out, gradients.demand[env].ravel()
        clear(of_out)
        for k in range(SOURCES):
            add_product(inputs.sources[env, k], of_demand if k < MIXED else of_coming, of_out[k])
        add_product(made.demand[env].ravel(), of_coming, of_out[FACTOR])
        _exponentiate_back(out[:TOLL].ravel(), of_out[:TOLL].ravel())
        toll, of_toll = made.drives.toll[env], of_drives.toll[env]
        add_product(toll.ravel() * (F(1) - out[TOLL]), of_toll.ravel(), of_out[TOLL])
        copy(of_drives.bias[env].ravel(), of_out[BIAS])
        for cell, gain in enumerate(activity.gains):
            at = slice(cell * size, (cell + 1) * size)
            of_shifts[cell, -1] = gain * of_drives.gain[env, cell] + dot(toll[cell], of_toll[cell])
            for unit in range(len(out) - KNOWN):
                copy(gradients.known[env, cell, unit], of_out[KNOWN + unit][at])
            for unit in range(len(out)):
                of_shifts[cell, width + unit] = add_up(of_out[unit][at])
        found.last[:] += of_out @ activity.second.T
        of_second = w.last.T @ of_out
        rectify_back(activity.second.ravel(), of_second.ravel())
        found.second[:] += of_second @ activity.first.T
        of_first = w.second.T @ of_second
        rectify_back(activity.first.ravel(), of_first.ravel())
        found.first[:] += of_first @ inputs.pairs[env].T
        for unit in range(width):
            found.second_bias[unit] += add_up(of_second[unit])
            for cell in range(cells):
                of_shifts[cell, unit] = add_up(of_first[unit, cell * size : (cell + 1) * size])
        found.shifts[:] += of_shifts.T @ activity.context
        found.shifts_bias[:] += of_shifts.sum(axis=0)
        of_context = of_shifts @ w.shifts
        rectify_back(activity.context.ravel(), of_context.ravel())
        found.context[:] += of_context.T @ inputs.cells[env]
        found.context_bias[:] += of_context.sum(axis=0)

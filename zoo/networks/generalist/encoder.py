"""The layers that read each cell and each (cell, content) pair, and their gradient."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.elementary import exp
from cache_envs.compiled.jit import clear, compiled, kernel, with_fixed_types
from zoo.networks.generalist.counts import LATER, SOURCES
from zoo.networks.generalist.inputs import Inputs
from zoo.networks.generalist.rounds import Drives
from zoo.networks.generalist.vectors import (
    add_product,
    add_scaled,
    add_up,
    copy,
    dot,
    rectify,
    rectify_back,
)
from zoo.networks.generalist.weights import BIAS, FACTOR, KNOWN, TOLL, Weights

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
    """(envs, cells, units, contents) the encoder's part of the judge's hidden units."""
    drives: Drives


class _Activity(NamedTuple):
    """One network's layers. Those from `first` on are (units, cells × contents)."""

    context: FloatArray
    gains: FloatArray
    first: FloatArray
    second: FloatArray
    out: FloatArray


@kernel
def _exponentiate(values: FloatArray) -> None:
    for j in range(len(values)):
        values[j] = exp(min(max(values[j], LEAST_LOG), MOST_LOG))


@kernel
def _squash(values: FloatArray) -> None:
    for j in range(len(values)):
        values[j] /= F(1) + values[j]


@kernel
def _shift(values: FloatArray, shift: np.float32) -> None:
    for j in range(len(values)):
        values[j] += shift


@compiled
def _activate(w: Weights, inputs: Inputs, env: int) -> _Activity:
    (cells, size), width = inputs.reach.held.shape[1:], len(w.first)
    context = np.maximum(inputs.cells[env] @ w.context.T + w.context_bias, F(0))
    shifts, first = context @ w.shifts.T + w.shifts_bias, w.first @ inputs.pairs[env]
    for unit in range(width):
        for cell in range(cells):
            rectify(first[unit, cell * size : (cell + 1) * size], shifts[cell, unit])
    second = w.second @ first
    for unit in range(width):
        rectify(second[unit], w.second_bias[unit])
    out, gains = w.last @ second, shifts[:, -1].copy()
    for unit in range(len(out)):
        for cell in range(cells):
            _shift(out[unit, cell * size : (cell + 1) * size], shifts[cell, width + unit])
    _exponentiate(out[:BIAS].ravel())
    _exponentiate(gains)
    _squash(out[TOLL])
    return _Activity(context, gains, first, second, out)


@with_fixed_types
@compiled
def _encode(w: Weights, inputs: Inputs, found: Encoded) -> None:
    reach, drives, size = inputs.reach, found.drives, found.demand.shape[2]
    for env in range(len(found.demand)):
        activity, sources = _activate(w, inputs, env), inputs.sources[env]
        out, demand, coming = activity.out, found.demand[env].ravel(), drives.demand[env].ravel()
        for k in range(SOURCES):
            add_product(out[k], sources[k], demand if k < MIXED else coming)
        add_product(out[FACTOR], demand, coming)
        copy(out[BIAS], drives.bias[env].ravel())
        for cell, gain in enumerate(activity.gains):
            at, drives.gain[env, cell] = slice(cell * size, (cell + 1) * size), gain
            most = MOST_TOLL * gain * reach.fetch[env, cell] / reach.audience[env, cell]
            add_scaled(most, out[TOLL][at], drives.toll[env, cell])
            for unit in range(len(out) - KNOWN):
                copy(out[KNOWN + unit][at], found.known[env, cell, unit])


def empty(weights: Weights, inputs: Inputs) -> Encoded:
    """Zeros."""
    envs, cells, size = inputs.reach.held.shape
    demand, coming, bias, toll = np.zeros((4, envs, cells, size), F)
    known = np.zeros((envs, cells, len(weights.inner), size), F)
    return Encoded(demand, known, Drives(coming, bias, toll, np.zeros((envs, cells), F)))


def encode(weights: Weights, inputs: Inputs) -> Encoded:
    _encode(weights, inputs, found := empty(weights, inputs))
    return found


@kernel
def _exponentiate_back(values: FloatArray, slopes: FloatArray) -> None:
    """At the limit, only a slope that leads back from it counts."""
    most = exp(MOST_LOG)
    for j in range(len(values)):
        slopes[j] = slopes[j] * values[j] if values[j] < most or slopes[j] > 0 else F(0)


@compiled
def encode_back(w: Weights, inputs: Inputs, made: Encoded, slopes: Encoded, found: Weights) -> None:
    """Add to `found` the weights' slopes, given those of what `encode` has `made`."""
    (envs, cells, size), width, of_drives = made.demand.shape, len(w.first), slopes.drives
    of_out, of_shifts = (
        np.empty((len(w.last), cells * size), F),
        np.empty((cells, len(w.shifts)), F),
    )
    for env in range(envs):
        activity, of_coming = _activate(w, inputs, env), of_drives.demand[env].ravel()
        out, of_demand = activity.out, slopes.demand[env].ravel()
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
                copy(slopes.known[env, cell, unit], of_out[KNOWN + unit][at])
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

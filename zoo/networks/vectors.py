"""Loops over one row, which create no array as NumPy's expressions would."""

import numpy as np

from cache_envs.arrays import FloatArray, Real
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.compiled.lanes import LANES, load, store

F = np.float32


@inlined
def copy(values: FloatArray, out: FloatArray) -> None:
    for j in range(0, len(out), LANES):
        store(out, j, len(out) - j, load(values, j, len(out) - j))


@inlined
def scale(values: FloatArray, factor: Real, out: FloatArray) -> None:
    for j in range(0, len(out), LANES):
        store(out, j, len(out) - j, load(values, j, len(out) - j) * F(factor))


@inlined
def add_scaled(factor: Real, values: FloatArray, out: FloatArray) -> None:
    for j in range(0, len(out), LANES):
        count = len(out) - j
        store(out, j, count, load(out, j, count) + load(values, j, count) * F(factor))


@inlined
def add_product(one: FloatArray, other: FloatArray, out: FloatArray) -> None:
    for j in range(0, len(out), LANES):
        count = len(out) - j
        store(out, j, count, load(out, j, count) + load(one, j, count) * load(other, j, count))


@kernel
def add_up(values: FloatArray) -> np.float32:
    total = F(0)
    for j in range(len(values)):
        total += values[j]
    return total


@kernel
def dot(one: FloatArray, other: FloatArray) -> np.float32:
    total = F(0)
    for j in range(len(one)):
        total += one[j] * other[j]
    return total


@kernel
def rectify(values: FloatArray, bias: Real) -> None:
    for j in range(len(values)):
        values[j] = max(values[j] + F(bias), F(0))


@kernel
def rectify_back(rectified: FloatArray, slopes: FloatArray) -> None:
    for j in range(len(slopes)):
        slopes[j] = slopes[j] if rectified[j] > 0 else F(0)

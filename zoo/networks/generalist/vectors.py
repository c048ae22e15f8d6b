"""Loops over one row, which create no array as NumPy's expressions would."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel

F = np.float32


@kernel
def copy(values: FloatArray, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] = values[j]


@kernel
def scale(values: FloatArray, factor: float, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] = values[j] * F(factor)


@kernel
def add_scaled(factor: float, values: FloatArray, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] += F(factor) * values[j]


@kernel
def add_product(one: FloatArray, other: FloatArray, out: FloatArray) -> None:
    for j in range(len(out)):
        out[j] += one[j] * other[j]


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
def rectify(values: FloatArray, bias: float) -> None:
    for j in range(len(values)):
        values[j] = max(values[j] + F(bias), F(0))


@kernel
def rectify_back(rectified: FloatArray, slopes: FloatArray) -> None:
    for j in range(len(slopes)):
        slopes[j] = slopes[j] if rectified[j] > 0 else F(0)

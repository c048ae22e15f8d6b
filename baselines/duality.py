"""A certified floor under a large linear programme, from prices on its rows."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray

MOST_STEPS = 3000
CHECK_EVERY = 100
SETTLED = 3e-4
"""The search ends when a stretch of steps raises the floor by less than this share."""


class Matrices(NamedTuple):
    """Minimise cost · x with 0 ≤ x ≤ upper and low ≤ matrix · x ≤ high. `upper` is finite."""

    cost: FloatArray
    upper: FloatArray
    whole: FloatArray
    matrix: Any
    low: FloatArray
    high: FloatArray


def dual_value(problem: Matrices, prices: FloatArray) -> float:
    """The Lagrangian's minimum over the box. By weak duality it is a floor, whatever the prices."""
    reduced = problem.cost + problem.matrix.T @ prices
    limits = np.where(prices > 0, problem.high, np.where(prices < 0, problem.low, 0.0))
    return float(np.minimum(reduced, 0) @ problem.upper - prices @ limits)


def primal_dual(problem: Matrices) -> tuple[FloatArray, float]:
    """Pock and Chambolle's preconditioned primal-dual steps, restarted from their average.

    Returns:
        The last x, which is only nearly feasible, and the best `dual_value` that was seen.
    """
    scale = np.abs(problem.cost).mean() or 1.0
    size = abs(problem.matrix)
    x_step, y_step = 1 / size.sum(axis=0).clip(1e-9), 1 / size.sum(axis=1).clip(1e-9)
    forward = problem.matrix.multiply(y_step[:, None]).tocsr().astype(np.float32)
    backward = problem.matrix.T.multiply(x_step[:, None]).tocsr().astype(np.float32)
    slope, upper, low, high = (
        vector.astype(np.float32)
        for vector in (
            x_step * problem.cost / scale,
            problem.upper,
            y_step * problem.low,
            y_step * problem.high,
        )
    )
    x, y, best = np.zeros_like(slope), np.zeros_like(low), -np.inf
    for _ in range(MOST_STEPS // CHECK_EVERY):
        x_sum, y_sum = np.zeros_like(x), np.zeros_like(y)
        for _ in range(CHECK_EVERY):
            moved = np.minimum(np.maximum(x - slope - backward @ y, 0), upper)
            y += forward @ (2 * moved - x)
            y -= np.minimum(np.maximum(y, low), high)
            x = moved
            x_sum += x
            y_sum += y
        x, y = x_sum / CHECK_EVERY, y_sum / CHECK_EVERY
        before, best = best, max(best, dual_value(problem, scale * y.astype(float)))
        if 0 < best - before < SETTLED * abs(best):
            break
    return x.astype(float), best

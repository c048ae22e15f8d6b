"""A dense layer from five inputs to one output, with a few hidden units, and its gradient.

Its weights are (1 + UNITS, 7): for a linear path and then each unit, five weights, a bias, and the
weight of its output.
"""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.lanes import LANES, load, positive, store, zeros

F = np.float32
INPUTS, UNITS = 5, 3
SHAPE = 1 + UNITS, INPUTS + 2
NO_FLOOR = F(-1e30)


@kernel
def apply(weights: FloatArray, inputs: FloatArray, out: FloatArray) -> None:
    """From (INPUTS, n) to (n,)."""
    size = len(out)
    for i in range(0, size, LANES):
        n, total = size - i, zeros()
        a, b, c = load(inputs, i, n), load(inputs, size + i, n), load(inputs, 2 * size + i, n)
        d, e = load(inputs, 3 * size + i, n), load(inputs, 4 * size + i, n)
        for unit in range(len(weights)):
            w = weights[unit]
            inner = a * w[0] + w[5] + b * w[1] + c * w[2] + d * w[3] + e * w[4]
            total += (positive(inner) if unit else inner) * w[6]
        store(out, i, n, total)


@kernel
def apply_back(
    weights: FloatArray,
    inputs: FloatArray,
    gradients: FloatArray,
    of_weights: FloatArray,
    of_inputs: FloatArray,
) -> None:
    """From the output's `gradients`, add to those of the weights, and write those of the inputs.

    Args:
        of_inputs: (INPUTS + 1, n). The last row is room to work in.
    """
    a, b, c, d, e = inputs[0], inputs[1], inputs[2], inputs[3], inputs[4]
    through = of_inputs[INPUTS]
    for unit in range(len(weights)):
        w, floor, kept = weights[unit], F(0) if unit else NO_FLOOR, F(unit > 0)
        wa, wb, wc, wd, we, bias, outer = w[0], w[1], w[2], w[3], w[4], w[5], w[6]
        of_bias = of_outer = F(0)
        for i in range(len(gradients)):
            inner = wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i] + we * e[i] + bias
            through[i] = gradients[i] * outer if inner > floor else F(0)
            of_bias += through[i]
            of_outer += gradients[i] * max(inner, floor)
        of_weights[unit, INPUTS] += of_bias
        of_weights[unit, INPUTS + 1] += of_outer
        for k in range(INPUTS):
            total, weight, given, found = F(0), w[k], inputs[k], of_inputs[k]
            for i in range(len(gradients)):
                total += through[i] * given[i]
                found[i] = (found[i] if kept else F(0)) + weight * through[i]
            of_weights[unit, k] += total

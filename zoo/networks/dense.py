"""A dense layer for compiled networks, on columns few enough to stay in the processor's registers.

BLAS is slower at these sizes, and on large networks it starts threads of its own.
"""

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, kernel
from cache_envs.compiled.lanes import load, positive, store, zeros


@kernel
def dense(
    weights: FloatArray,
    bias: FloatArray | None,
    inputs: FloatArray,
    source: int,
    out: FloatArray,
    target: int,
    count: int,
    rectify: bool,
) -> None:
    """`weights @ inputs + bias` for up to `LANES` columns, and with `rectify` at least 0.

    Args:
        source, target: the first of those columns in `inputs` and in `out`.
    """
    last = len(weights) - 1
    for unit in range(0, last + 1, 4):
        # Four sums at a time keep the processor busy, and more would not fit AVX2's registers.
        i, j, k = min(unit + 1, last), min(unit + 2, last), min(unit + 3, last)
        a = b = c = d = zeros()
        for channel in range(weights.shape[1]):
            x, w = load(inputs, channel * inputs.shape[1] + source, count), weights[:, U(channel)]
            a, b, c, d = a + x * w[U(unit)], b + x * w[U(i)], c + x * w[U(j)], d + x * w[U(k)]
        for row, total in (unit, a), (i, b), (j, c), (k, d):
            moved = total if bias is None else total + bias[U(row)]
            store(out, row * out.shape[1] + target, count, positive(moved) if rectify else moved)

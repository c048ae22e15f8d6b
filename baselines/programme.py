"""A linear programme, written block by block and solved by HiGHS."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from baselines.duality import Matrices, primal_dual
from cache_envs.arrays import FloatArray, IntArray

GAP = 1e-4
MOST_FOR_HIGHS = 8000
"""Variables beyond which `floor` leaves HiGHS, whose time grows faster than their square."""


class Programme:
    """Minimise cost · x over 0 ≤ x ≤ upper, within limits on rows. Blocks are named by indices."""

    def __init__(self) -> None:
        self._columns: list[FloatArray] = []
        self._rows: list[FloatArray] = []
        self._entries: list[list[FloatArray]] = []

    @staticmethod
    def _append(blocks: list[FloatArray], count: int, *fields: ArrayLike) -> IntArray:
        first = sum(block.shape[1] for block in blocks)
        blocks.append(np.array([np.broadcast_to(field, count) for field in fields], float))
        return np.arange(first, first + count)

    def variables(
        self, count: int, cost: ArrayLike = 0.0, upper: ArrayLike = 1.0, whole: bool = False
    ) -> IntArray:
        return self._append(self._columns, count, cost, upper, whole)

    def rows(self, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> IntArray:
        return self._append(self._rows, count, low, high)

    def add(self, rows: IntArray, variables: IntArray, weights: ArrayLike = 1.0) -> None:
        """Add weight × variable to each row."""
        self._entries.append([np.ravel(a) for a in np.broadcast_arrays(rows, variables, weights)])

    def _assemble(self) -> Matrices:
        cost, upper, whole = np.concatenate(self._columns, axis=1)
        low, high = np.concatenate(self._rows, axis=1)
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((weights, (rows, columns)), shape=(len(low), len(cost)))
        return Matrices(cost, upper, whole, matrix, low, high)

    def solve(self, gap: float = GAP) -> FloatArray:
        """An optimal x. With whole variables, its cost may be a share `gap` above the least."""
        return _highs(self._assemble(), gap)

    def floor(self) -> tuple[FloatArray, float]:
        """A nearly optimal x, and a value that the optimum is certainly not below."""
        problem = self._assemble()
        if len(problem.cost) > MOST_FOR_HIGHS:
            return primal_dual(problem)
        x = _highs(problem)
        return x, float(problem.cost @ x)


def _highs(problem: Matrices, gap: float = GAP) -> FloatArray:
    result = optimize.milp(
        # HiGHS's tolerances are absolute, so the costs are brought to about 1.
        problem.cost / (np.abs(problem.cost).max() or 1),
        integrality=problem.whole,
        bounds=optimize.Bounds(0, problem.upper),
        constraints=optimize.LinearConstraint(problem.matrix, problem.low, problem.high),
        options={"mip_rel_gap": gap},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no optimum: {result.message}")
    return np.asarray(result.x)

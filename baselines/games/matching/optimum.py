"""The placement that a central planner would choose under the same quotas."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cache_envs.arrays import BoolArray, FloatArray, IntArray

MOST_LP_PAIRS = 100_000


def best_placement(
    savings: FloatArray, video_quota: IntArray, cell_quota: IntArray
) -> BoolArray | None:
    """The (cells, videos) placement with the largest sum of `savings`.

    If each cell's own best breaks a video's quota, this is a transportation problem, whose
    vertices are whole. Above `MOST_LP_PAIRS` pairs that is not attempted, and the answer is None.
    """
    cells, videos = savings.shape
    ranks = np.argsort(-savings, axis=1).argsort(axis=1)
    own_best: BoolArray = (ranks < cell_quota[:, None]) & (savings > 0)
    if (own_best.sum(axis=0) <= video_quota).all():
        return own_best
    if savings.size > MOST_LP_PAIRS:
        return None
    by_cell = sparse.kron(sparse.eye(cells), np.ones((1, videos)))
    by_video = sparse.kron(np.ones((1, cells)), sparse.eye(videos))
    result = linprog(
        -savings.ravel() / savings[own_best].mean(),
        A_ub=sparse.vstack([by_cell, by_video]),
        b_ub=np.concatenate([cell_quota, video_quota]),
        bounds=(0, 1),
        method="highs-ds",
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no optimal placement: {result.message}")
    chosen: BoolArray = result.x.reshape(cells, videos) > 0.5
    return chosen

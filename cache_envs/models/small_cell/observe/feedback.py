"""What is learned of a slot's requests by following each through its sources."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.serving import Requests
from cache_envs.models.small_cell.cost.sources import Sources
from cache_envs.models.small_cell.observe.central import CEILING


class Feedback(NamedTuple):
    """Every array's first axis is the environment. One that is not in use has no contents."""

    by_user: FloatArray
    """(users, contents) the last slot's requests."""
    exposure: FloatArray
    """(cells, contents) the slow average of the placement, where only hits are observed."""
    at_macro: FloatArray
    """(2, contents) the requests that came as far as the macro cache: last, and on average."""


def new_feedback(config: SmallCellConfig, num_envs: int) -> Feedback:
    def counts(rows: int, used: bool) -> FloatArray:
        return np.zeros((num_envs, rows, config.num_contents * used), np.float32)

    return Feedback(
        by_user=counts(config.num_users, config.observe_users),
        exposure=counts(config.num_caches, not config.observe_misses),
        at_macro=counts(2, config.macro_cache_size > 0),
    )


@kernel
def follow_requests(
    feedback: Feedback,
    sources: Sources,
    requests: Requests,
    caches: Caches,
    served: FloatArray,
    env: int,
) -> None:
    """Count the last slot by user and at the macro cache, and note what passed through that.

    Args:
        served: (cells, contents) where only hits are observed, it gets each cache's own.
    """
    by_user, at_macro = feedback.by_user[env], feedback.at_macro[env]
    placement, crossed = caches.placement[env], caches.crossed[env, -1]
    hits_only, macro = feedback.exposure.size > 0, at_macro.size > 0
    followed = sources.cache.shape[1] - 1 if hits_only or macro else 0
    clear(by_user)
    clear(at_macro[0])
    for i in range(requests.total[env]):
        if requests.row[env, i] < 0:
            continue
        user, row, missing, before = U(requests.user[env, i]), U(requests.row[env, i]), 1.0, 1.0
        for k in range(followed):
            cell = sources.cache[user, k]
            piece = min(missing, placement[U(max(cell, 0)), row] * (cell >= 0))
            before, missing = missing, missing - piece
            if hits_only:
                served[U(max(cell, 0)), row] += piece
        if macro:
            at_macro[0, row] += before
            crossed[row] = max(crossed[row], missing)
        if by_user.size:
            count = by_user[user, row] + (1 - missing if hits_only else 1.0)
            by_user[user, row] = min(count, CEILING)

"""The placement of least leader's cost, eq. (12), as a mixed-integer linear program."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.models.multi_cell.network import Network

GAP = 1e-6
"""The share of its cost within which a placement counts as proven optimal."""
SCALE = 1e5
"""Lifts the cost of rare contents above HiGHS's absolute tolerances."""
MOST_VARIABLES = 300_000
"""A larger program is not attempted."""


class Optimum(NamedTuple):
    placement: BoolArray
    """(caches, contents)"""
    cost: float


def _rings(network: Network) -> tuple[BoolArray, FloatArray, float]:
    """The cost as penalties for sets of caches in which nobody holds a content.

    A request pays the delay of its fastest cache, and a further step for each ring of ever slower
    caches that lacks the content. Users share most rings, which keeps the program small.

    Returns:
        (rings, caches) members, (rings, contents) penalties, and the cost that is always paid.
    """
    config, fixed = network.config, 0.0
    penalties: dict[tuple[bool, ...], FloatArray] = {}
    for law, delays in zip(network.demand() / config.num_users, network.delays_ms(), strict=True):
        levels = np.unique(delays[np.isfinite(delays)])
        prices = np.append((1 - config.load_weight) * levels / config.miss_ms, 1.0)
        fixed += prices[0] * law.sum()
        for level, step in zip(levels, np.diff(prices), strict=True):
            ring = tuple((delays <= level).tolist())
            penalties[ring] = penalties.get(ring, 0.0) + step * law
    return np.array(list(penalties)), np.array(list(penalties.values())), fixed


def optimum(network: Network, seconds: float = np.inf) -> Optimum | None:
    """The exact optimum, or None if the program is too large or is not solved in time."""
    config, (rings, penalties, fixed) = network.config, _rings(network)
    caches, contents = network.popularity.shape
    if seconds <= 0 or caches * contents + penalties.size > MOST_VARIABLES:
        return None
    # A ring of one cache needs no variable of its own.
    single = rings.sum(axis=1) == 1
    savings = rings[single].T @ penalties[single]
    fixed += penalties[single].sum()
    rings, penalties = rings[~single], penalties[~single]
    holders = sparse.kron(sparse.csr_array(rings * 1.0), sparse.eye_array(contents))
    shelves = sparse.kron(sparse.eye_array(caches), np.ones((1, contents)))
    rows = sparse.block_array([[holders, sparse.eye_array(penalties.size)], [shelves, None]])
    low = np.append(np.ones(penalties.size), np.zeros(caches))
    high = np.append(np.full(penalties.size, np.inf), config.capacities)
    result = milp(
        SCALE * np.append(-savings, penalties),
        constraints=LinearConstraint(rows, low, high),
        integrality=np.arange(rows.shape[1]) < savings.size,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": GAP},
    )
    if not result.success:
        return None
    placement = result.x[: savings.size].reshape(caches, contents) > 0.5
    return Optimum(placement, max(float(fixed + result.fun / SCALE), 0.0))

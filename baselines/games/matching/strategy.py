"""The matching game as a policy for the main environment.

A cell ranks contents by its estimated demand, and its quota is the number of its favourites that
fit. A content ranks cells by the download time that they save. Both sides have hysteresis.
"""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.matching.solver import deferred_acceptance
from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import sources_of
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled


class MatchingKnobs(PlannerKnobs):
    quota: float = Field(0.5, gt=0, le=1)
    """Share of the cells that may hold one content."""
    outreach: float = Field(0.5, ge=0, le=1)
    """Weight of the demand of users who reach a cell that is not their nearest."""
    overlap: float = Field(1.0, ge=0, le=1)
    """How far a content's provider discounts the users whom its other copies serve already."""


@compiled
def download_time_saved(
    scene: Scene, cache: IntArray, delay: FloatArray, overlap: float
) -> FloatArray:
    """(cells, contents) seconds per slot that users in reach save if the cell holds the content.

    With `overlap`, what a user already gets from other cells saves less. `cache` and `delay`
    are those of `Sources`.
    """
    saved = np.zeros_like(scene.demand)
    for user, rank in np.ndindex(cache.shape):
        cell, home = cache[user, rank], scene.links[user, 0]
        if cell >= 0:
            seconds = delay[user, -1] - delay[user, rank]
            for j in range(saved.shape[1]):
                elsewhere = -scene.placement[cell, j]
                for other in scene.links[user]:
                    elsewhere += scene.placement[other, j] if other >= 0 else 0.0
                requests = scene.share[user] * scene.demand[home, j]
                saved[cell, j] += requests * (1 - overlap * min(elsewhere, 1.0)) * max(seconds, 0.0)
    return saved


class MatchingStrategy(Planner[MatchingKnobs]):
    """Contents propose to cells, which keep their local favourites (Hamidouche et al.)."""

    knobs_type, plans_for = MatchingKnobs, "radio"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "quota": (0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1.0),
        "outreach": (0.0, 0.1, 0.25, 0.5, 1.0),
        "overlap": (0.0, 0.5, 0.9, 1.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        config, (cells, contents) = self.config, scene.demand.shape
        popularity = demand_in_reach(scene, self.knobs.outreach) * scene.bonus
        sources = sources_of(scene, self.prices)
        saved = download_time_saved(scene, sources.cache, sources.delay, self.knobs.overlap)
        # The game counts contents, so a cell's quota is the number of its favourites that fit.
        favourites = fill(popularity, scene.sizes, scene.capacities, config.coded)
        cell_quota = (favourites > 0).sum(axis=1)
        video_quota = np.full(contents, math.ceil(self.knobs.quota * cells))
        matched, _ = deferred_acceptance(saved * scene.bonus, popularity, video_quota, cell_quota)
        return fill(popularity * matched, scene.sizes, scene.capacities, config.coded)
